"""Goal `requests`: prices, then whole steps, then the best objective with the requested sums settled."""

from dataclasses import replace
from decimal import Decimal

import numpy as np

from solver.arrays import Ints
from solver.carrying import Start, carry
from solver.clock import Clock, OutOfTime
from solver.errors import CheckError
from solver.exact import Exact, narrowed
from solver.preferences import newton
from solver.preferences.check import distance_from_shares, is_balanced
from solver.preferences.frame import Frame
from solver.preferences.rounding import Settled, round_by_flow
from solver.preferences.scaling import refine_prices
from solver.preferences.shares import Shares, request_prices
from solver.preferences.value import any_plan, best_value
from solver.problem import Problem, same_cells
from solver.reduction import Reduction
from solver.result import Check, Method, Result
from solver.verification import Plan, check_plan

_BALANCED = "Exact prices on the limits show that each requested sum is within one step of its best share."
_NO_ROUNDING = "The best shares are fractions that the limits do not allow to be simply rounded."


def solve_for_requests(
    problem: Problem,
    reduction: Reduction | None,
    previous: Result | None,
    start: Start | None,
    engine: str,
    clock: Clock,
) -> Result:
    """`reduction` is None where HiGHS is to solve it. `start` holds the amounts of `previous`."""
    shares = Shares.of(Frame.of(problem, reduction))
    try:
        found = _settle(shares, previous, None if start is None else start.amounts, engine, clock)
    except OutOfTime:
        return Result(problem.system, "stopped", "flow" if reduction else "lp", engine)
    if isinstance(found, Result):
        return found
    prices, settled = found
    amounts, valued = settled.amounts, None
    if _leaves_a_choice(shares, settled, start):
        within = shares.frame.narrowed(settled.lower, settled.upper)
        valued = best_value(within, reduction, start and Start(start.amounts), engine, clock)
        if valued.status == "unbounded":
            return valued
        if valued.status == "infeasible":
            raise CheckError("the settled requests leave no plan")
        amounts = amounts if valued.amounts is None else valued.amounts
    clock.report("Checking the result")
    return _checked(shares, check_plan(problem, amounts), prices, settled, valued, engine)


def _settle(
    shares: Shares, previous: Result | None, before: Ints | None, engine: str, clock: Clock
) -> tuple[Exact, Settled] | Result:
    """The prices and the requested sums, or the result that says why there is no plan."""
    frame = shares.frame

    def whole(prices: Exact) -> Settled | None:
        if frame.reduction:
            return round_by_flow(shares, prices, engine, clock)
        from solver.preferences.whole_steps import round_by_highs

        return round_by_highs(shares, prices, before, clock)

    if len(frame.problem.self_conflicts):
        return any_plan(frame.problem, frame.reduction, engine, clock)
    guess = None if previous is None else _carried_prices(previous, shares)
    if previous and guess is not None and before is not None and _stands(previous, frame.problem, before):
        searched = previous.method == "milp"
        if settled := whole(guess) if frame.reduction else Settled.at(shares, before, searched):
            return guess, settled
    if newton.suits(shares):
        prices, exact = newton.newton_prices(shares, guess, clock)
        if prices is not None and exact and (settled := whole(prices)):
            return prices, settled
        guess = guess if prices is None else prices
    known = any_plan(frame.problem, frame.reduction, engine, clock)
    if known.amounts is None:
        return known
    prices = refine_prices(shares, known.amounts if before is None else before, guess, engine, clock)
    if settled := whole(prices):
        return prices, settled
    if frame.reduction:
        raise CheckError("the shares cannot be rounded to whole steps")
    from solver.preferences.whole_steps import search_further

    return prices, search_further(shares, prices, known.amounts, before, clock)


def _carried_prices(previous: Result, shares: Shares) -> Exact | None:
    old, problem = request_prices(previous), shares.frame.problem
    if old is None:
        return None
    # In the problem's own unit, `carry` only moves them to their new rows.
    values = replace(old, unit=problem.valuation.unit, scale=1)
    unbounded = replace(problem, lower=np.zeros_like(problem.lower), upper=np.zeros_like(problem.upper))
    start = carry(replace(previous, prices=values), unbounded)
    if start is None or start.prices is None:
        return None
    prices, shift = start.prices[shares.frame.rows], shares.bits - old.scale.bit_length() + 1
    return narrowed((prices.astype(object) << max(shift, 0)) >> max(-shift, 0)) if shift else prices


def _stands(previous: Result, problem: Problem, before: Ints) -> bool:
    """Whether the previous plan was the best for these very limits and requests."""
    old, new = previous.system.limits, problem.system.limits
    if previous.status != "optimal" or previous.amounts is None or len(old) != len(new):
        return False
    columns = ("max", "min", "target", "where")
    return (
        all(np.array_equal(getattr(old, name), getattr(new, name)) for name in columns)
        and old.priority.values == new.priority.values
        and np.array_equal(old.priority.index, new.priority.index)
        and same_cells(previous.system, problem.system)
        and np.array_equal(previous.amounts, before)
    )


def _leaves_a_choice(shares: Shares, settled: Settled, start: Start | None) -> bool:
    frame = shares.frame
    if not (settled.lower < settled.upper)[: frame.cell_count].any():
        return False
    return start is not None or len(frame.problem.system.costs) > 0 or not newton.suits(shares)


def _checked(
    shares: Shares, plan: Plan, prices: Exact, settled: Settled, valued: Result | None, engine: str
) -> Result:
    frame = shares.frame
    gap, message, proved, sentence = None, "", True, _BALANCED
    if not is_balanced(shares, plan, prices):
        if frame.reduction:
            raise CheckError("the prices do not show that the requests are met as well as they can be")
        near, distance = distance_from_shares(shares, plan, prices)
        proved, message = False, _NO_ROUNDING
        if settled.proved:
            sentence = (
                "That no plan in whole steps misses less rests on the search by HiGHS, in floating point."
            )
        elif near:
            sentence = "In floating point, each requested sum is within a step or a millionth of its share."
        else:
            gap, sentence = distance, "This plan is not proved to miss the requests least."
    statements = [plan.statement, sentence]
    finished = valued is None or valued.status == "optimal"
    if valued is not None and len(frame.problem.system.costs):
        proved = proved and valued.check.proved
        last = (
            valued.check.statements[-1] if valued.check.statements else "Time ran out before the objective."
        )
        statements.append(f"With the requested sums settled: {last[0].lower()}{last[1:]}")
        gap = valued.gap if gap is None else gap
    searched = settled.searched or (valued is not None and valued.method == "milp")
    method: Method = "flow" if frame.reduction else "milp" if searched else "lp"
    unfinished = not finished and len(frame.problem.system.costs) > 0
    return Result(
        frame.problem.system,
        "feasible" if gap is not None or unfinished else "optimal",
        method,
        engine,
        amounts=plan.amounts,
        objective=plan.objective,
        criteria_totals=plan.criteria_totals,
        gap=Decimal(1) if gap is None and unfinished else gap,
        message=" ".join(filter(None, [message, valued and valued.message])),
        check=Check(proved, tuple(statements)),
        details=shares.details(prices),
    )
