"""Answers for requests and tranches that share no code with the solver."""

import itertools
import math
import random
from fractions import Fraction

import clarabel
import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp

from tests.solver.documents import cells_of, crossing_document, random_document, selector
from tests.solver.oracle import Model, exactly


class Preferences(Model):
    """Adds requests, as (cells, target, weight), and tranches, as (cells, lines below the cost)."""

    def __init__(self, document):
        costs, select = document.get("costs", []), selector(document)
        super().__init__(document | {"costs": [cost for cost in costs if "steps" not in cost]})
        self.requests = []
        for limit in document["limits"]:
            if limit.get("target") is not None:
                target = int(exactly(limit["target"]) / self.step)
                weight = exactly(limit.get("priority", 1)) / max(abs(target), 1)
                self.requests.append((select(limit["where"]), target, weight))
        weights = {entry["name"]: exactly(entry["weight"]) for entry in document.get("criteria", [])}
        self.tranches = [
            (select(cost["where"]), self._lines(cost["steps"], weights.get(cost.get("criterion"), 1)))
            for cost in costs
            if "steps" in cost
        ]

    def _lines(self, steps, weight):
        lines, start, reached = [], 0, 0
        for tranche in steps:
            slope = self.sign * weight * exactly(tranche["value"])
            lines.append((slope, reached - slope * start))
            end = exactly(tranche.get("up_to", 0)) / self.step
            start, reached = end, reached + slope * (end - start)
        return lines

    def requested_sums(self, plan):
        return [sum(itertools.compress(plan, cells)) for cells, _, _ in self.requests]

    def miss(self, plan):
        pairs = zip(self.requested_sums(plan), self.requests, strict=True)
        return sum(weight * (total - target) ** 2 for total, (_, target, weight) in pairs)

    def objective(self, plan):
        in_tranches = sum(
            max(slope * sum(itertools.compress(plan, cells)) + offset for slope, offset in lines)
            for cells, lines in self.tranches
        )
        return super().objective(plan) + self.sign * self.step * in_tranches

    def _inequalities(self):
        """Each as (row, least), for row · plan ≥ least."""
        rows = [(row, low) for row, low, _ in self.rows if low > -math.inf]
        return rows + [([-entry for entry in row], -high) for row, _, high in self.rows if high < math.inf]

    def _quadratic(self):
        cells = np.array([cells for cells, _, _ in self.requests], object).reshape(-1, len(self.cells))
        weights = np.array([2 * weight for _, _, weight in self.requests], object)
        targets = np.array([target for _, target, _ in self.requests], object)
        return (cells.T * weights) @ cells, -(cells.T @ (weights * targets))

    def exact_shares(self):
        """The requested sums of the best plan in fractions of a step, or None if there is no such plan."""
        square, linear = self._quadratic()
        floor, rows = np.array(self.floor, object), self._inequalities()
        matrix = np.array([row for row, _ in rows], object).reshape(-1, len(floor))
        least = np.array([least for _, least in rows], object)
        conditions = np.block([[square, -matrix.T], [matrix, np.zeros((len(rows), len(rows)), object)]])
        point = lemke(conditions, np.append(linear + square @ floor, matrix @ floor - least))
        return None if point is None else self.requested_sums(floor + point[: len(floor)])

    def shares_by_clarabel(self):
        square, linear = (np.array(part, float) for part in self._quadratic())
        rows = self._inequalities() + list(zip(np.eye(len(self.cells)), self.floor, strict=True))
        matrix, least = (-np.array(column, float) for column in zip(*rows, strict=True))
        settings = clarabel.DefaultSettings()
        settings.verbose, settings.tol_gap_abs, settings.tol_gap_rel = False, 1e-11, 1e-11
        cones = [clarabel.NonnegativeConeT(len(rows))]
        found = clarabel.DefaultSolver(
            sparse.triu(square, format="csc"), linear, sparse.csc_matrix(matrix), least, cones, settings
        ).solve()
        return self.requested_sums(found.x) if "Solved" in str(found.status) else None

    def settle(self, plan):
        """Holds every requested sum where the plan has it."""
        for (cells, _, _), total in zip(self.requests, self.requested_sums(plan), strict=True):
            self.rows.append((cells, total, total))

    def best_plan(self, ceiling=2_000, previous=None, objective=None):
        """Given an objective: of the plans that reach it, one that moves the least from `previous`."""
        count, extra = len(self.cells), len(self.tranches)
        if any(low > high for _, low, high in self.rows):
            return None
        rows = [LinearConstraint(row + [0] * (count + extra), low, high) for row, low, high in self.rows]
        for (cells, lines), own in zip(self.tranches, np.eye(extra), strict=True):
            rows += [
                LinearConstraint([*(-float(slope) * np.array(cells)), *[0] * count, *own], float(offset))
                for slope, offset in lines
            ]
        cost = np.concatenate([self.cost.astype(float), np.zeros(count), np.ones(extra)])
        if objective is not None:
            same, rest = np.eye(count), np.zeros((count, extra))
            rows += [
                LinearConstraint(cost, ub=float(self.sign * objective / self.step) + 1e-4),
                LinearConstraint(np.hstack([same, same, rest]), lb=previous),
                LinearConstraint(np.hstack([same, -same, rest]), ub=previous),
            ]
            cost = np.repeat([0.0, 1.0, 0.0], [count, count, extra])
        found = milp(
            cost,
            constraints=rows,
            integrality=np.arange(len(cost)) < count,
            bounds=Bounds(
                self.floor + [0] * count + [-np.inf] * extra,
                np.repeat([ceiling, np.inf], [count, count + extra]),
            ),
            options={"mip_rel_gap": 0, "presolve": False},
        )
        assert found.status in (0, 2), found.message
        return None if found.status else [round(amount) for amount in found.x[:count]]

    def best(self):
        near = self.best_plan()
        if near is None:
            return "infeasible", None
        bounded = self.objective(near) == self.objective(self.best_plan(4_000))
        return ("optimal", self.objective(near)) if bounded else ("unbounded", None)


