"""A column for each level of each hierarchy, so that a list of lines can be pivoted by any of them."""

from collections.abc import Iterator, Sequence

import numpy as np
from django.utils.translation import gettext as _
from numpy.typing import NDArray

from planning.common.snapshot import Snapshot
from planning.sheets.writing.labels import width_of
from planning.sheets.writing.workbook import Column, Value
from solver.model.arrays import Ints
from solver.model.system import ANY, Dimension


class Levels:
    """Names, with codes before them where those differ. `taken` are the other columns' titles."""

    def __init__(self, snapshot: Snapshot, taken: Sequence[str]) -> None:
        self.columns: list[Column] = []
        self._texts: list[tuple[int, NDArray[np.object_]]] = []
        self._taken = {title.casefold() for title in taken}
        for axis, dimension in enumerate(snapshot.dimensions):
            count = int(dimension.depths.max(initial=0)) + 1
            codes, names = (np.array([*each, None], object) for each in (dimension.codes, dimension.names))
            for depth in range(count):
                title = dimension.name if count == 1 else f"{dimension.name} {depth + 1}"
                elements = np.append(_at_level(dimension, depth), ANY)
                if (codes[elements] != names[elements]).any():
                    self._add(_("%(level)s code") % {"level": title}, axis, codes[elements], is_code=True)
                self._add(title, axis, names[elements])

    def of(self, wheres: Ints) -> Iterator[Sequence[Value]]:
        columns = [texts[wheres[:, axis]].tolist() for axis, texts in self._texts]
        return zip(*columns, strict=True) if columns else iter([()] * len(wheres))

    def _add(self, title: str, axis: int, texts: NDArray[np.object_], *, is_code: bool = False) -> None:
        # A pivot table needs each title once.
        while title.casefold() in self._taken:
            title += f" ({axis + 1})"
        self._taken.add(title.casefold())
        width = width_of(title, tuple(filter(None, dict.fromkeys(texts.tolist()))))
        self.columns.append(Column(title, "note", min(width, 22)) if is_code else Column(title, width=width))
        self._texts.append((axis, texts))


def _at_level(dimension: Dimension, depth: int) -> Ints:
    """A branch that ends higher up repeats its last element, so that no pivot has a blank group."""
    above = dimension.ancestors_at(depth)
    return np.where((above == ANY) & dimension.is_leaf, np.arange(len(dimension)), above)
