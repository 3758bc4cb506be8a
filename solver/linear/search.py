"""The best integer point of a program: by its relaxation where that is enough, and else by search."""

import math
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from solver.clock import Clock, OutOfTime
from solver.linear import highs
from solver.linear.program import Bound, Program
from solver.linear.relaxation import Refutation, Relaxation, relax
from solver.model.exact import Exact, dot, int64_if_fits, largest, plus, rounded

TRUSTED = 10**9
"""Costs and distances up to this size are told apart by HiGHS in its own search."""
_NEARBY = 4
_NEARBY_NODES = 200
_HORIZONS = (1_000, TRUSTED)
"""HiGHS can crawl through a wide range a step at a time, so far bounds are shown only if they matter."""
_MOST_EXACT_NODES = 2_000


@dataclass(frozen=True, eq=False)
class Outcome:
    point: Exact | None
    """The best that was found."""
    bound: Bound
    """From the relaxation."""
    least_cost: float
    """An integer that no point's cost is below, or infinity if there is no point."""
    searched: bool = False
    """Whether the relaxation left something to do."""
    exact: bool = True
    """Whether `least_cost` rests on exact arithmetic alone."""

    def cost(self, program: Program) -> float:
        return math.inf if self.point is None else dot(program.cost, self.point)

    def is_final(self, program: Program) -> bool:
        return self.cost(program) <= self.least_cost

    def offered(self, program: Program, point: Exact | None) -> "Outcome":
        """With this point instead, if it keeps every bound exactly and costs less."""
        if point is not None and dot(program.cost, point) < self.cost(program) and program.holds(point):
            return replace(self, point=int64_if_fits(point))
        return self


def solve_program(
    program: Program, clock: Clock, known: Exact | None = None, guess: Exact | None = None
) -> Outcome | Refutation:
    """`known` is a point worth trying, and `guess` row prices. Raises OutOfTime only in the relaxation."""
    relaxation = relax(program, clock, guess)
    if isinstance(relaxation, Refutation):
        return relaxation
    outcome = Outcome(None, relaxation.bound, relaxation.bound.least_cost)
    outcome = outcome.offered(program, known).offered(program, relaxation.point)
    if outcome.is_final(program):
        return outcome
    clock.report("Searching in whole steps")
    outcome = replace(outcome, searched=True)
    for stage in (_look_nearby, _search_by_highs, _search_exactly):
        if not outcome.is_final(program) and clock.remaining:
            outcome = stage(program, relaxation, outcome, clock)
    return outcome


def _look_nearby(program: Program, relaxation: Relaxation, outcome: Outcome, clock: Clock) -> Outcome:
    """A good point early lets the prices fix most columns before the real search."""
    near, rates = program.around(relaxation.point), np.abs(relaxation.bound.reduced)
    cheapest = np.argsort(rates, kind="stable")[: 2 * program.matrix.row_count + 100]
    reach = np.zeros(len(rates), np.int64)
    reach[cheapest] = reach[np.abs(relaxation.fraction) > 1e-6] = _NEARBY
    near = replace(near, lower=np.maximum(near.lower, -reach), upper=np.minimum(near.upper, reach))
    move, _ = _run_highs(near, clock.remaining / 2, TRUSTED, _NEARBY_NODES)
    return outcome.offered(program, None if move is None else plus(relaxation.point, move))


def _search_by_highs(program: Program, relaxation: Relaxation, outcome: Outcome, clock: Clock) -> Outcome:
    to_beat = outcome.cost(program)
    rest = program if outcome.point is None else outcome.bound.confine(program, int(to_beat) - 1)
    centre = np.clip(relaxation.point, rest.lower, rest.upper)
    for horizon in _HORIZONS:
        move, least = _run_highs(rest.around(centre), clock.remaining, horizon)
        outcome = outcome.offered(program, None if move is None else plus(centre, move))
        least = min(least + dot(program.cost, centre), outcome.cost(program))
        if least > outcome.least_cost:
            outcome = replace(outcome, least_cost=least, exact=False)
        if move is None or rest.holds(plus(centre, move)) or not clock.remaining:
            break
    return outcome


