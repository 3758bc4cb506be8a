"""Sums of any depth, found among amounts alone."""

from dataclasses import dataclass, field
from math import gcd, log10
from typing import NamedTuple

import numpy as np

from planning.sheets.parsing.columns import Sizes
from planning.sheets.parsing.rows.sums import significant_digits
from solver.model.arrays import Mask

_LONGEST_GROUP = 2000
_MOST_READINGS = 32
_OFFSETTING_ROWS = 60
_WEAK = 2.0
_PRECISE = 5
NEAR = 0.1


@dataclass(eq=False)
class Node:
    place: int
    value: int
    children: list["Node"] = field(default_factory=list)
    digits: float = 0.0
    """How unlikely it is to equal its children by chance, as a power of ten."""
    near: bool = False
    """It is no sum of the trees after it, but not far from one."""

    @property
    def is_weak(self) -> bool:
        return bool(self.children) and self.digits < _WEAK

    def walk(self) -> list["Node"]:
        found = [self]
        for node in found:
            found += node.children
        return found


class _Reading(NamedTuple):
    """Other than the plain one."""

    undone: tuple[Node, ...] = ()
    """Parents that are lines after all."""
    stale: tuple[Node, ...] = ()
    """Lines that are parents after all."""

    @property
    def cost(self) -> float:
        """The chances that it takes, as a power of ten."""
        return sum(node.digits + 0.2 for node in self.undone) + len(self.stale)


def grow_forest(sizes: Sizes, free: Mask, total: float | None = None) -> tuple[list[Node], bool]:
    """Each of the `free` amounts that equals a run of the trees after it becomes their parent.

    Chance makes some parents, above all of one child, and a stale one is missed. A later sum that needs it
    corrects both. Also says whether the trees add up to `total`.
    """
    values = np.round(sizes).astype(np.int64).tolist()
    unit = next((unit for unit in (100, 10) if not any(value % unit for value in values)), 1)
    roots: list[Node] = []
    negatives = [0]
    for place in range(len(values) - 1, -1, -1):
        node = Node(place, values[place])
        if free[place] and (run := _run(node, roots, negatives, unit)):
            count, reading = run
            node.children = _corrected(roots[: -count - 1 : -1], reading)
            node.digits = max(_digits(node, unit) - len(reading.stale), 0)
            del roots[-count:], negatives[-count:]
        roots.append(node)
        negatives.append(negatives[-1] + max(-node.value, 0))
    if total and (run := _run(Node(-1, round(total)), roots, negatives, unit, fewest=len(roots))):
        return _corrected(roots[::-1], run[1]), True
    return roots[::-1], False


def _run(
    head: Node, roots: list[Node], negatives: list[int], unit: int, fewest: int = 1
) -> tuple[int, _Reading] | None:
    """How many of the last `roots` add up to `head`, and read in what way. Notes on it a near miss."""
    value, readings = head.value, {0: _Reading()}
    rounded, running, least = None, 0, 0
    corrected: list[tuple[int, _Reading]] = []
    is_precise = significant_digits(value) >= _PRECISE
    for count in range(1, min(len(roots), max(_LONGEST_GROUP, fewest)) + 1):
        node = roots[-count]
        running += node.value
        if node.is_weak or (node.near and not node.children and is_precise):
            _add_readings(readings, node)
            least = min(readings)
        if count < fewest:
            continue
        reading = readings.get(miss := value - running)
        if reading and node not in reading.stale:
            if not reading.cost:
                return count, reading
            corrected.append((count, reading))
        if rounded is None and count > 1 and abs(miss) <= min(count * unit / 2, abs(value) / 1000):
            rounded = count, _Reading()
        head.near |= abs(miss) <= abs(value) * NEAR
        left = len(roots) - count
        offset = negatives[left] - negatives[max(left - _OFFSETTING_ROWS, 0)]
        if abs(running) + least - offset > abs(value):
            break
    return min(corrected, key=lambda found: found[1].cost, default=rounded)


def _add_readings(readings: dict[int, _Reading], node: Node) -> None:
    """`readings` are kept by how much they add to the plain sum."""
    for extra, reading in list(readings.items()):
        if not node.children and len(reading.stale) < 2 and len(readings) < _MOST_READINGS:
            readings.setdefault(extra - node.value, reading._replace(stale=(*reading.stale, node)))
    links = [node] if node.children else []
    for link in links:
        for extra, reading in list(readings.items()):
            exposed = link is node or any(link in above.children for above in reading.undone)
            if exposed and len(readings) < _MOST_READINGS:
                readings.setdefault(extra + link.value, reading._replace(undone=(*reading.undone, link)))
        links += [child for child in link.children if child.is_weak and len(readings) < _MOST_READINGS]


def _corrected(nodes: list[Node], reading: _Reading) -> list[Node]:
    found = _undo(nodes, reading.undone)
    for node in reversed(reading.stale):
        first = found.index(node) + 1
        sums = np.cumsum([each.value for each in found[first:]])
        end = first + int(np.abs(sums - node.value).argmin()) + 1 if len(sums) else first
        node.children, node.digits = found[first:end], _WEAK
        node.value = sum(child.value for child in node.children) or node.value
        del found[first:end]
    return found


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
