"""Where `solve` hands over a system that has requests to meet, or sums valued in tranches."""

from solver import engines
from solver.carrying import Start
from solver.clock import Clock
from solver.flow.reduction import Reduction
from solver.preferences.requests import solve_for_requests
from solver.preferences.steps import check_steps
from solver.preferences.value import best_value
from solver.problem import Problem
from solver.result import Result


def solve_with_preferences(
    problem: Problem,
    reduction: Reduction | None,
    previous: Result | None,
    start: Start | None,
    engine: str,
    clock: Clock,
) -> Result:
    check_steps(problem)
    network = None if engine == engines.HIGHS else reduction
    if problem.system.goal == "requests":
        return solve_for_requests(problem, network, previous, start, engine, clock)
    return best_value(problem, network, start, engine, clock)
