"""Independent re-solves on SciPy, with single bounds moved or dropped."""

import copy
import itertools
import math
import os
import random
from fractions import Fraction

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp

from tests.solver.documents import crossing_document, flat, limit, random_document, selector, solved
from tests.solver.goals.references import Preferences, cell_wheres, tranche_document

DEPTH = int(os.environ.get("PROPERTY_DEPTH", 1))
KINDS = {
    "nested": lambda seed: random_document(seed, most_cells=20),
    "crossing": crossing_document,
    "tranches": tranche_document,
    "tranches-crossing": lambda seed: tranche_document(seed, crossing=True),
}


def with_plans(make, count, **options):
    """Documents that have a best plan, with their results."""
    results = ((document, solved(document, **options)) for document in map(make, itertools.count()))
    return itertools.islice((pair for pair in results if pair[1].status == "optimal"), count * DEPTH)


def without_plans(make, count):
    documents = (squeezed(make(seed), seed) if seed % 3 else make(seed) for seed in itertools.count())
    results = ((document, solved(document)) for document in documents)
    return itertools.islice((pair for pair in results if pair[1].status == "infeasible"), count * DEPTH)


def squeezed(document, seed):
    """With some limits moved up or down as a whole, and now and then one side alone."""
    rng = random.Random(seed)
    for entry in document["limits"]:
        shift = rng.choice([-5, -2, -1, 1, 3, 9]) if rng.random() < 0.35 else 0
        for side in ("min", "max"):
            if entry[side] is not None and rng.random() < 0.95:
                entry[side] += shift
    return document


def grid_document(seed):
    """Rows against columns on a sparse grid, where conflicts have several minimums and several ceilings."""
    rng = random.Random(seed)
    names = {name: [f"{name}{number}" for number in range(7)] for name in "ab"}
    cells = rng.sample(list(itertools.product(*names.values())), rng.randint(12, 22))
    limits = [
        {"where": {"a": code}, "min": rng.randint(3, 9), "max": None} for code in {a: 0 for a, _ in cells}
    ]
    limits += [{"where": {"b": code}, "min": None, "max": rng.randint(5, 10)} for code in names["b"]]
    for a, b in rng.sample(cells, 8):
        low, high = rng.choice([(None, 4), (None, 2), (2, None), (1, 5), (-1, None)])
        limits.append({"where": {"a": a, "b": b}, "min": low, "max": high})
    dimensions = [{"name": name, "elements": codes} for name, codes in names.items()]
    return {"decimals": 0, "dimensions": dimensions, "cells": cells, "limits": limits}


def overlapping_document(seed):
    """Each cell lies under several of six limits, so conflicts need multipliers, or whole steps."""
    rng, names = random.Random(seed), "abcdef"
    groups = rng.sample(
        [*itertools.combinations(names, 2), *itertools.combinations(names, 3)], rng.randint(5, 9)
    )
    sizes = [rng.randint(3, 7) for _ in names]
    sides = [rng.choice([(size, None), (None, size), (size, size), (size, size)]) for size in sizes]
    return {
        "decimals": 0,
        "dimensions": flat(**dict.fromkeys(names, ("in", "out"))),
        "cells": [["in" if name in group else "out" for name in names] for group in groups],
        "limits": [limit(*pair, **{name: "in"}) for name, pair in zip(names, sides, strict=True)],
    }


class Reference(Preferences):
    def __init__(self, document):
        super().__init__(document)
        own = cell_wheres(document)
        self.select = selector(document)
        self.named = {
            row: own.index(entry["where"])
            for row, entry in enumerate(document["limits"])
            if entry["where"] in own
        }

    def moved(self, *bounds):
        """A copy with each (row, side, value) set. None drops a bound."""
        other = copy.copy(self)
        other.rows, other.floor = list(self.rows), list(self.floor)
        for row, side, value in bounds:
            cells, low, high = other.rows[row]
            if side == "max":
                other.rows[row] = cells, low, math.inf if value is None else value
                continue
            other.rows[row] = cells, -math.inf if value is None else value, high
            if row in self.named:
                other.floor[self.named[row]] = value or 0
        return other

    def loosened(self, bound, steps):
        return self.moved((bound.row, bound.side, bound.value + (steps if bound.side == "max" else -steps)))

    def with_sum(self, cells, low=-math.inf, high=math.inf):
        other = self.moved()
        other.rows.append((cells, low, high))
        return other

    def bounds(self):
        sides = (
            (row, side, value)
            for row, (_, *pair) in enumerate(self.rows)
            for side, value in zip(("min", "max"), pair, strict=True)
        )
        return [bound for bound in sides if abs(bound[2]) < math.inf]

    def is_floor(self, row, side, value):
        return side == "min" and row in self.named and value < 0

    def only(self, members):
        """These bounds alone, over the cells' floors."""
        kept = {(bound.row, bound.side) for bound in members}
        others = (bound for bound in self.bounds() if bound[:2] not in kept and not self.is_floor(*bound))
        return self.moved(*((row, side, None) for row, side, _ in others))

    def has_plan(self):
        return self.least_change(lambda *bound: False) is not None

    def value(self):
        """The best objective, as something to be made large; None without a plan."""
        count, own = len(self.cells), np.eye(len(self.tranches))
        rows = [([*cells, *[0] * len(own)], low, high) for cells, low, high in self.rows]
        for (cells, lines), column in zip(self.tranches, own, strict=True):
            rows += [([*(-slope * np.array(cells)), *column], offset, math.inf) for slope, offset in lines]
        point = _minimise([*self.cost, *[1] * len(own)], rows, self.floor + [-math.inf] * len(own), count)
        return None if point is None else -self.sign * Fraction(self.objective(point))

    def least_change(self, is_soft, below_zero=False):
        bounds, count = self.bounds(), len(self.cells)
        floor, rows = list(self.floor), []
        for (row, side, value), own in zip(bounds, np.eye(len(bounds)), strict=True):
            sign, soft = (1 if side == "min" else -1), is_soft(row, side, value)
            rows.append(([*(sign * np.array(self.rows[row][0])), *(soft * own)], sign * value, math.inf))
            if soft and side == "min" and row in self.named:
                floor[self.named[row]] = -5_000 if below_zero or value < 0 else 0
        point = _minimise(
            [0] * count + [1] * len(bounds), rows, floor + [0] * len(bounds), count + len(bounds)
        )
        return None if point is None else sum(point[count:])


def _minimise(cost, rows, floor, whole):
    """The first `whole` columns of a best point, which must be integers. Most relaxations already are."""
    if any(low > high for _, low, high in rows):
        return None
    rows = [*rows, ([0] * len(cost), 0, 0)]
    constraint = LinearConstraint(*(np.array(part, float) for part in zip(*rows, strict=True)))
    ceiling = np.where(np.arange(len(cost)) < whole, 10**8, np.inf)
    for integers in (0, whole):
        found = milp(
            np.array(cost, float),
            constraints=constraint,
            integrality=np.arange(len(cost)) < integers,
            bounds=Bounds(floor, ceiling),
            options={"mip_rel_gap": 0, "presolve": False},
        )
        assert found.status in (0, 2), found.message
        if found.status:
            return None
        if np.allclose(found.x[:whole], np.rint(found.x[:whole]), rtol=0, atol=1e-7):
            break
    return [round(value) for value in found.x[:whole]]
