"""A plan's headline figures, and each element's allocation against its minimum, ceiling and request."""

from dataclasses import dataclass
from decimal import Decimal

import numpy as np
from django.utils.translation import gettext as _

from planning.common.numbers import format_number
from planning.common.snapshot import Snapshot
from planning.plans import rollups
from planning.plans.reading import OpenPlan
from planning.plans.rollups import Rollup
from planning.plans.showing.flows import largest_of, other_label
from planning.plans.showing.lines import Line, lines_of
from planning.plans.showing.pivot import home
from planning.plans.showing.references import ReferenceColumn, Versus, undivided
from planning.systems.scope import Scope
from solver.model.amounts import ABSENT, from_steps
from solver.model.arrays import Ints
from solver.model.policy import Reference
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
    versus: Versus


@dataclass(frozen=True)
class Breakdown:
    bars: list[Bar]
    other: Other | None
    total: Line | None
    """Only beside a reference, whose total is nowhere else on the page."""
    undivided: int


def headline(opened: OpenPlan) -> Headline:
    (total,) = lines_of(Rollup(opened.snapshot, np.array([home(opened.scope)], np.int32), opened.amounts))
    has_objective = opened.scope.is_whole and len(opened.snapshot.costs)
    return Headline(total, opened.result.objective if has_objective else None)


def policy_notes(opened: OpenPlan, scope: Scope | None = None) -> list[tuple[str, str]]:
    """What shaped the amounts besides the limits: a title and a sentence for each."""
    system, scope, notes = opened.result.system, scope or opened.scope, []
    if system.share and system.follows_share:
        name = system.share.by
        is_seen = any(reference.name == name for reference in scope.snapshot.references)
        sentence = (
            _("Shared in proportion to “%(name)s”, not to the requests.") % {"name": name}
            if is_seen
            else _("Shared in proportion to a reference, not to the requests.")
        )
        notes.append((_("Shares"), sentence))
    if system.round_to:
        step = format_number(from_steps(system.round_to, system.decimals))
        sentence = _(
            "Lines are rounded to multiples of %(step)s, except where a request or a limit is met exactly."
        )
        notes.append((_("Rounding"), sentence % {"step": step}))
    return notes


def breakdown(
    snapshot: Snapshot,
    amounts: Ints,
    *,
    where: Where,
    axis: int,
    most: int,
    margin: Decimal,
    reference: Reference | None = None,
) -> Breakdown:
    """The children of `where` in one dimension. Beyond the `most` largest they fold into one."""
    dimension, wheres = snapshot.dimensions[axis], rollups.children(snapshot, where, axis, reference)
    while len(wheres) == 1 and not dimension.is_leaf[wheres[0, axis]]:
        wheres = rollups.children(snapshot, tuple(wheres[0]), axis, reference)
    rollup = Rollup(snapshot, wheres if len(wheres) else np.array([where], np.int32), amounts)
    kept = largest_of(np.abs(rollup.allocated), most)
    other = _other(rollup, kept, reference)
    has_total = reference is not None and len(wheres) > 0
    if other or has_total:
        rollup = Rollup(snapshot, np.vstack([rollup.wheres[kept], *[where] * has_total]), amounts)
    lines = lines_of(rollup, margin, reference)
    total = lines.pop() if has_total else None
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
        for element, line in zip(rollup.wheres[:, axis].tolist(), lines, strict=False)
        if line.is_listed
    ]
    rest = undivided(snapshot, reference, where, {axis: wheres[:, axis]}) if reference else 0
    return Breakdown(bars, other, total, rest)


def _other(rollup: Rollup, kept: Ints, reference: Reference | None) -> Other | None:
    if len(kept) == len(rollup):
        return None
    allocated, requested = (np.delete(column, kept) for column in (rollup.allocated, rollup.requested))
    requests = requested[requested != ABSENT].tolist()
    versus = Versus()
    if reference:
        versus = ReferenceColumn(rollup, reference).together(np.delete(np.arange(len(rollup)), kept).tolist())
    return Other(
        other_label(len(allocated)), int(allocated.sum()), sum(requests) if requests else None, versus
    )


def _scale(lines: list[Line]) -> tuple[int, int]:
    """A far-off bound is left off the scale, since it would flatten every bar."""
    amounts = [0, *(steps for line in lines for steps in (line.allocated, line.requested or 0))]
    reach = 2 * max(map(abs, amounts))
    bounds = [
        bound for line in lines for bound in (line.minimum or 0, line.ceiling or 0) if abs(bound) <= reach
    ]
    return min(amounts + bounds), max(1, *amounts, *bounds)
