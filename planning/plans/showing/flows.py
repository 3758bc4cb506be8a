"""How a plan's amounts pass from one level to the next: the figures behind the Sankey diagram."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal
from itertools import pairwise

import numpy as np
from django.utils.translation import gettext as _

from planning.common.numbers import format_number
from planning.common.snapshot import Snapshot
from planning.plans.rollups import Rollup
from planning.plans.showing.lines import Line, lines_of
from planning.plans.showing.periods import is_periods
from planning.plans.showing.pivot import moved
from solver.model.arrays import Ints, Mask
from solver.model.exact import add_up
from solver.model.system import ANY, Dimension, Where

MOST_STAGES = 4
MOST_OPENINGS = 3
_TREE_STAGES = 3
_SHOWN = 8
_SOURCE = re.compile(r"fund|financ|source|supplier|provider|sponsor|grant", re.IGNORECASE)
_MOST_USUAL_PERIODS = 36


@dataclass(frozen=True, eq=False)
class Node:
    stage: int
    label: str
    amount: int
    line: Line | None
    """None for the node that the smaller elements fold into."""
    is_parent: bool = False


@dataclass(frozen=True)
class Link:
    source: Node
    target: Node
    amount: int
    positive: int
    """The amount without its negative cells, which a band cannot show."""
    line: Line | None


@dataclass(frozen=True)
class Stage:
    axis: int
    title: str
    nodes: list[Node]


@dataclass(frozen=True)
class Flows:
    stages: list[Stage]
    links: list[Link]
    negative_count: int
    negative_total: int


def usual_order(snapshot: Snapshot) -> list[int]:
    """Where the money comes from goes first, and time last, as far as the dimensions' names tell."""
    dimensions = snapshot.dimensions
    ranks = [1 if is_periods(each) else -1 if _SOURCE.search(each.name) else 0 for each in dimensions]
    order = sorted(range(len(dimensions)), key=ranks.__getitem__)[:3]
    readable = [
        axis
        for axis in order
        if ranks[axis] < 1 or len(dimensions[axis].children(ANY)) <= _MOST_USUAL_PERIODS
    ]
    return readable or order


def shown_after(openings: int) -> int:
    """How many elements of a level are named once its "other" has been opened so often."""
    return _SHOWN * 3 ** min(openings, MOST_OPENINGS)


def largest_of(sizes: Ints, count: int) -> Ints:
    """The positions of the `count` largest, in their own order. A single one is never folded away."""
    kept = len(sizes) if len(sizes) == count + 1 else count
    return np.sort(np.argsort(-sizes, kind="stable")[:kept])


def _named_count(sizes: Ints, usual: int) -> int:
    """Up to twice as many as usual, while the rest together would be the largest band."""
    ranked, count = np.sort(sizes)[::-1], usual
    while count < min(2 * usual, len(ranked)) and ranked[count:].sum() > ranked[0]:
        count += 1
    return count


def other_label(count: int) -> str:
    return _("Other (%(count)s)") % {"count": format_number(count)}


def flows_of(
    snapshot: Snapshot,
    amounts: Ints,
    *,
    where: Where,
    order: Sequence[int],
    margin: Decimal,
    opened: Sequence[int] = (),
) -> Flows:
    """A stage for each dimension in `order`, or for each level of a single one.

    `opened` names a stage once for each time its "other" was opened.
    """
    flowing = snapshot.under(where) & (amounts != 0)
    steps = amounts[flowing]
    levels = _levels(snapshot, where, order, flowing)
    columns = [
        _Column.of(
            axis,
            elements,
            steps,
            None if is_periods(snapshot.dimensions[axis]) else shown_after(opened.count(stage)),
        )
        for stage, (axis, elements) in enumerate(levels)
    ]
    bands = [_bands(left, right, steps) for left, right in pairwise(columns)]

    def named(*places: tuple[int, int]) -> Where | None:
        found = where
        for stage, position in places:
            if position == len(columns[stage].elements):
                return None
            found = moved(found, columns[stage].axis, columns[stage].elements[position])
        return found

    node_wheres = [
        [named((stage, position)) for position in range(len(column.totals))]
        for stage, column in enumerate(columns)
    ]
    link_wheres = [
        [named((stage, band[0]), (stage + 1, band[1])) for band in gap] for stage, gap in enumerate(bands)
    ]
    lines = _lines(snapshot, amounts, [*node_wheres, *link_wheres], margin)
    stages = [
        column.stage(stage, snapshot.dimensions[column.axis], [lines[at] for at in node_wheres[stage]])
        for stage, column in enumerate(columns)
    ]
    links = [
        Link(left.nodes[source], right.nodes[target], amount, positive, lines[at])
        for (left, right), gap, wheres in zip(pairwise(stages), bands, link_wheres, strict=True)
        for (source, target, amount, positive), at in zip(gap, wheres, strict=True)
    ]
    return Flows(stages, links, int((steps < 0).sum()), int(steps[steps < 0].sum()))


