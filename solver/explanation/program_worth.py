"""What each bound is worth where there is no network.

One HiGHS model holds the moves away from the plan. Its answer for a bound counts only if exact arithmetic
confirms it; otherwise the loosened system is solved in whole steps.
"""

import math
from collections.abc import Callable
from functools import cached_property

import highspy
import numpy as np

from solver.clock import Clock
from solver.exact import UNLIMITED, Exact, dot, holding, largest, plus, rounded, times
from solver.explanation.rates import Rates
from solver.linear import highs

DENOMINATOR = 720720
"""Divisible by 1 to 16, so the usual prices come out exactly."""
_SLIGHTLY = 1e-4


class ProgramWorth:
    """`least` and `most`, by key, bound the gain from one step of loosening."""

    def __init__(self, rates: Rates, solved_gain: Callable[[int, Clock], int]) -> None:
        self._rates, self._solved_gain = rates, solved_gain
        self._smooth = rates.frame.problem.system.goal == "requests"
        self._keys = np.flatnonzero(rates.room > 0)
        self._cost_unit = max(largest(rates.rate) // 1000, 1) if self._smooth else rates.scale
        self._linear: set[int] = set()
        lost = self._lost(rates.rate)
        most = plus(np.maximum(-rates.rate, 0), np.array([lost], object)) // rates.scale
        self.most = holding(most, largest(most))
        self.least = np.zeros_like(self.most)

    def settle(self, key: int, clock: Clock) -> None:
        solution = self._with_column(key, 1, 0, clock)
        if self._smooth and solution:
            moves = np.array(solution.col_value)
            cost = self._costs(self._keys) @ moves[: len(self._keys)] + self._costs([key])[0] * moves[-1]
            gain: int | None = min(max(round(-cost * self._cost_unit), 0), int(self.most[key]))
        else:
            gain = self._confirmed_gain(key, solution) if solution else None
        self.least[key] = self.most[key] = self._solved_gain(key, clock) if gain is None else gain

    def reach(self, key: int, clock: Clock) -> int | None:
        """For how many steps the gain lasts where amounts may be fractions; 1 if it is not the same there."""
        if key not in self._linear:
            return 1
        span = int(self._rates.span[key])
        price = float(self.most[key]) - _SLIGHTLY
        solution = self._with_column(key, math.inf if span == UNLIMITED else span, price, clock)
        return None if solution is None else max(math.floor(solution.col_value[-1] + 1e-6), 1)

    def _lost(self, rate: Exact) -> int:
        """The most that any move within the present bounds can gain, in the unit of these rates."""
        keys = np.flatnonzero((rate < 0) & (self._rates.slack > 0))
        return -dot(rate[keys], self._furthest[keys]) if len(keys) else 0

    @cached_property
    def _furthest(self) -> Exact:
        """By key, how far a best plan may move once any one bound has been loosened by a step."""
        rates, problem = self._rates, self._rates.frame.problem
        furthest, cells = rates.slack.copy(), len(problem.floor)
        amounts = problem.floor + rates.slack[len(rates.frame.lower) :][:cells]
        implied = np.minimum(plus(problem.useful_ceiling, 1 - amounts), furthest[:cells])
        furthest[:cells] = np.where(problem.open_cells, UNLIMITED, implied)
        return furthest

    def _confirmed_gain(self, key: int, solution: highspy.HighsSolution) -> int | None:
        rates, count = self._rates, len(self._rates.frame.lower)
        values = rounded(np.array(solution.col_value))
        moves = np.zeros(2 * count, values.dtype)
        moves[self._keys] = values[: len(self._keys)]
        moves[key] += values[-1]
        allowed = np.minimum(rates.slack + (np.arange(2 * count) == key), rates.span)
        if ((moves < 0) | (moves > allowed)).any() or rates.frame.shortages(
            moves[:count] - moves[count:]
        ).any():
            moves = 0 * moves
        gain = max(-dot(rates.rate, moves) // rates.scale, 0)
        shift = rates.frame.item_prices(
            times(rounded(np.array(solution.row_dual) * DENOMINATOR), rates.scale)
        )
        rate = plus(times(rates.rate, DENOMINATOR), np.append(-shift, shift))
        lost, scale = self._lost(rate), rates.scale * DENOMINATOR
        most, rest = divmod(lost + max(-int(rate[key]), 0), scale)
        if gain < min(most, self.most[key]):
            return None
        if gain == most and not rest:
            self._linear.add(key)
        return gain

    def _costs(self, keys: np.ndarray | list[int]) -> highs.Floats:
        return self._rates.rate[keys].astype(float) / self._cost_unit

    @cached_property
    def _model(self) -> highspy.Highs:
        keys, room = self._keys, self._rates.room[self._keys]
        bounds = np.zeros(len(keys)), np.where(room == UNLIMITED, np.inf, room)
        balanced = np.zeros(len(self._rates.frame.rows))
        model = highs.model(self._rates.matrix(keys), self._costs(keys), bounds, (balanced, balanced))
        model.setOptionValue("presolve", "off")
        return model

    def _with_column(self, key: int, most: float, price: float, clock: Clock) -> highspy.HighsSolution | None:
        """The best moves when a last column passes this bound, at a price. None if there is no best."""
        model, column = self._model, self._rates.matrix(np.array([key]))
        entries = len(column.rows), column.rows.astype(np.int32), column.values.astype(float)
        model.addCol(self._costs([key])[0] + price, 0, most, *entries)
        try:
            return model.getSolution() if highs.run_to_end(model, clock) == highs.Status.kOptimal else None
        finally:
            # Deleting the column would lose the basis.
            model.changeColBounds(model.getNumCol() - 1, 0, 0)