def _run_highs(
    program: Program, seconds: float, horizon: int, most_nodes: int | None = None
) -> tuple[Exact | None, float]:
    """A point, unchecked, and the least cost as far as HiGHS can be believed. Fixed columns must be at 0."""
    free = program.lower < program.upper
    point = np.zeros(len(free), np.int64)
    if not free.any():
        return (point, 0) if program.holds(point) else (None, math.inf)
    part = program.of_columns(free)
    cost_unit = largest(part.cost) // TRUSTED + 1
    # Dropping a far bound only relaxes the program, so the least cost stays true.
    model = highs.model(
        part.matrix,
        (part.cost.astype(object) / cost_unit).astype(float),
        _without_far(part.lower, part.upper, horizon),
        _without_far(part.row_lower, part.row_upper, horizon),
        whole=True,
    )
    model.setOptionValue("mip_rel_gap", 0.0)
    if most_nodes:
        model.setOptionValue("mip_max_nodes", most_nodes)
    status = highs.run(model, seconds)
    if status == highs.Status.kInfeasible:
        return None, math.inf
    info, solution = model.getInfo(), model.getSolution()
    believed = cost_unit == 1 and status in (highs.Status.kOptimal, highs.Status.kTimeLimit)
    believed = believed and abs(info.mip_dual_bound) < 1e13
    least = math.ceil(info.mip_dual_bound - 0.25) if believed else -math.inf
    if not solution.value_valid:
        return None, least
    found = rounded(np.array(solution.col_value))
    point = point.astype(found.dtype)
    point[free] = found
    return point, least


def _without_far(lower: Exact, upper: Exact, horizon: int) -> tuple[highs.Floats, highs.Floats]:
    return (
        np.where(lower < -horizon, -np.inf, lower.astype(float)),
        np.where(upper > horizon, np.inf, upper.astype(float)),
    )


def _search_exactly(program: Program, relaxation: Relaxation, outcome: Outcome, clock: Clock) -> Outcome:
    """Branch and bound on exact bounds, for numbers that are beyond the search by HiGHS."""
    pending = [(program, relaxation.bound.least_cost)]
    with suppress(OutOfTime):
        for _ in range(_MOST_EXACT_NODES):
            while pending and pending[-1][1] >= outcome.cost(program):
                pending.pop()
            if not pending:
                break
            part = pending[-1][0]
            found = relax(part, clock)
            pending.pop()
            if isinstance(found, Relaxation):
                outcome = outcome.offered(program, found.point)
                pending += _branches(part, found, outcome.cost(program))
    least = min([outcome.cost(program), *(least for _, least in pending)])
    return replace(outcome, least_cost=least, exact=True) if least >= outcome.least_cost else outcome


def _branches(program: Program, found: Relaxation, to_beat: float) -> list[tuple[Program, int]]:
    """Two halves, the nearer one last."""
    least = found.bound.least_cost
    if least >= to_beat or not (program.lower < program.upper).any():
        return []
    if to_beat < math.inf:
        program = found.bound.confine(program, int(to_beat) - 1)
    free = program.lower < program.upper
    if not free.any():
        return [(program, least)]
    column = np.where(free, np.abs(found.fraction), -1).argmax()
    rounded_up = bool(found.fraction[column] < 0)
    split = min(max(found.point[column] - rounded_up, program.lower[column]), program.upper[column] - 1)
    chosen = np.arange(len(free)) == column
    below = replace(program, upper=np.where(chosen, np.array([split]), program.upper))
    above = replace(program, lower=np.where(chosen, np.array([split + 1]), program.lower))
    return [(half, least) for half in ((below, above) if rounded_up else (above, below))]
