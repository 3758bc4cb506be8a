"""The least total change of bounds that gives a plan."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from solver.clock import Clock, OutOfTime
from solver.explanation.bounds import bounds_at, whole_reduction
from solver.explanation.conflicts.elastic import Elastic, Stretched
from solver.explanation.conflicts.search import Search, start_from
from solver.explanation.findings import Adjustment, Repair
from solver.model.amounts import MAX_STEPS
from solver.model.arrays import Mask
from solver.model.exact import UNLIMITED, magnitude_sum
from solver.model.system import SIDES, Side, Where
from solver.problem.compiling import Problem, compile_problem
from solver.result import Result
from solver.verification import check_plan

_MOST_BLOCKING = 20


def find_repair(
    result: Result,
    *,
    locked: Iterable[tuple[Where, Side]] = (),
    movable: Mask | None = None,
    below_zero: bool = True,
    previous: Result | None = None,
    seconds: float | None = 10,
) -> Repair:
    """Moves only bounds that are not `locked`, of limits that are `movable`.

    `movable` may be two masks, one for the minimums and one for the ceilings.
    With `below_zero` a cell's minimum may turn negative, but only where nothing else is as small a change.
    `previous`, the last plan, only saves time.
    """
    if result.status not in ("infeasible", "stopped"):
        return Repair("least")
    problem, reduction, clock = result.problem, whole_reduction(result), Clock(seconds)
    elastic = Elastic(problem, *_soft_sides(problem, locked, movable))
    start = start_from(previous, result)
    best = None
    try:
        if found := elastic.solve(reduction, start, clock):
            best, start = _repair_to(problem, found), found.amounts
        if below_zero and _could_sink(elastic):
            found = replace(elastic, below_zero=True).solve(reduction, start, clock)
            deeper = found and _repair_to(problem, found)
            if deeper:
                best = (
                    deeper if not best or deeper.total < best.total else replace(best, outcome=deeper.outcome)
                )
    except (OutOfTime, OverflowError):
        return replace(best, outcome="found") if best else Repair("unknown")
    if best:
        return best
    blocking = Search(_without_soft(elastic), reduction, start, clock).run(_MOST_BLOCKING)
    return Repair("impossible", blocked_by=blocking.found)


def _soft_sides(
    problem: Problem, locked: Iterable[tuple[Where, Side]], movable: Mask | None
) -> tuple[Mask, Mask]:
    limits = problem.system.limits
    masks = np.zeros((2, len(problem.wheres)), bool)
    masks[:, : len(limits)] = True if movable is None else movable
    soft = dict(zip(SIDES, masks, strict=True))
    for where, side in locked:
        if (row := limits.find(where)) is not None:
            soft[side][row] = False
    return soft["min"], soft["max"]


def _could_sink(elastic: Elastic) -> bool:
    rows = elastic.problem.cell_rows[elastic.problem.cell_rows >= 0]
    return bool((elastic.soft_min[rows] & (elastic.problem.lower[rows] >= 0)).any())


def _without_soft(elastic: Elastic) -> Problem:
    problem = elastic.problem
    lower = np.where(elastic.soft_min, -UNLIMITED, problem.lower)
    floors = problem.cell_rows[problem.floor < 0]
    lower[floors] = problem.lower[floors]
    return problem.with_bounds(lower, np.where(elastic.soft_max, UNLIMITED, problem.upper))


def _repair_to(problem: Problem, plan: Stretched) -> Repair:
    """The changes that let this plan stand, checked against the system that they give."""
    if magnitude_sum(plan.amounts) > MAX_STEPS:
        raise OverflowError("no system can hold this plan")
    sums = problem.rows.sums(plan.amounts)
    low, high = sums < problem.lower, (sums > problem.upper) & (problem.upper < UNLIMITED)
    rows = np.flatnonzero(low & (problem.lower > -UNLIMITED))
    is_min = np.arange(len(rows) + np.count_nonzero(high)) < len(rows)
    rows = np.append(rows, np.flatnonzero(high))
    bounds = bounds_at(problem.system, rows, is_min)
    found = Repair("least" if plan.least else "found", tuple(map(Adjustment, bounds, sums[rows].tolist())))
    check_plan(compile_problem(problem.system.with_limits(found.changes), problem), plan.amounts)
    return found
