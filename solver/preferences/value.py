"""The best objective within a problem's bounds, tranches included, checked exactly."""

from dataclasses import replace

import numpy as np

from solver.carrying import Start
from solver.clock import Clock, OutOfTime
from solver.errors import CheckError
from solver.flow.reduction import Reduction
from solver.preferences import steps
from solver.preferences.frame import Frame
from solver.problem import Problem
from solver.result import Result
from solver.solving import solve_for_value
from solver.system import Costs
from solver.valuation import value_costs
from solver.verification import check_plan, proved_result


def best_value(
    problem: Problem, reduction: Reduction | None, start: Start | None, engine: str, clock: Clock
) -> Result:
    """`reduction` is None where HiGHS is to solve it."""
    if not problem.stepped:
        return solve_for_value(problem, reduction, start, engine, clock)
    eventual = steps.eventual_costs(problem)
    if (problem.open_cells & (eventual < 0)).any():
        far_out = replace(problem, valuation=replace(problem.valuation, cost=eventual))
        return solve_for_value(far_out, reduction, None, engine, clock)
    if start is None and (problem.open_cells & (eventual == 0)).any():
        start = Start(np.zeros(len(problem.floor), np.int64))
    result = None if len(problem.self_conflicts) else _by_tranches(problem, reduction, start, engine, clock)
    if result is not None:
        return result
    result = any_plan(problem, reduction, engine, clock)
    return result if result.amounts is None else Result(problem.system, "stopped", result.method, engine)


def any_plan(problem: Problem, reduction: Reduction | None, engine: str, clock: Clock) -> Result:
    """A plan whose objective means nothing, or the proof that there is none."""
    system = problem.system.changed(costs=Costs.none(len(problem.system.dimensions)))
    costless = replace(problem, system=system, valuation=value_costs(system))
    return replace(solve_for_value(costless, reduction, None, engine, clock), system=problem.system)


def _by_tranches(
    problem: Problem, reduction: Reduction | None, start: Start | None, engine: str, clock: Clock
) -> Result | None:
    frame = Frame.of(problem, reduction)
    pieces = steps.pieces_of(frame, None if start is None else start.amounts)
    try:
        if reduction:
            answer = steps.solve_by_flow(frame, pieces, start, engine, clock)
        else:
            answer = steps.solve_by_highs(frame, pieces, start, clock)
    except OutOfTime:
        return Result(problem.system, "stopped", "flow" if reduction else "lp", engine)
    if answer is None or answer.amounts is None or answer.prices is None:
        return None
    clock.report("Checking the result")
    plan = check_plan(problem, answer.amounts)
    cost, slack = steps.cost_and_shortfall(frame, pieces, plan, answer.prices)
    if slack < 0:
        raise CheckError("the prices bound the objective on the wrong side")
    return proved_result(problem, answer, engine, plan, cost, slack)
