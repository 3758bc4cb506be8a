"""The least change of bounds that gives a plan, within what a member may change."""

import hashlib
from collections.abc import Collection
from dataclasses import dataclass
from decimal import Decimal
from typing import Literal

import numpy as np
from django.db import transaction
from django.utils.translation import gettext as _

import solver
from planning.common.errors import Invalid, Outdated
from planning.plans.explaining.cache import remembered
from planning.plans.explaining.conflicts import Conflicts, conflicts_in, worded
from planning.plans.explaining.naming import NamedBound, named
from planning.plans.reading import OpenPlan, result_of
from planning.plans.what_if.redistribution import Applied, solve_saved
from planning.systems.authority import Authority
from planning.systems.edits import Edit, apply_edits
from planning.systems.figures import Figure
from planning.systems.holds import holds_of
from planning.systems.keys import checked_wheres, ids_of, wheres_of
from solver import explanation
from solver.explanation.findings import Bound
from solver.model.amounts import ABSENT, decimal_text, from_steps
from solver.model.arrays import Mask, find_rows
from solver.model.system import SIDES


@dataclass(frozen=True)
class Adjustment:
    bound: NamedBound
    to: Decimal
    can_ask: bool
    """Whether it is one that this member must ask an admin for."""

    @property
    def change(self) -> Decimal:
        return self.to - self.bound.value


@dataclass(frozen=True)
class Repair:
    outcome: Literal["least", "found", "impossible", "unknown"]
    """`found`: it gives a plan, but may not be the least. `unknown`: time ran out."""
    adjustments: list[Adjustment]
    """The largest first."""
    total: Decimal
    kept: list[NamedBound]
    """The bounds that were not to move."""
    may_apply: bool
    """False where it needs bounds that are not this member's to change."""
    blocked_by: Conflicts

    @property
    def token(self) -> str:
        rows = sorted((*row.bound.figure, decimal_text(row.to)) for row in self.adjustments)
        return hashlib.sha256(repr(rows).encode()).hexdigest()[:32]


def conflicts_of(opened: OpenPlan) -> Conflicts:
    return conflicts_in(opened.access, _infeasible(opened), _last_good(opened))


def shortfall_of(opened: OpenPlan) -> Decimal | None:
    """The least by which all bounds together must give. None for a head, or if it was not found in time."""
    result = _infeasible(opened)
    if not opened.scope.is_whole:
        return None
    found = _search(opened, [], np.ones(len(result.system.limits), bool))
    return from_steps(found.total, result.system.decimals) if found.outcome == "least" else None


def has_masked_conflicts(opened: OpenPlan) -> bool:
    """Whether mending the listed conflicts is not enough, since others share limits with them."""
    conflicts = conflicts_of(opened)
    shortfalls = [conflict.short_by for conflict in conflicts.found if conflict.short_by is not None]
    if conflicts.outside or not conflicts.complete or len(shortfalls) < len(conflicts.found):
        return False
    repair = repair_of(opened, keep=())
    return repair.outcome == "least" and repair.total > sum(shortfalls)


def usually_kept(opened: OpenPlan) -> list[Figure]:
    """The bounds of locked limits and of held figures."""
    access = opened.access
    keys = [
        *access.system.locks.order_by("pk").values_list("key", flat=True),
        *holds_of(access, opened.plan.scenario),
    ]
    bounds = _bounds(opened, [Figure(key, side) for key in dict.fromkeys(keys) for side in SIDES])
    return [bound.figure for bound in named(opened.scope, bounds)]


