"""Which of a plan's bounds a repair may move, as one mask for the minimums and one for the ceilings."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from planning.plans.explaining.rules import origins_of
from planning.plans.reading import OpenPlan
from planning.systems.authority import Authority
from planning.systems.figures import Figure
from planning.systems.keys import ids_in, keys_of
from planning.systems.scope import branch_ids
from solver.explanation.findings import Conflict
from solver.model.amounts import ABSENT
from solver.model.arrays import Mask
from solver.model.system import SIDES


def typed_bounds(opened: OpenPlan) -> Mask:
    """Those that the member sees."""
    whole = opened.scope.whole
    return (origins_of(whole) < 0) & opened.scope.sees(whole.limits.where)


def own_bounds(opened: OpenPlan) -> Mask:
    """The typed bounds that the member may change."""
    access, whole, typed = opened.access, opened.scope.whole, typed_bounds(opened)
    if access.member.is_admin or not access.is_planner:
        return typed & access.is_planner
    tops = np.array([branch.element_id for branch in access.branches], np.int64)
    inside = np.isin(ids_in(whole, whole.limits.where), branch_ids(whole, tops)).any(axis=1)
    authority, own = Authority(access, opened.plan.scenario), np.zeros(typed.shape, bool)
    for side, mask, candidates in zip(SIDES, own, typed, strict=True):
        rows = np.flatnonzero(candidates & inside & (whole.limits.amounts(side) != ABSENT))
        keys = keys_of(whole, whole.limits.where[rows])
        denials = (authority.denial(Figure(key, side)) for key in keys)
        # A repair only lowers a minimum, which needs no consent above 0.
        mask[rows] = [
            denial is None or (denial.has_exceptions and bound > 0)
            for denial, bound in zip(denials, whole.limits.amounts(side)[rows].tolist(), strict=True)
        ]
    return own


def few_exceptions(opened: OpenPlan, conflicts: Sequence[Conflict], ruled: Mask) -> Mask:
    """Of the `ruled` bounds, a few that should be enough: each conflict's largest, from its broadest rule.

    Left to itself, a repair takes hundreds of small lines down to nothing.
    """
    chosen = np.zeros(ruled.shape, bool)
    for conflict in conflicts:
        bounds = [bound for bound in conflict.members if ruled[SIDES.index(bound.side), bound.row]]
        # One ceiling can rise as far as is needed, but a minimum can only fall to 0.
        if ceilings := [bound for bound in bounds if bound.side == "max"]:
            chosen[1, max(ceilings, key=lambda bound: bound.value).row] = True
            continue
        breadth, left = Counter(bound.rule for bound in bounds), conflict.short_by
        for bound in sorted(bounds, key=lambda bound: (-breadth[bound.rule], -bound.value)):
            chosen[0, bound.row], left = True, left - bound.value
            if left <= 0:
                break
    return chosen
