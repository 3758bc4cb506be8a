"""Numbers that floats round and int64 wraps."""

import copy
import itertools
import random
from dataclasses import replace
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest

import solver
from solver.errors import CheckError
from solver.flow.engines import ENGINES
from solver.verification import Answer, checked
from tests.solver.documents import (
    cost,
    flat,
    fractional_document,
    limit,
    random_document,
    section_5,
    solved,
    triangle,
)
from tests.solver.oracle import Model, exactly

TRILLION = 10**12


@pytest.mark.parametrize("engine", ENGINES)
class TestEveryEngine:
    def test_a_trillion_units_at_ten_million(self, engine):
        limits = [limit(low=TRILLION), limit(high="0.01", a="y")]
        document = {"dimensions": flat(a="xy"), "limits": limits, "costs": [cost(10**7), cost(-1, a="y")]}
        assert solved(document, engine=engine).objective == Decimal("9999999999999999999.99")

    def test_a_cost_of_nine_tenths(self, engine):
        document = {
            "dimensions": flat(a="xy"),
            "limits": [limit(low=3)],
            "costs": [cost(1, a="x"), cost(0.9, a="y")],
        }
        assert str(solved(document, engine=engine).objective) == "2.7"

    def test_a_tenth_and_two_tenths_fit_under_three_tenths(self, engine):
        limits = [limit(low=0.1, a="x"), limit(low=0.2, a="y"), limit(high=0.3)]
        assert solved({"dimensions": flat(a="xy"), "limits": limits}, engine=engine).amounts.tolist() == [
            10,
            20,
        ]

    @pytest.mark.parametrize(("spare", "status"), [(0, "optimal"), (-1, "infeasible")])
    def test_one_step_decides_among_quintillions(self, engine, spare, status):
        limits = [
            limit(low=10**18 + 1, a="x"),
            limit(low=2 * 10**18, a="y"),
            limit(high=3 * 10**18 + 1 + spare),
        ]
        result = solved({"decimals": 0, "dimensions": flat(a="xy", b="pq"), "limits": limits}, engine=engine)
        assert (result.status, result.check.proved) == (status, True)

    def test_costs_that_differ_in_the_thirtieth_digit(self, engine):
        costs = [cost(f"1.{digit:030}", a=code) for code, digit in zip("xyz", (2, 1, 3), strict=True)]
        result = solved(
            {"decimals": 0, "dimensions": flat(a="xyz"), "limits": [limit(low=7)], "costs": costs},
            engine=engine,
        )
        assert (result.status, result.amounts.tolist()) == ("optimal", [0, 7, 0])

    def test_ceilings_whose_sum_passes_int64(self, engine):
        limits = [*(limit(high=4 * 10**18, a=code) for code in "vwxyz"), limit(high=4 * 10**18)]
        costs = [cost(-value, a=code) for value, code in enumerate("vwxyz", 1)]
        result = solved(
            {"decimals": 0, "dimensions": flat(a="vwxyz"), "limits": limits, "costs": costs}, engine=engine
        )
        assert result.objective == -20 * 10**18

    def test_a_plan_too_large_to_hold_is_refused_with_the_cause(self, engine):
        limits = [limit(low=4 * 10**18, a=code) for code in "xyz"]
        with pytest.raises(solver.InputError, match="add up to more than"):
            solved({"decimals": 0, "dimensions": flat(a="xyz"), "limits": limits}, engine=engine)


def magnified(document, factor):
    larger = copy.deepcopy(document)
    for entry, side in itertools.product(larger["limits"], ("min", "max")):
        entry[side] = entry[side] and entry[side] * factor
    return larger


@pytest.mark.parametrize("seed", range(40))
def test_a_flow_systems_optimum_grows_with_its_bounds(seed):
    document, factor = random_document(seed), 10**15 + 37
    status, objective = Model(document).best()
    for engine in ("lemon", "highs") if solved(document).method == "flow" else ():
        result = solved(magnified(document, factor), engine=engine)
        assert (result.status, result.objective) == (status, objective and objective * factor)


@pytest.mark.slow
@pytest.mark.parametrize("make", [random_document, fractional_document])
@pytest.mark.parametrize("weight", [10**8, 10**28])
@pytest.mark.parametrize("seed", range(15))
def test_a_tiny_criterion_breaks_the_ties_of_a_large_one(seed, make, weight):
    """Any weight from 10^4 up ranks the plans of so small a system alike."""
    document = make(seed)
    document["limits"].append(limit(high=500))
    document["limits"] = list({str(entry["where"]): entry for entry in document["limits"]}.values())
    document["criteria"] = [{"name": "first", "weight": 10**4}, {"name": "second", "weight": 1}]
    model = Model(document)
    status, objective = model.best()
    document["criteria"][0]["weight"] = weight
    result = solved(document)
    assert result.status == status
    assert status != "optimal" or model.objective(model.plan_of(result)) == objective


@pytest.mark.slow
@pytest.mark.parametrize("size", [1, 10**9, TRILLION, 10**17])
@pytest.mark.parametrize("dear", [10, 10**7, 10**20])
def test_whole_steps_at_any_size(size, dear):
    rng = random.Random(size + dear)
    for _ in range(4):
        a, b, c = ceilings = [2 * size + rng.randint(1, 4) for _ in range(3)]
        document = triangle(
            [(None, ceiling) for ceiling in ceilings], [dear + rng.randint(0, 3) for _ in range(3)]
        )
        model = Model(document)
        # Every subdeterminant is 2 at most, so the best plan lies within 6 of the relaxation's corner.
        corner = ((a + b - c) // 2, (b + c - a) // 2, (a + c - b) // 2)
        near = itertools.product(*(range(amount - 6, amount + 8) for amount in corner))
        result = solved(document)
        assert result.status == "optimal"
        assert exactly(result.objective) == max(map(model.objective, filter(model.holds, near)))


def test_objectives_keep_more_than_28_digits():
    value, amount = "1234567.890123456789012345678901", "987654321098.76"
    result = solved({"dimensions": flat(a="x"), "limits": [limit(low=amount)], "costs": [cost(value)]})
    assert exactly(result.objective) == Fraction(value) * Fraction(amount)


class TestTheCheckRefuses:
    @pytest.fixture
    def result(self):
        return solved(section_5())

    def test_a_broken_limit(self, result):
        with pytest.raises(CheckError, match="breaks the limit"):
            checked(result.problem, Answer("optimal", "flow", result.amounts + 1, result.prices), "lemon")

    def test_a_plan_that_is_only_feasible(self, result):
        table_2 = np.array([5, 2, 2, 3, 4, 6, 6, 0, 3, 7, 0, 3])
        with pytest.raises(CheckError, match="optimal"):
            checked(result.problem, Answer("optimal", "flow", table_2, result.prices), "lemon")

    def test_a_false_claim_of_no_plan(self, result):
        with pytest.raises(CheckError, match="no plan"):
            checked(result.problem, Answer("infeasible", "flow", prices=result.prices), "lemon")

    def test_miscompiled_costs(self, result):
        problem = replace(
            result.problem, valuation=replace(result.problem.valuation, cost=result.problem.cost + 1)
        )
        with pytest.raises(CheckError, match="objective"):
            checked(problem, Answer("optimal", "flow", result.amounts, result.prices), "lemon")
