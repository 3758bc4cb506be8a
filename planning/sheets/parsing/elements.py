"""A dimension from the labels of each line."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from planning.common.codes import code_of, joined_code
from planning.sheets.parsing.columns import Labels
from planning.sheets.reading.grid import likewise
from solver.model.arrays import Ints, Mask, row_keys
from solver.model.capacity import MAX_NAME, check_text
from solver.model.system import Dimension
from solver.model.texts import shortened

BLANK = "(blank)"
OWN_LINE = "{} (direct)"

Step = tuple[str, str]
"""An element's label in the file, and its name."""


def build_dimension(
    name: str, levels: Sequence[tuple[Labels, Labels | None]], *, parents_hold_amounts: Mask | bool
) -> tuple[Dimension, Ints]:
    """The dimension, and each line's element. A level is a column of labels, perhaps with one of names.

    A line that stops at a parent gets a leaf of its own there, unless `parents_hold_amounts` for it.
    """
    columns = [labels.index for level in levels for labels in level if labels]
    stays = np.broadcast_to(parents_hold_amounts, len(columns[0]))
    _, firsts, path_of = np.unique(
        row_keys(np.stack([*columns, stays], axis=1)), return_index=True, return_inverse=True
    )
    order = np.argsort(firsts)
    forest = _Forest()
    steps = [_steps(labels, names, firsts[order]) for labels, names in levels]
    ends = [forest.reach([step for step in path if step[0]]) for path in zip(*steps, strict=True)]
    inner = set(forest.parents)
    ends = [
        forest.own_line(end) if end in inner and not held else end
        for end, held in zip(ends, stays[firsts[order]].tolist(), strict=True)
    ]
    codes = forest.codes()
    check_text(name)
    dimension = Dimension.ordered(
        name, codes, [shortened(text, MAX_NAME) for text in forest.names], forest.parents
    )
    elements = np.empty(len(firsts), np.int32)
    elements[order] = [dimension.index[codes[end]] for end in ends]
    return dimension, elements[path_of]


def overlong_names(labels: Labels, first_row: int) -> list[str]:
    """A notice if `build_dimension` shortens any of these labels, which start at the given row number."""
    overlong = np.array([len(text) > MAX_NAME for text in labels.texts])
    rows = (np.flatnonzero(overlong[labels.index]) + first_row).tolist()
    if not rows:
        return []
    return [
        f"Row {rows[0]} has a name of more than {MAX_NAME:,} characters. It was shortened.{likewise(rows)}"
    ]


def _steps(labels: Labels, names: Labels | None, rows: Ints) -> list[Step]:
    codes = [labels.texts[position] for position in labels.index[rows].tolist()]
    titles = [names.texts[position] for position in names.index[rows].tolist()] if names else codes
    return [(code or title, title or code) for code, title in zip(codes, titles, strict=True)]


class _Forest:
    def __init__(self) -> None:
        self.labels: list[str] = []
        self.names: list[str] = []
        self.parents: list[int] = []
        self._children: dict[tuple[int, str], int] = {}

    def reach(self, path: list[Step]) -> int:
        element = -1
        for label, name in path or [(BLANK, BLANK)]:
            element = self._child(element, label, name)
        return element

    def own_line(self, parent: int) -> int:
        return self._child(parent, OWN_LINE.format(self.labels[parent]), OWN_LINE.format(self.names[parent]))

    def _child(self, parent: int, label: str, name: str) -> int:
        element = self._children.setdefault((parent, label.casefold()), len(self.labels))
        if element == len(self.labels):
            self.labels.append(label)
            self.names.append(name)
            self.parents.append(parent)
        elif self.names[element] == self.labels[element]:
            self.names[element] = name
        return element

    def codes(self) -> list[str]:
        """A label is its element's code where it is unique; elsewhere the parent's code goes before it."""
        uses = Counter(self.labels)
        own = list(map(code_of, self.labels))
        taken = set(own)
        codes: list[str] = []
        for label, code, parent in zip(self.labels, own, self.parents, strict=True):
            shared = uses[label] > 1 and parent >= 0
            codes.append(unused_code(joined_code(codes[parent], code), taken) if shared else code)
        return codes


def unused_code(wanted: str, taken: set[str]) -> str:
    """The wanted code, numbered if it is taken. It is added to `taken`."""
    code, number = code_of(wanted), 1
    while code in taken:
        number += 1
        code = code_of(f"{wanted} ({number})")
    taken.add(code)
    return code
