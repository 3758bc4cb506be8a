"""The two-family test: whether a problem is a network.

Two rows *cross* if they share a cell and neither holds the other. Rows of which no two cross nest like a tree
(they are *laminar*), and flow passing down a tree adds up the cells under each row. A network has room for
two such trees, one from the source and one into the sink, with the cells as arcs between them. So the test is
to give every row one of two colours, with crossing rows coloured differently. That is possible just when the
crossings hold no ring of odd length, and such a ring is the answer otherwise.

Theorem 1 of Afraimovich and Prilutskii (2006) states this for patterns of indexes that form two chains. The
same network serves any two laminar families of cells, which is what sparse budgets need.
"""

from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from solver.flow.graphs import components
from solver.model.arrays import Ints, Mask
from solver.model.exact import UNLIMITED, Exact, add_up, magnitude_sum, widened_for
from solver.problem.compiling import Problem
from solver.problem.selection import Layer, Pattern


@dataclass(frozen=True, eq=False)
class Families:
    second: Mask
    """For each row, whether it is in the second family."""
    kept: Mask
    """The constrained rows, less those that had to be left out because they can never bind."""
    by_pattern: bool
    """Whether the patterns alone form two chains, as Theorem 1 asks."""


@dataclass(frozen=True)
class Crossing:
    """An odd ring of rows. Each shares some cells with the next, and neither holds the other."""

    rows: tuple[int, ...]


@dataclass(frozen=True, eq=False)
class _Overlaps:
    """The pairs of a row of one layer and a row of another that share cells."""

    left: Ints
    right: Ints
    cells: Ints
    pair_of_cell: Ints


def split_into_families(problem: Problem) -> Families | Crossing:
    """Tries the cheapest test first: patterns, then sets of cells, then without rows that never bind."""
    layers, count = problem.layers, len(problem.wheres)
    pairs = [
        pair for pair in combinations(range(len(layers)), 2) if not _nest(*(layers[i].pattern for i in pair))
    ]
    colours = _two_colours(len(layers), *np.array(pairs, np.intp).reshape(-1, 2).T)
    if isinstance(colours, np.ndarray):
        second = np.zeros(count, bool)
        for layer, colour in zip(layers, colours, strict=True):
            second[layer.rows] = colour
        return Families(second, problem.needs_constraint, by_pattern=True)
    left, right = _crossings(problem, [(layers[one], layers[other]) for one, other in pairs])
    kept = problem.needs_constraint
    colours = _two_colours(count, left, right)
    if isinstance(colours, int):
        crossing = np.zeros(count, bool)
        crossing[left] = crossing[right] = True
        kept = _without_implied(problem, crossing & ~problem.in_objective)
        remain = kept[left] & kept[right]
        left, right = left[remain], right[remain]
        colours = _two_colours(count, left, right)
    if isinstance(colours, int):
        return Crossing(_odd_ring(colours, left, right))
    return Families(colours, kept, by_pattern=False)


def _nest(one: Pattern, other: Pattern) -> bool:
    """Whether one pattern is at least as fine as the other in every dimension."""
    differences = [a - b for a, b in zip(one, other, strict=True)]
    return min(differences) >= 0 or max(differences) <= 0


def _two_colours(count: int, left: Ints, right: Ints) -> Mask | int:
    """Colours that differ across every edge, or else a vertex whose component has an odd cycle."""
    # Vertex v has the copies 2v and 2v + 1, one for each colour. An odd cycle joins them.
    labels = components(2 * count, np.append(2 * left, 2 * left + 1), np.append(2 * right + 1, 2 * right))
    first, second = labels[::2], labels[1::2]
    return int((first == second).argmax()) if (first == second).any() else first > second


