"""Sums of any depth, found among amounts alone."""

from dataclasses import dataclass, field
from math import gcd, log10

import numpy as np

from planning.sheets.parsing.columns import Sizes
from solver.model.arrays import Mask

_LONGEST_GROUP = 2000
_MOST_READINGS = 32
_OFFSETTING_ROWS = 60
_WEAK = 2.0


@dataclass(eq=False)
class Node:
    place: int
    value: int
    children: list["Node"] = field(default_factory=list)
    digits: float = 0.0
    """How unlikely it is to equal its children by chance, as a power of ten."""

    @property
    def is_weak(self) -> bool:
        return bool(self.children) and self.digits < _WEAK

    def walk(self) -> list["Node"]:
        found = [self]
        for node in found:
            found += node.children
        return found


def grow_forest(sizes: Sizes, free: Mask, total: float | None = None) -> tuple[list[Node], bool]:
    """Each of the `free` amounts that equals a run of the trees after it becomes their parent.

    Chance makes some parents, above all of one child. A later sum that needs both counted undoes them.
    Also says whether the trees add up to `total`.
    """
    values = np.round(sizes).astype(np.int64).tolist()
    unit = next((unit for unit in (100, 10) if not any(value % unit for value in values)), 1)
    roots: list[Node] = []
    negatives = [0]
    for place in range(len(values) - 1, -1, -1):
        node = Node(place, values[place])
        if free[place] and (run := _run(node.value, roots, negatives, unit)):
            count, undone = run
            node.children = _undo(roots[: -count - 1 : -1], undone)
            node.digits = _digits(node, unit)
            del roots[-count:], negatives[-count:]
        roots.append(node)
        negatives.append(negatives[-1] + max(-node.value, 0))
    if total and (run := _run(round(total), roots, negatives, unit, fewest=len(roots))):
        return _undo(roots[::-1], run[1]), True
    return roots[::-1], False


def _run(
    value: int, roots: list[Node], negatives: list[int], unit: int, fewest: int = 1
) -> tuple[int, tuple[Node, ...]] | None:
    """How many of the last `roots` add up to `value`, and the parents among them that must be undone."""
    readings: dict[int, tuple[Node, ...]] = {0: ()}
    near, running = None, 0
    for count in range(1, min(len(roots), max(_LONGEST_GROUP, fewest)) + 1):
        node = roots[-count]
        running += node.value
        for extra, undone in list(readings.items()) if node.is_weak else ():
            link = node
            while link.is_weak and len(readings) < _MOST_READINGS:
                extra, undone = extra + link.value, (*undone, link)
                readings.setdefault(extra, undone)
                link = link.children[0]
        if count < fewest:
            continue
        if value - running in readings:
            return count, readings[value - running]
        if near is None and count > 1 and abs(value - running) <= min(count * unit / 2, abs(value) / 1000):
            near = count, ()
        left = len(roots) - count
        if abs(running) - (negatives[left] - negatives[max(left - _OFFSETTING_ROWS, 0)]) > abs(value):
            break
    return near


def _undo(nodes: list[Node], undone: tuple[Node, ...]) -> list[Node]:
    found = []
    for node in nodes:
        found.append(node)
        if node in undone:
            children, node.children = node.children, []
            found += _undo(children, undone)
    return found


def _digits(node: Node, unit: int) -> float:
    """A run of round or equal amounts hits a round sum easily, and so do amounts that cancel out."""
    values = [child.value for child in node.children]
    miss = abs(node.value - sum(values))
    width = 2 * miss + unit if miss else gcd(*values)
    typical = min(abs(node.value) / len(values), abs(node.value) ** 2 / sum(map(abs, values)))
    rest = sum(map(abs, values)) - max(map(abs, values))
    return max(log10(max(min(typical, rest), 1) / width), 0.0)


def surprise(parents: list[Node], count: int) -> float:
    """How unlikely so many such sums are among `count` unrelated amounts, as a power of ten."""
    digits = np.cumsum(sorted((node.digits for node in parents), reverse=True))
    found = np.arange(1, len(digits) + 1)
    return float((digits - found * np.log10(np.e * count / found)).max(initial=0))
