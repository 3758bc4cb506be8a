"""A file's hierarchies as trees with their sums. Of a large one, only the branches that were opened."""

from collections.abc import Collection
from hashlib import sha256
from typing import Any

import numpy as np

from planning.common.snapshot import Snapshot
from planning.sheets.parsing.mapping import Role
from solver.model.amounts import ABSENT, from_steps
from solver.model.arrays import Ints
from solver.model.system import ANY, Dimension
from solver.model.texts import shortened

Node = dict[str, Any]

_WHOLE = 150
"""A hierarchy with no more elements is sent whole."""
_FIRST = 10
_FURTHER = 100


def trees(system: Snapshot, roles: list[Role], unfolded: Collection[str]) -> list[Node]:
    """`unfolded` has the keys of the nodes that the user opened."""
    where, steps = _figures(system, roles)
    return [
        {
            "name": dimension.name,
            "count": len(dimension),
            "levels": int(dimension.depths.max(initial=0)) + 1,
            "nodes": _Tree(dimension, where[:, axis], steps, system.decimals, unfolded).below(ANY),
        }
        for axis, dimension in enumerate(system.dimensions)
    ]


def leading_role(roles: list[Role]) -> Role | None:
    """Values per unit have no sum."""
    return "target" if "target" in roles else next((role for role in roles if role != "cost"), None)


def _figures(system: Snapshot, roles: list[Role]) -> tuple[Ints, Ints]:
    if role := leading_role(roles):
        steps = system.limits.amounts(role)
        return system.limits.where[steps != ABSENT], steps[steps != ABSENT]
    if system.references:
        return system.references[0].where, system.references[0].amount
    return system.limits.where[:0], system.limits.target[:0]


class _Tree:
    def __init__(
        self, dimension: Dimension, elements: Ints, steps: Ints, decimals: int, unfolded: Collection[str]
    ) -> None:
        self._dimension, self._decimals, self._unfolded = dimension, decimals, unfolded
        # A branch is a range of elements, so running sums give any branch's.
        own = np.zeros((2, len(dimension) + 1), np.int64)
        placed = elements != ANY
        np.add.at(own[0], elements[placed] + 1, steps[placed])
        np.add.at(own[1], elements[placed] + 1, 1)
        self._sums, self._counts = own.cumsum(axis=1)

    def below(self, parent: int, start: int = 0) -> list[Node]:
        children = self._dimension.children(parent)[start:].tolist()
        shown = _FURTHER if start else _FIRST
        if len(children) <= shown + 2:
            return [self._element(child, is_alone=len(children) == 1) for child in children]
        rest = {"more": len(children) - shown, "amount": self._amount(children[shown], children[-1])}
        return [*map(self._element, children[:shown]), rest | self._branch(parent, start + shown)]

    def _element(self, element: int, is_alone: bool = False) -> Node:
        dimension = self._dimension
        code, name = dimension.codes[element].rpartition(" / ")[2], dimension.names[element]
        node = {
            "name": shortened(name, 90),
            "code": code if len(code) <= 16 and code not in name else "",
            "amount": self._amount(element, element),
        }
        if dimension.is_leaf[element]:
            return node
        count = len(dimension.children(element))
        return node | {"count": count} | self._branch(element, 0, is_open=is_alone and count > 1)

    def _branch(self, parent: int, start: int, is_open: bool = False) -> Node:
        place = (self._dimension.name, parent != ANY and self._dimension.codes[parent], start)
        key = "branch-" + sha256(ascii(place).encode()).hexdigest()[:10]
        is_open = key in self._unfolded or (is_open and self._dimension.parents[parent] == ANY)
        is_sent = is_open or len(self._dimension) <= _WHOLE
        return {"key": key, "is_open": bool(is_open), "nodes": self.below(parent, start) if is_sent else []}

    def _amount(self, first: int, last: int) -> str:
        end = self._dimension.ends[last]
        if self._counts[end] == self._counts[first]:
            return ""
        return f"{from_steps(int(self._sums[end] - self._sums[first]), self._decimals):f}"
