"""What a step up or down costs each item at the plan's prices, and how many such steps there is room for.

Items are the cells, then the constrained rows. A *key* names one side of an item: the item's own number for a
rise, or its ceiling, and that plus the number of items for a fall, or its minimum.
"""

import math
from bisect import bisect_left, bisect_right
from dataclasses import dataclass, replace
from decimal import Context, Decimal

import numpy as np

from solver.explanation.bounds import LOOSER, bounds_at, plain, plan_of, whole_reduction
from solver.explanation.findings import Bound
from solver.goals.forest import RowForest
from solver.goals.requests.shares import Shares, request_prices
from solver.goals.tranches import curves
from solver.linear.program import Matrix
from solver.model.amounts import EXACT
from solver.model.arrays import Ints, Mask
from solver.model.exact import UNLIMITED, Exact, exact_array, int64_if_fits, plus, rounded, times
from solver.result import Result

_SLOPE_DIGITS = Context(prec=6)


@dataclass(frozen=True, eq=False)
class Rates:
    """The reduced cost and the room of every move away from a plan, as arrays by key."""

    forest: RowForest
    rate: Exact
    """In `unit / scale`. A step past a bound gains at most the negative of its rate."""
    slack: Ints
    """Steps to the bound, or UNLIMITED."""
    span: Ints
    """Steps for which the item's own cost stays the same, or UNLIMITED."""
    unit: Decimal
    scale: int = 1
    """Always 1 on a network."""

    @classmethod
    def of(cls, result: Result) -> "Rates":
        forest = RowForest.of(result.problem, whole_reduction(result))
        values = forest.totals(plan_of(result))
        slack = np.append(_distance(forest.upper, values), _distance(-forest.lower, -values))
        if result.system.goal == "requests":
            return _of_requests(result, forest, slack)
        assert result.prices is not None
        slopes, span = own_slopes(forest, values)
        by_row, scale = result.prices.values[forest.rows], result.prices.scale
        if forest.reduction and scale != 1:
            # A network has whole prices, so fractions from HiGHS are only a first guess at them.
            by_row, scale = int64_if_fits(by_row.astype(object) // scale), 1
        prices = forest.item_prices(by_row)
        rate = plus(times(slopes, scale), np.append(-prices, prices))
        return cls(forest, int64_if_fits(rate), slack, span, result.prices.unit, scale)

    @property
    def room(self) -> Ints:
        return np.minimum(self.slack, self.span)

    def keys(self, rows: Ints, is_min: Mask) -> Ints:
        return self.forest.items_of_rows[rows] + len(self.forest.lower) * is_min

    def loosened(self, key: int) -> tuple[Bound, int]:
        """The bound that a key names, and its value one step further out."""
        is_min, item = divmod(key, len(self.forest.lower))
        [bound] = bounds_at(
            self.forest.problem.system, self.forest.rows_of_items[[item]], np.array([is_min], bool)
        )
        return bound, bound.value + LOOSER[bound.side]

    def matrix(self, keys: Ints) -> Matrix:
        """A column for each of these moves. Moves fit together where every row adds up to 0."""
        falls, items = np.divmod(keys, len(self.forest.lower))
        matrix = self.forest.matrix(items)
        return replace(matrix, values=matrix.values * (1 - 2 * falls)[matrix.columns])

    def per_unit(self, gain: int) -> Decimal:
        worth = EXACT.multiply(self.unit, gain)
        return plain(_SLOPE_DIGITS.plus(worth) if self.forest.problem.system.goal == "requests" else worth)


def own_slopes(forest: RowForest, values: Exact) -> tuple[Exact, Ints]:
    """By key: the integer cost of the next step, and for how many steps that stays so."""
    count = len(values)
    cost = np.append(forest.problem.cost, np.zeros(len(forest.rows), np.int64))
    slopes, span = np.append(cost, -cost), np.full(2 * count, UNLIMITED)
    keys, extra = [], []
    for row, (ends, costs) in curves(forest.problem).items():
        turns = [turn for turn in range(len(ends)) if costs[turn] != costs[turn + 1]]
        ends, costs = [ends[turn] for turn in turns], [costs[0], *(costs[turn + 1] for turn in turns)]
        item = int(forest.items_of_rows[row])
        value = int(values[item])
        above, below = bisect_right(ends, value), bisect_left(ends, value)
        keys += [item, item + count]
        extra += [costs[above], -costs[below]]
        span[item] = min(ends[above] - value, UNLIMITED - 1) if above < len(ends) else UNLIMITED
        span[item + count] = value - ends[below - 1] if below else UNLIMITED
    if keys:
        with_tranches = plus(slopes[keys], exact_array(extra))
        slopes = slopes.astype(np.result_type(slopes, with_tranches))
        slopes[keys] = with_tranches
    return slopes, span


def _distance(bound: Ints, values: Exact) -> Ints:
    finite = bound < UNLIMITED
    return np.where(finite, np.minimum(bound * finite - values, UNLIMITED - 1), UNLIMITED).astype(np.int64)


def _of_requests(result: Result, forest: RowForest, slack: Ints) -> Rates:
    """From the slopes of the miss where amounts may be fractions: rounding to steps would only add noise."""
    prices, shares = request_prices(result), Shares.of(forest)
    assert prices is not None
    price = forest.item_prices(prices.values[forest.rows]).astype(float) / prices.scale
    slope = np.zeros(len(price))
    ends = ((bound.astype(float) - shares.target) / shares.give for bound in (shares.lower, shares.upper))
    slope[shares.items] = np.clip(price[shares.items], *ends)
    rise = slope - price
    rise[np.abs(rise) * prices.scale <= shares.negligible + 2] = 0
    rate = np.append(rise, -rise)
    rate[slack > 0] = rate[slack > 0].clip(min=0)
    places = math.floor(math.log10(np.abs(rise).max(initial=0) or 1)) - 12
    endless = np.full(len(slack), UNLIMITED)
    return Rates(
        forest, rounded(rate * 10.0**-places), endless * (slack > 0), endless, Decimal(1).scaleb(places)
    )