_ENDED = -2
"""In place of an element: the cell's branch ends above this level."""


@dataclass(frozen=True, eq=False)
class _Column:
    axis: int
    elements: list[int]
    folded: int
    totals: list[int]
    """For each of `elements`, and then for the folded ones together."""
    nodes: Ints
    """For each cell, a position in `totals`, or -1."""

    @classmethod
    def of(cls, axis: int, of_cell: Ints, steps: Ints, most: int | None) -> "_Column":
        slots = of_cell - _ENDED
        sizes = add_up(slots, np.abs(steps), int(slots.max(initial=0)) + 1)
        sizes[0] = 0
        found = np.flatnonzero(sizes)
        kept = found if most is None else found[largest_of(sizes[found], _named_count(sizes[found], most))]
        positions = np.full(len(sizes), len(kept))
        positions[kept], positions[0] = np.arange(len(kept)), -1
        nodes, folded = positions[slots], len(found) - len(kept)
        totals = add_up(nodes + 1, steps, len(kept) + bool(folded) + 1)[1:]
        return cls(axis, (kept + _ENDED).tolist(), folded, totals.tolist(), nodes)

    def stage(self, stage: int, dimension: Dimension, lines: list[Line | None]) -> Stage:
        nodes = [
            Node(stage, _("Total"), total, line)
            if element == ANY
            else Node(stage, dimension.distinct_names[element], total, line, not dimension.is_leaf[element])
            for element, total, line in zip(self.elements, self.totals, lines, strict=False)
        ]
        if self.folded:
            nodes.append(Node(stage, other_label(self.folded), self.totals[-1], None))
        return Stage(self.axis, dimension.name, nodes)


def _levels(snapshot: Snapshot, where: Where, order: Sequence[int], flowing: Mask) -> list[tuple[int, Ints]]:
    """Each stage's dimension, and the element there of each flowing cell."""
    levels = []
    for axis in order:
        dimension, top, leaves = snapshot.dimensions[axis], where[axis], snapshot.cells[:, axis][flowing]
        start = -1 if top == ANY else int(dimension.depths[top])
        tree = [np.full(len(leaves), top)]
        for depth in range(start + 1, int(dimension.depths[leaves].max(initial=start)) + 1):
            above = dimension.ancestors_at(depth)[leaves]
            tree.append(np.where(above == ANY, _ENDED, above))
        # A level of one element says nothing that the one below it does not.
        while len(tree) > 2 and tree[1].min() == tree[1].max():
            del tree[0]
        levels += [(axis, level) for level in (tree[:_TREE_STAGES] if len(order) == 1 else tree[1:2] or tree)]
    return levels


def _bands(left: _Column, right: _Column, steps: Ints) -> list[tuple[int, int, int, int]]:
    """The source, target, amount and positive part of each pair of nodes that share a cell."""
    passing, width = right.nodes >= 0, len(right.totals)
    pairs, steps = (left.nodes * width + right.nodes)[passing], steps[passing]
    totals, positives = (add_up(pairs, part, len(left.totals) * width) for part in (steps, steps.clip(0)))
    return [
        (*divmod(int(pair), width), int(totals[pair]), int(positives[pair]))
        for pair in np.flatnonzero((totals != 0) | (positives != 0))
    ]


def _lines(
    snapshot: Snapshot, amounts: Ints, groups: list[list[Where | None]], margin: Decimal
) -> dict[Where | None, Line | None]:
    wheres = list({where: None for group in groups for where in group if where is not None})
    rollup = Rollup(snapshot, np.array(wheres, np.int32).reshape(-1, len(snapshot.dimensions)), amounts)
    return {None: None, **dict(zip(wheres, lines_of(rollup, margin), strict=True))}