def lemke(matrix, offsets):
    """z ≥ 0 with w = matrix z + offsets ≥ 0 and w · z = 0, by complementary pivoting in fractions."""
    size = len(offsets)
    table = [
        [
            Fraction(entry)
            for entry in (offsets[row], *(int(row == at) for at in range(size)), *-matrix[row], -1)
        ]
        for row in range(size)
    ]
    basis, artificial = list(range(1, size + 1)), 2 * size + 1
    row, entering = min(range(size), key=lambda row: table[row][: size + 1]), artificial
    while min(offsets) < 0:
        pivot = table[row] = [entry / table[row][entering] for entry in table[row]]
        filled = [column for column, entry in enumerate(pivot) if entry]
        for other in table:
            if other is not pivot and (factor := other[entering]):
                for column in filled:
                    other[column] -= factor * pivot[column]
        leaving, basis[row] = basis[row], entering
        if leaving == artificial:
            break
        entering = leaving + size if leaving <= size else leaving - size
        rows = [row for row in range(size) if table[row][entering] > 0]
        if not rows:
            return None
        for column in range(size + 1):
            ratios = [table[row][column] / table[row][entering] for row in rows]
            rows = [row for row, ratio in zip(rows, ratios, strict=True) if ratio == min(ratios)]
            if len(rows) == 1:
                break
        row = rows[0]
    values = {column: table[row][0] for row, column in enumerate(basis)}
    return np.array([values.get(size + 1 + at, 0) for at in range(size)], object)


def cell_wheres(document):
    names = [dimension["name"] for dimension in document["dimensions"]]
    return [dict(zip(names, cell, strict=True)) for cell in cells_of(document)]


def _base(seed, crossing):
    return crossing_document(seed) if crossing else random_document(seed, most_cells=14)


def with_requests(seed, *, crossing=False, wide=False):
    """Requests on cells and on sums, some of them 0 or below. `wide` spreads them over 13 powers of ten."""
    rng, document = random.Random(seed), _base(seed, crossing)
    limits = {str(limit["where"]): limit for limit in document["limits"]}
    every_cell = rng.random() < 0.5
    for where in cell_wheres(document):
        if every_cell or rng.random() < 0.5:
            limits.setdefault(str(where), {"where": where})["target"] = rng.randint(-3, 20)
    for limit in limits.values():
        if "target" not in limit and rng.random() < 0.3:
            limit["target"] = rng.randint(-5, 40)
        if "target" in limit:
            limit["priority"] = rng.choice([1, 1, 1, 2, 0.25, 7.3, *([1e-6, 1e6] if wide else [])])
    factor = 10 ** rng.choice([3, 9, 12]) + 7 if wide else rng.choice([1, 1, 37])
    for limit in limits.values():
        for name in ("min", "max", "target"):
            if limit.get(name) is not None:
                limit[name] *= factor
        if wide and "target" in limit:
            limit["target"] //= 10 ** rng.choice([0, 0, 0, 3, 8, 12])
    return document | {"goal": "requests", "limits": list(limits.values())}


def with_tranches(document, seed):
    rng = random.Random(seed)
    wheres = [{}, *cell_wheres(document), *(limit["where"] for limit in document["limits"] * 2)]
    costs = list(document["costs"])
    for where in rng.choices(wheres, k=rng.randint(1, 5)):
        criterion = rng.choice(document["criteria"])
        falling = (document["sense"] == "max") == (criterion["weight"] > 0)
        values = sorted(rng.choices([-4, -1, 0, 1, 1.5, 3, 6], k=rng.randint(1, 4)), reverse=falling)
        ends = sorted(rng.sample(range(1, 25), len(values) - 1))
        steps = [{"up_to": end, "value": value} for end, value in zip(ends, values, strict=False)]
        costs.append(
            {"where": where, "criterion": criterion["name"], "steps": [*steps, {"value": values[-1]}]}
        )
    return document | {"costs": costs}


def tranche_document(seed, *, crossing=False):
    return with_tranches(_base(seed, crossing), seed)


def nudged(document, seed):
    """With one bound moved a little."""
    rng, limits = random.Random(seed), [dict(limit) for limit in document["limits"]]
    bounds = [(limit, side) for limit in limits for side in ("min", "max") if limit.get(side) is not None]
    for limit, side in rng.sample(bounds, min(len(bounds), 1)):
        limit[side] += rng.choice([-3, -1, 1, 2, 6])
    return document | {"limits": limits}
