"""The part of a hierarchy that a page shows: all of a small one, and of a large one what was asked for."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

import solver.model.system as arrays
from planning.systems.browsing.searching import holding_word, words_of
from planning.systems.keys import ids_of
from solver.model.system import ANY

SHOWN_WHOLE = 150
"""A hierarchy of up to this many elements opens unfolded."""
WINDOW = 100


@dataclass(frozen=True)
class Node:
    id: int
    name: str
    code: str
    position: int
    is_last: bool
    size: int
    """How many elements are below it."""
    children: "Siblings | None"
    """None until it is unfolded."""


@dataclass(frozen=True)
class Siblings:
    parent_id: int | None
    nodes: list[Node]
    start: int
    count: int

    @property
    def end(self) -> int:
        return self.start + len(self.nodes)

    @property
    def remaining(self) -> int:
        return self.count - self.end

    @property
    def earlier_start(self) -> int:
        return max(self.start - WINDOW, 0)


@dataclass(frozen=True)
class Found:
    id: int
    name: str
    code: str
    above: list[str]


def unfolded(dimension: arrays.Dimension, shown: int = ANY) -> Siblings:
    """From the top, unfolded down to and including the element `shown`."""
    path = dimension.path(shown)
    return _siblings(
        dimension, ANY, None, path, range(len(dimension)) if len(dimension) <= SHOWN_WHOLE else path
    )


def window(dimension: arrays.Dimension, parent: int, start: int) -> Siblings:
    """Some children of `parent`, folded."""
    return _siblings(dimension, parent, start, [], [])


def search(dimension: arrays.Dimension, text: str) -> tuple[list[Found], int]:
    """The first elements that hold every word, highest first, and how many there are."""
    found = np.ones(len(dimension), bool)
    for word in words_of(text):
        found &= holding_word(dimension, word)
    elements = np.flatnonzero(found)
    first = elements[np.argsort(dimension.depths[elements], kind="stable")][:WINDOW].tolist()
    return [
        Found(
            int(ids_of(dimension)[element]),
            dimension.names[element],
            dimension.codes[element],
            [dimension.short_names[above] for above in dimension.path(element)[:-1]],
        )
        for element in first
    ], len(elements)


def _siblings(
    dimension: arrays.Dimension, parent: int, start: int | None, path: list[int], opened: Iterable[int]
) -> Siblings:
    children = dimension.children(parent)
    if start is None:
        start = int(np.isin(children, path).argmax()) // WINDOW * WINDOW if len(children) else 0
    ids = ids_of(dimension)
    nodes = []
    for position, child in enumerate(children[start : start + WINDOW].tolist(), start):
        size = int(dimension.ends[child]) - child - 1
        below = _siblings(dimension, child, None, path, opened) if size and child in opened else None
        name, code = dimension.names[child], dimension.codes[child]
        nodes.append(Node(int(ids[child]), name, code, position, position == len(children) - 1, size, below))
    return Siblings(None if parent == ANY else int(ids[parent]), nodes, start, len(children))
