"""Parts of a system by the names that people type, so that a picker need not list them all."""

from collections.abc import Iterable
from functools import cached_property
from itertools import islice

import numpy as np
from django.utils.text import get_text_list
from django.utils.translation import gettext as _

from planning.common.errors import Invalid
from planning.common.snapshot import Snapshot
from planning.systems.browsing.searching import words_of
from solver.model.system import ANY, Where

_BETWEEN = " · "
_ALWAYS_OFFERED = 500
_MOST_MATCHES = 50


class Places:
    def __init__(self, snapshot: Snapshot) -> None:
        self.snapshot = snapshot

    def text_of(self, where: Where) -> str:
        return _BETWEEN.join(self._names[axis, at] for axis, at in enumerate(where) if at != ANY)

    def where_of(self, text: str) -> Where:
        """An element's name or code, or one of each of several hierarchies, as in "Parks · Grants"."""
        where = list(self.snapshot.everything)
        for part in [text] if self._find(text) else text.split(_BETWEEN.strip()):
            found = self._find(part.strip())
            if found is None:
                raise Invalid(self._unknown(part.strip()))
            if where[found[0]] != ANY:
                raise Invalid(_("Name one element of a hierarchy here, and add a rule for each other."))
            where[found[0]] = found[1]
        return tuple(where)

    def suggestions(self, typed: Iterable[str] = ()) -> dict[str, str]:
        """Names with their hierarchies: the most general, and those that match unfinished texts."""
        names = list(islice(self._elements, _ALWAYS_OFFERED))
        for text in typed:
            if text not in self._elements:
                names += self._matching(text, _MOST_MATCHES)
        return {name: self.snapshot.dimensions[self._elements[name][0]].name for name in names}

    @cached_property
    def _elements(self) -> dict[str, tuple[int, int]]:
        """Each name's hierarchy and element, level by level. A namesake in another hierarchy says which."""
        dimensions, found = self.snapshot.dimensions, {}
        for depth in range(max((int(each.depths.max(initial=0)) + 1 for each in dimensions), default=0)):
            for axis, dimension in enumerate(dimensions):
                for element in np.flatnonzero(dimension.depths == depth).tolist():
                    name = dimension.distinct_names[element]
                    while name in found:
                        name = f"{name} ({dimension.name})"
                    found[name] = axis, element
        return found

    @cached_property
    def _names(self) -> dict[tuple[int, int], str]:
        return {element: name for name, element in self._elements.items()}

    def _find(self, text: str) -> tuple[int, int] | None:
        if text in self._elements:
            return self._elements[text]
        folded = text.casefold()
        found = [element for name, element in self._elements.items() if name.casefold() == folded] or [
            (axis, dimension.index[text])
            for axis, dimension in enumerate(self.snapshot.dimensions)
            if text in dimension.index
        ]
        if not found and (namesakes := self._namesakes(text)):
            # A department and its own programme of the same name leave no doubt.
            axis, top = namesakes[0]
            end = self.snapshot.dimensions[axis].ends[top]
            return (
                (axis, top) if all(at == axis and top <= element < end for at, element in namesakes) else None
            )
        return found[0] if len(found) == 1 else None

    def _namesakes(self, text: str) -> list[tuple[int, int]]:
        """The elements whose own name this is, the most general first."""
        dimensions, folded = self.snapshot.dimensions, text.casefold()
        return [
            (axis, at)
            for axis, at in self._elements.values()
            if dimensions[axis].names[at].casefold() == folded
        ]

    def _matching(self, text: str, most: int) -> list[str]:
        words = words_of(text)
        return list(
            islice((name for name in self._elements if all(word in name.casefold() for word in words)), most)
        )

    def _unknown(self, text: str) -> str:
        namesakes = [self._names[element] for element in self._namesakes(text)[:3]]
        message = _("Several are called “%(name)s”.") if namesakes else _("Nothing is called “%(name)s”.")
        message %= {"name": text[:60]}
        if near := [f"“{name}”" for name in namesakes or self._matching(text, 3)]:
            return f"{message} {_('Do you mean %(names)s?') % {'names': get_text_list(near, _('or'))}}"
        return message
