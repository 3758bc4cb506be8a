"""System → problem → network or program → answer → checked result."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from solver import capacity, engines
from solver.answer import Answer
from solver.carrying import Start, carry
from solver.clock import Clock, OutOfTime
from solver.errors import InputError
from solver.flow.colouring import Crossing
from solver.flow.method import solve_by_flow
from solver.flow.reduction import Reduction, reduce
from solver.presentation.description import crossing_sentence, name_of
from solver.problem import Problem, compile_problem, same_cells
from solver.result import Check, Method, Result
from solver.system import System
from solver.verification import check_plan, checked

DEFAULT_TIME_LIMIT = 60.0


def solve(
    system: System,
    *,
    engine: str | None = None,
    previous: Result | None = None,
    time_limit: float | None = DEFAULT_TIME_LIMIT,
    progress: Callable[[str], None] | None = None,
) -> Result:
    """The best plan, checked in exact arithmetic, or the reason why there is none.

    With `previous`, it is the best plan that moves the least from that one. A system that does not reduce
    goes to HiGHS whatever the engine. `time_limit` is in seconds; LEMON always finishes. `progress` is told
    each stage. Raises InputError for a system that cannot be solved exactly.
    """
    check_arguments(system, engine, time_limit)
    if previous is not None and not isinstance(previous, Result):
        raise InputError(f"previous: expected the result of a solve, found {type(previous).__name__}")
    engine = engine or engines.DEFAULT
    capacity.check_system(system)
    clock = Clock(time_limit, progress)
    clock.report("Building the network")
    problem, shape = _prepare(system, previous)
    reduction = shape if isinstance(shape, Reduction) else None
    engine = engine if reduction else engines.HIGHS
    start = carry(previous, problem) if previous else None
    clock.report("Solving")
    if system.goal == "requests" or system.costs.steps:
        from solver.preferences.method import solve_with_preferences

        result = solve_with_preferences(problem, reduction, previous, start, engine, clock)
    else:
        result = solve_for_value(problem, reduction, start, engine, clock)
    crossing = shape.rows if isinstance(shape, Crossing) else ()
    notes = (_ending(result, time_limit), result.message, crossing_sentence(problem, crossing))
    message = " ".join(filter(None, notes))
    if result.amounts is not None:
        # Explanations and the next solve read the same array.
        result.amounts.flags.writeable = False
    result = replace(result, crossing=crossing, message=message, seconds=clock.processor_seconds)
    return result.keep(problem, reduction)


def check_arguments(system: object, engine: str | None, time_limit: object) -> None:
    if not isinstance(system, System):
        raise InputError(f"expected a System, as solver.load gives, found {type(system).__name__}")
    engines.check_engine(engine or engines.DEFAULT)
    if time_limit is not None and not (isinstance(time_limit, int | float) and time_limit > 0):
        raise InputError(f"the time limit is a number of seconds above 0, not {time_limit!r}")


def solve_for_value(
    problem: Problem, reduction: Reduction | None, start: Start | None, engine: str, clock: Clock
) -> Result:
    """The best plan under the cells' own costs."""
    gaining = np.flatnonzero(problem.open_cells & (problem.cost < 0))
    if len(gaining):
        return _unbounded(problem, reduction, int(gaining[0]), engine, clock)
    if start is None and (problem.open_cells & (problem.cost == 0)).any():
        # Nothing else keeps a free cell with no ceiling from taking any amount at all.
        start = Start(np.zeros(len(problem.floor), np.int64))
    answer = _answer(problem, reduction, start, engine, clock)
    clock.report("Checking the result")
    return checked(problem, answer, engine)


def _prepare(system: System, previous: Result | None) -> tuple[Problem, Reduction | Crossing]:
    if previous is None or not same_cells(system, previous.system):
        problem = compile_problem(system)
        return problem, reduce(problem)
    problem, known = compile_problem(system, previous.problem), previous.reduction
    return problem, known if known and known.fits(problem) else reduce(problem)


def _answer(
    problem: Problem, reduction: Reduction | None, start: Start | None, engine: str, clock: Clock
) -> Answer:
    method: Method = "lp" if engine == engines.HIGHS else "flow"
    if len(problem.self_conflicts):
        return Answer("infeasible", method)
    try:
        if reduction and method == "flow":
            return solve_by_flow(problem, reduction, start, engine, clock)
        from solver.linear.method import solve_by_highs

        return solve_by_highs(problem, start, clock)
    except OutOfTime:
        return Answer("stopped", method)


def _unbounded(problem: Problem, reduction: Reduction | None, cell: int, engine: str, clock: Clock) -> Result:
    """A cell gains without end, so the only question is whether there is a plan at all."""
    costless = replace(
        problem, valuation=replace(problem.valuation, cost=np.zeros(len(problem.floor), np.int64))
    )
    answer = _answer(costless, reduction, Start(np.zeros(len(problem.floor), np.int64)), engine, clock)
    if answer.amounts is None:
        return checked(costless, answer, engine)
    check_plan(problem, answer.amounts)
    name = name_of(problem.system, problem.system.cells[cell])
    return Result(
        problem.system,
        "unbounded",
        answer.method,
        engine,
        unbounded_cell=cell,
        message=f"There is no best plan: more for {name} is always better, and no ceiling holds it.",
        check=Check(
            True, ("A plan exists, and one cell can rise from it without end, gaining all the way.",)
        ),
    )


def _ending(result: Result, time_limit: float | None) -> str:
    timed_out = time_limit is not None
    if result.status == "stopped":
        within = f" within the time limit of {time_limit:g} seconds" if timed_out else ""
        return f"No plan was found{within}, nor was it shown that none exists."
    if result.status == "feasible" and result.gap is not None:
        return f"The search stopped early: the best plan may be better by up to {result.gap.scaleb(2):f}%."
    return ""
