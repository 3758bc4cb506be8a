"""The plans that pass the requests by the least total, where minimums force some to be passed.

Each step above a request costs 1. By complementary slackness, the plans of least cost are just those in which
every cell and sum stands where its price allows: below its request at a price of 0, at it between 0 and 1,
above it at 1, and at a bound beyond those. So they can all be described by tighter limits.
"""

from dataclasses import replace

import numpy as np

from solver.clock import Clock, OutOfTime
from solver.flow.reduction import Reduction
from solver.goals.forest import RowForest, Tranches
from solver.goals.tranches import tranches_by_flow, tranches_by_highs
from solver.model.amounts import ABSENT
from solver.model.arrays import Ints
from solver.model.exact import UNLIMITED
from solver.model.system import Limits
from solver.problem.compiling import Problem


def within_least_excess(
    problem: Problem, reduction: Reduction | None, engine: str, asked: Ints, clock: Clock
) -> Limits:
    """`asked` has an amount or ABSENT for each limit. Every cell has a limit, and there must be a plan."""
    limits, forest = problem.system.limits, RowForest.of(problem, reduction)
    asked = np.append(asked, np.full(len(problem.wheres) - len(asked), ABSENT))
    request = asked[forest.rows_of_items]
    has_request = request != ABSENT
    turn = np.where(has_request, np.clip(request, forest.lower, forest.upper), forest.upper)
    tranches = _tranches(forest, turn, np.flatnonzero(has_request), np.maximum(asked, -UNLIMITED))
    if reduction:
        answer = tranches_by_flow(forest, tranches, None, engine, clock)
    else:
        answer = tranches_by_highs(forest, tranches, None, clock)
    if answer is None or answer.amounts is None or answer.prices is None or answer.status != "optimal":
        raise OutOfTime
    values, price = forest.totals(answer.amounts), forest.item_prices(answer.prices.values[forest.rows])
    one = answer.prices.scale
    lower = np.select([price > one, price > 0], [forest.upper, turn], forest.lower)
    upper = np.select([price < 0, price < one], [forest.lower, turn], forest.upper)
    if ((values < lower) | (values > upper)).any():
        # Without a network, the best plan in whole steps may have no such prices. Then its excess stands.
        lower, upper = forest.lower, np.maximum(turn, values)
    own = forest.rows_of_items < len(limits)
    least, most = limits.min.copy(), limits.max.copy()
    for column, bound in ((least, lower), (most, upper)):
        column[forest.rows_of_items[own]] = np.where(np.abs(bound) == UNLIMITED, ABSENT, bound)[own]
    return replace(limits, min=least, max=most)


def _tranches(forest: RowForest, turn: Ints, requested: Ints, worth: Ints) -> Tranches:
    """Each item free up to its turn, and after those each request's excess."""
    lower, upper = forest.finite_bounds(worth)
    count, turn = len(lower), np.clip(turn, lower, upper)
    return Tranches(
        np.append(np.arange(count), requested),
        np.append(lower, 0 * requested),
        np.append(turn, (upper - turn)[requested]),
        np.repeat([0, 1], [count, len(requested)]),
        np.append(np.zeros(count, np.int64), turn[requested]),
    )