def _overlaps(owners: Ints, other: Layer, row_count: int) -> _Overlaps:
    left = owners[other.cells]
    shared = left >= 0
    pairs, pair_of_cell = np.unique(left[shared] * row_count + other.owners[shared], return_inverse=True)
    return _Overlaps(pairs // row_count, pairs % row_count, other.cell_indexes()[shared], pair_of_cell)


def _crossings(problem: Problem, pairs: Sequence[tuple[Layer, Layer]]) -> tuple[Ints, Ints]:
    sizes = problem.rows.sizes
    lefts, rights = [], []
    current, owners = None, np.empty(0, np.intp)
    for one, other in pairs:
        if one is not current:
            current, owners = one, one.owner_of_each(problem.rows.cell_count)
        overlaps = _overlaps(owners, other, len(sizes))
        shared = np.bincount(overlaps.pair_of_cell)
        cross = (shared < sizes[overlaps.left]) & (shared < sizes[overlaps.right])
        lefts.append(overlaps.left[cross])
        rights.append(overlaps.right[cross])
    return np.concatenate(lefts), np.concatenate(rights)


def _without_implied(problem: Problem, candidates: Mask) -> Mask:
    """Drops rows that the cells' bounds and one other layer imply, finest layer first.

    A row is only ever implied by rows that are still kept, so two rows never excuse each other.
    """
    count = len(problem.wheres)
    lower, upper, span = _above_floors(problem)
    spans = problem.rows.sums(span)
    kept = problem.needs_constraint.copy()
    for layer in sorted(problem.layers, key=lambda layer: -sum(layer.pattern)):
        if not candidates[layer.rows].any():
            continue
        owners = layer.owner_of_each(problem.rows.cell_count)
        min_holds, max_holds = lower <= 0, (problem.upper == UNLIMITED) | (upper >= spans)
        for other in problem.layers:
            if other is not layer:
                pairs = _overlaps(owners, other.only(kept), count)
                shared = add_up(pairs.pair_of_cell, span[pairs.cells], len(pairs.left))
                forced = np.maximum(lower[pairs.right] - (spans[pairs.right] - shared), 0)
                barred = np.where(problem.upper[pairs.right] < UNLIMITED, shared - upper[pairs.right], 0)
                min_holds |= lower <= add_up(pairs.left, forced, count)
                max_holds |= upper >= spans - add_up(pairs.left, np.maximum(barred, 0), count)
        kept[layer.rows] &= ~(candidates & min_holds & max_holds)[layer.rows]
    return kept


def _above_floors(problem: Problem) -> tuple[Exact, Exact, Exact]:
    """Rows' bounds and cells' ceilings, measured from the floors. No ceiling is one too far to matter."""
    bounds = np.concatenate([problem.lower, problem.upper])
    far = 2 * (magnitude_sum(bounds[np.abs(bounds) < UNLIMITED]) + magnitude_sum(problem.floor)) + 1
    magnitude = far * (len(problem.floor) + 1) * 2
    least, floor = widened_for(problem.least_sums, magnitude), widened_for(problem.floor, magnitude)
    lower = np.where(problem.lower > -UNLIMITED, problem.lower - least, 0)
    upper = np.where(problem.upper < UNLIMITED, problem.upper - least, 0)
    span = np.maximum(problem.ceiling - floor, 0)
    span[problem.ceiling == UNLIMITED] = far
    return lower, upper, span


def _odd_ring(start: int, left: Ints, right: Ints) -> tuple[int, ...]:
    """A short odd cycle in the component of `start`, by breadth-first search."""
    ends, others = np.append(left, right), np.append(right, left)
    order = np.argsort(ends, kind="stable")
    ends, others = ends[order], others[order]
    paths: dict[int, tuple[int, ...]] = {start: (start,)}
    queue = deque([start])
    while True:
        row = queue.popleft()
        for neighbour in others[np.searchsorted(ends, row) : np.searchsorted(ends, row + 1)].tolist():
            if neighbour not in paths:
                paths[neighbour] = (*paths[row], neighbour)
                queue.append(neighbour)
            elif len(paths[neighbour]) == len(paths[row]):
                common = sum(a == b for a, b in zip(paths[row], paths[neighbour], strict=True))
                return paths[row][common - 1 :] + paths[neighbour][: common - 1 : -1]
