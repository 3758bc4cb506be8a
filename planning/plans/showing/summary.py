"""A plan's headline figures, and each element's allocation against its minimum, ceiling and request."""

from dataclasses import dataclass
from decimal import Decimal

import numpy as np

from planning.common.snapshot import Snapshot
from planning.plans import rollups
from planning.plans.reading import OpenPlan
from planning.plans.rollups import Rollup
from planning.plans.showing.flows import largest_of, other_label
from planning.plans.showing.lines import Line, lines_of
from planning.plans.showing.pivot import home
from solver.model.amounts import ABSENT
from solver.model.arrays import Ints
from solver.model.system import Where


@dataclass(frozen=True)
class Headline:
    total: Line
    objective: Decimal | None
    """None for a system without costs, and for a member who sees only a part of it."""


@dataclass(frozen=True)
class Bar:
    """Places along a scale that all bars share, in per cent. None for a figure that is absent or off it."""

    name: str
    is_parent: bool
    line: Line
    start: float
    length: float
    minimum: float | None
    ceiling: float | None
    requested: float | None


@dataclass(frozen=True)
class Other:
    name: str
    allocated: int
    requested: int | None


@dataclass(frozen=True)
class Breakdown:
    bars: list[Bar]
    other: Other | None


def headline(opened: OpenPlan) -> Headline:
    (total,) = lines_of(Rollup(opened.snapshot, np.array([home(opened.scope)], np.int32), opened.amounts))
    has_objective = opened.scope.is_whole and len(opened.snapshot.costs)
    return Headline(total, opened.result.objective if has_objective else None)


def breakdown(
    snapshot: Snapshot, amounts: Ints, *, where: Where, axis: int, most: int, margin: Decimal
) -> Breakdown:
    """The children of `where` in one dimension. Beyond the `most` largest they fold into one."""
    dimension, wheres = snapshot.dimensions[axis], rollups.children(snapshot, where, axis)
    while len(wheres) == 1 and not dimension.is_leaf[wheres[0, axis]]:
        wheres = rollups.children(snapshot, tuple(wheres[0]), axis)
    rollup = Rollup(snapshot, wheres if len(wheres) else np.array([where], np.int32), amounts)
    kept = largest_of(np.abs(rollup.allocated), most)
    other = _other(rollup, kept)
    if other:
        rollup = Rollup(snapshot, rollup.wheres[kept], amounts)
    lines = lines_of(rollup, margin)
    low, high = _scale(lines)

    def place(steps: int | None) -> float | None:
        return None if steps is None or not low <= steps <= high else 100 * (steps - low) / (high - low)

    bars = [
        Bar(
            dimension.names[element],
            not dimension.is_leaf[element],
            line,
            place(min(line.allocated, 0)) or 0,
            100 * abs(line.allocated) / (high - low),
            *map(place, (line.minimum, line.ceiling, line.requested)),
        )
        for element, line in zip(rollup.wheres[:, axis].tolist(), lines, strict=True)
        if line.has_cells
    ]
    return Breakdown(bars, other)


def _other(rollup: Rollup, kept: Ints) -> Other | None:
    if len(kept) == len(rollup):
        return None
    allocated, requested = (np.delete(column, kept) for column in (rollup.allocated, rollup.requested))
    requests = requested[requested != ABSENT].tolist()
    return Other(other_label(len(allocated)), int(allocated.sum()), sum(requests) if requests else None)


def _scale(lines: list[Line]) -> tuple[int, int]:
    """A far-off bound is left off the scale, since it would flatten every bar."""
    amounts = [0, *(steps for line in lines for steps in (line.allocated, line.requested or 0))]
    reach = 2 * max(map(abs, amounts))
    bounds = [
        bound for line in lines for bound in (line.minimum or 0, line.ceiling or 0) if abs(bound) <= reach
    ]
    return min(amounts + bounds), max(1, *amounts, *bounds)