def repair_of(opened: OpenPlan, keep: Collection[Figure] | None = None) -> Repair:
    """`keep` must not move; by default, `usually_kept`.

    A head gets a repair that they can apply, or failing that one within their branch to ask an admin for.
    """
    result, scope = _infeasible(opened), opened.scope
    checked_wheres(opened.snapshot, [figure.key for figure in keep or ()])
    kept = _bounds(opened, list(usually_kept(opened) if keep is None else keep))
    own, visible = _own_limits(opened), scope.sees(result.system.limits.where)
    found = _search(opened, kept, own & visible) if own.any() else None
    may_apply = found is not None and found.outcome in ("least", "found")
    if found is None or (found.outcome == "impossible" and (visible & ~own).any()):
        found = _search(opened, kept, visible)
    changes = sorted(found.adjustments, key=lambda row: -abs(row.to - row.bound.value))
    bounds, places = named(scope, [row.bound for row in changes]), result.system.decimals
    authority = Authority(opened.access, opened.plan.scenario)
    denials = (None if may_apply else authority.denial(bound.figure) for bound in bounds)
    return Repair(
        found.outcome,
        [
            Adjustment(bound, from_steps(row.to, places), bool(denial and denial.can_ask))
            for bound, row, denial in zip(bounds, changes, denials, strict=True)
        ],
        from_steps(found.total, places),
        named(scope, kept),
        may_apply,
        worded(scope, found.blocked_by),
    )


def apply_repair(
    opened: OpenPlan, *, keep: Collection[Figure] | None = None, seen: str | None = None
) -> Applied:
    """Saves the repair and asks for a plan. `seen` is the `token` of the repair that the member looked at."""
    access, scenario = opened.access, opened.plan.scenario
    access.require_planner()
    repair = repair_of(opened, keep)
    if seen is not None and seen != repair.token:
        raise Outdated(_("The repair is no longer the one shown. Nothing was saved: ask for it again."))
    if not repair.adjustments:
        raise Invalid(_("There is no repair to apply."))
    edits = [
        Edit(row.bound.figure, decimal_text(row.to), decimal_text(row.bound.value))
        for row in repair.adjustments
    ]
    with transaction.atomic():
        return solve_saved(
            access, apply_edits(access, edits=edits, scenario=scenario, note=_("Repair")), scenario
        )


def _search(opened: OpenPlan, kept: list[Bound], movable: Mask) -> explanation.Repair:
    locked = sorted((bound.where, bound.side) for bound in kept)
    return remembered(
        opened.result,
        ("repair", (tuple(locked), np.packbits(movable).tobytes())),
        lambda: explanation.find_repair(
            opened.result,
            locked=locked,
            movable=None if movable.all() else movable,
            below_zero=False,
            previous=_last_good(opened),
        ),
        # One that is not proved least is kept too, since applying it must find the same again.
        lambda found: found.outcome != "unknown",
    )


def _infeasible(opened: OpenPlan) -> solver.Result:
    if opened.result.status != "infeasible":
        raise Outdated(_("The limits of this plan do not conflict."))
    return opened.result


def _last_good(opened: OpenPlan) -> solver.Result | None:
    previous = opened.plan.run.previous
    return result_of(previous) if previous and previous.has_plan else None


def _bounds(opened: OpenPlan, figures: list[Figure]) -> list[Bound]:
    """Those that the plan has and the member sees."""
    whole, figures = opened.result.system, list(dict.fromkeys(figures))
    wheres, known = wheres_of(whole, [figure.key for figure in figures])
    rows = np.where(known & opened.scope.sees(wheres), find_rows(whole.limits.where, wheres), -1)
    return [
        Bound(row, tuple(where), side, int(whole.limits.amounts(side)[row]))
        for figure, where, row in zip(figures, wheres.tolist(), rows.tolist(), strict=True)
        for side in SIDES
        if row >= 0 and side == figure.field and whole.limits.amounts(side)[row] != ABSENT
    ]


def _own_limits(opened: OpenPlan) -> Mask:
    """Which of the plan's limits the member may change."""
    access, scenario, whole = opened.access, opened.plan.scenario, opened.result.system
    elements = Authority(access, scenario).open_elements()
    if elements is None:
        return np.ones(len(whole.limits), bool)
    own, ids = np.zeros(len(whole.limits), bool), list(map(int, elements))
    for dimension, column in zip(whole.dimensions, whole.limits.where.T, strict=True):
        own |= np.append(np.isin(ids_of(dimension), ids), False)[column]
    if scenario is None:
        wheres, known = wheres_of(whole, list(access.system.locks.values_list("key", flat=True)))
        own &= find_rows(wheres[known], whole.limits.where) < 0
    return own
