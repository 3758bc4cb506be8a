"""Answers for a system file that share no code with the solver: a dense model on scipy."""

import itertools
import math
from fractions import Fraction

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp

from tests.solver.documents import cells_of, selector


def exactly(number):
    return Fraction(str(number))


class Model:
    """Amounts are in steps. `cost` is minimised."""

    def __init__(self, document):
        select, self.cells = selector(document), cells_of(document)
        self.step = Fraction(1, 10 ** document.get("decimals", 2))
        self.sign = -1 if document.get("sense") == "max" else 1
        names = [dimension["name"] for dimension in document["dimensions"]]
        self.floor = [0] * len(self.cells)
        self.rows = []
        for limit in document.get("limits", []):
            low, high = (
                None if limit.get(side) is None else int(exactly(limit[side]) / self.step)
                for side in ("min", "max")
            )
            self.rows.append(
                (
                    select(limit["where"]),
                    -math.inf if low is None else low,
                    math.inf if high is None else high,
                )
            )
            cell = tuple(limit["where"].get(name) for name in names)
            if cell in self.cells and low is not None:
                self.floor[self.cells.index(cell)] = low
        weights = {entry["name"]: exactly(entry["weight"]) for entry in document.get("criteria", [])}
        self.cost = np.array([Fraction(0)] * len(self.cells))
        for cost in document.get("costs", []):
            value = self.sign * exactly(cost["value"]) * weights.get(cost.get("criterion"), 1)
            self.cost = self.cost + np.array(select(cost["where"]), object) * value

    def objective(self, plan):
        return (
            self.sign * self.step * sum(cost * amount for cost, amount in zip(self.cost, plan, strict=True))
        )

    def holds(self, plan):
        above_floors = all(amount >= floor for amount, floor in zip(plan, self.floor, strict=True))
        return above_floors and all(
            low <= sum(itertools.compress(plan, row)) <= high for row, low, high in self.rows
        )

    def plan_of(self, result):
        dimensions = result.system.dimensions
        codes = [
            tuple(d.codes[leaf] for d, leaf in zip(dimensions, cell, strict=True))
            for cell in result.system.cells
        ]
        amounts = dict(zip(codes, result.amounts.tolist(), strict=True))
        return [amounts.get(cell, 0) for cell in self.cells]

    def best(self):
        """The status and the objective."""
        cost = np.append(self.cost.astype(float), np.zeros(len(self.cells)))
        plan = self._minimise(cost)
        if plan is None:
            return "infeasible", None
        if max(plan) > 1_000 and self.objective(self._minimise(cost, ceiling=4_000)) != self.objective(plan):
            return "unbounded", None
        return "optimal", self.objective(plan)

    def least_movement(self, previous, objective):
        count, identity = len(self.cells), np.eye(len(self.cells))
        cost = np.append(self.cost.astype(float), np.zeros(count))
        rows = [
            LinearConstraint(cost, ub=float(self.sign * objective / self.step)),
            LinearConstraint(np.hstack([identity, identity]), lb=previous),
            LinearConstraint(np.hstack([identity, -identity]), ub=previous),
        ]
        return movement(self._minimise(np.repeat([0.0, 1.0], count), rows), previous)

    def _minimise(self, cost, extra=(), ceiling=2_000):
        """Over the cells, and one more column for each that measures its movement."""
        count = len(self.cells)
        if any(low > high for _, low, high in self.rows):
            return None
        rows = [([0] * count, 0, 0), *self.rows]
        matrix, low, high = zip(*((row + [0] * count, low, high) for row, low, high in rows), strict=True)
        for whole in (False, True):
            found = milp(
                cost,
                constraints=[LinearConstraint(matrix, low, high), *extra],
                integrality=np.full(2 * count, whole),
                bounds=Bounds(self.floor + [0] * count, ceiling),
                options={"mip_rel_gap": 0, "presolve": False},
            )
            assert found.status in (0, 2), found.message
            if found.status or whole or np.abs(found.x - found.x.round()).max() < 1e-9:
                return None if found.status else [round(amount) for amount in found.x[:count]]


def movement(plan, previous):
    return sum(abs(new - old) for new, old in zip(plan, previous, strict=True))
