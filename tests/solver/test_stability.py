import copy
import random
from dataclasses import replace
from decimal import Decimal

import numpy as np
import pytest

import solver
from solver.flow.engines import ENGINES
from solver.formats import storage
from solver.generation.generator import generate
from solver.generation.kinds import KINDS
from tests.solver.documents import (
    cost,
    crossing_document,
    flat,
    limit,
    random_document,
    section_5,
    solved,
    system_of,
    triangle,
)
from tests.solver.oracle import Model, movement


def edited(document, rng):
    document = copy.deepcopy(document)
    limits = document["limits"]
    for entry in rng.sample(limits, min(len(limits), 2)):
        side = rng.choice(["min", "max"])
        entry[side] = None if entry[side] is None or rng.random() < 0.2 else entry[side] + rng.randint(-3, 3)
    if limits and rng.random() < 0.3:
        limits.pop(rng.randrange(len(limits)))
    if rng.random() < 0.3:
        rng.choice(document["costs"])["value"] = rng.choice([-1, 0.25, 2])
    if len(document.get("cells", [])) > 1 and rng.random() < 0.3:
        document["cells"].pop(0)
    if rng.random() < 0.2:
        rng.shuffle(document["dimensions"][0]["elements"])
    return document


def check_re_solves(make, seed, engine=None):
    """The methods by which a changed plan was reached."""
    rng, document = random.Random(seed), make(seed)
    previous, methods = solved(document, engine=engine), set()
    for _ in range(3 if previous.status == "optimal" else 0):
        changed = edited(document, rng)
        model, result = Model(changed), solved(changed, engine=engine, previous=previous)
        status, objective = model.best()
        assert (result.status, result.objective) == (status, objective)
        if status == "optimal":
            before, after = model.plan_of(previous), model.plan_of(result)
            assert movement(after, before) == model.least_movement(before, objective)
            methods |= {result.method} if after != before else set()
            document, previous = changed, storage.unpack_result(storage.pack_result(result), result.system)
    return methods


@pytest.mark.slow
@pytest.mark.parametrize("engine", ENGINES)
def test_a_re_solve_is_optimal_and_moves_least(engine):
    seeds = range(60 if engine == "lemon" else 10)
    assert set().union(*(check_re_solves(random_document, seed, engine) for seed in seeds))


@pytest.mark.slow
def test_so_is_one_with_crossing_limits():
    assert set().union(*(check_re_solves(crossing_document, seed) for seed in range(50))) == {
        "flow",
        "lp",
        "milp",
    }


@pytest.mark.parametrize("kind", KINDS)
def test_the_same_input_gives_the_same_plan_and_no_change_moves_nothing(kind):
    first, again = (solver.solve(generate(kind, 1_500, 3)) for _ in range(2))
    assert np.array_equal(first.amounts, again.amounts)
    assert np.array_equal(solver.solve(first.system, previous=first).amounts, first.amounts)


@pytest.mark.parametrize("size", [1, 10**12 + 1])
@pytest.mark.parametrize("favoured", range(3))
def test_a_tie_in_whole_steps_goes_to_the_previous_plan(favoured, size):
    previous = solved(triangle([(None, size)] * 3, [3 if cell == favoured else 2 for cell in range(3)]))
    result = solved(triangle([(None, size + 2)] * 3, [2, 2, 2]), previous=previous)
    assert result.objective == 2 * (3 * (size + 2) // 2)
    assert np.abs(result.amounts - previous.amounts).sum() == result.amounts.sum() - previous.amounts.sum()


def tied(codes, ids=None, **settings):
    system = system_of({"decimals": 0, "dimensions": flat(a=codes), "limits": [limit(10, 10)], **settings})
    return replace(system, dimensions=(replace(system.dimensions[0], ids=ids and np.array(ids)),))


def test_cells_are_matched_by_id_before_code():
    previous = solver.solve(tied("xyz", [1, 2, 3], costs=[cost(-1, a="y")]))
    assert solver.solve(tied("wyxz", [9, 1, 3, 2]), previous=previous).amounts.tolist() == [0, 0, 0, 10]
    assert solver.solve(tied("wxzy"), previous=previous).amounts.tolist() == [0, 0, 0, 10]


def test_a_plan_survives_a_change_of_decimals():
    previous = solver.solve(tied("xyz", costs=[cost(-1, a="y")]))
    assert solver.solve(tied("xyz", decimals=2), previous=previous).amounts.tolist() == [0, 1000, 0]


def test_a_plan_over_other_dimensions_is_ignored():
    assert solved(section_5(), previous=solver.solve(tied("xyz"))).objective == 144


def test_a_change_of_bounds_reuses_the_problem_and_the_network():
    live = solver.Solver(system_of(section_5()))
    first = live.solve()
    live.set_limit({"j": "2"}, max=24)
    second = live.solve()
    assert second.reduction is first.reduction
    assert second.problem.valuation is first.problem.valuation


class TestSolver:
    @pytest.fixture
    def live(self):
        document = {"sense": "max", "dimensions": flat(a="xy"), "limits": [limit(1, 10)], "costs": [cost(1)]}
        return solver.Solver(system_of(document))

    @pytest.mark.parametrize("ceiling", [7.3, "7.30", Decimal("7.3"), np.float64(7.3)])
    def test_reads_any_kind_of_number_exactly(self, live, ceiling):
        live.set_limit({}, max=ceiling)
        assert live.solve().objective == Decimal("7.3")

    def test_a_bound_that_is_not_named_stays_and_none_clears(self, live):
        live.set_limit({}, max=0)
        assert live.solve().status == "infeasible"
        live.set_limit({}, min=None)
        assert live.solve().objective == 0

    def test_starts_from_the_last_plan_even_after_a_conflict(self, live):
        live.set_limit({"a": "x"}, min=4, max=4)
        live.solve()
        live.set_limit({"a": "x"}, min=11, max=None)
        assert live.solve().status == "infeasible"
        live.set_limit({"a": "x"}, min=None)
        assert live.solve().amounts.tolist() == [400, 600]

    @pytest.mark.parametrize(
        ("where", "values", "cause"),
        [
            ({"b": "x"}, {"max": 1}, 'unknown dimension "b"'),
            ({"a": "z"}, {"max": 1}, 'unknown a code "z"'),
            ("x", {"max": 1}, "mapping"),
            ({}, {"min": 2, "max": 0.001}, "max: 0.001 is finer"),
            ({}, {"max": True}, "not a number"),
            ({}, {"max": float("nan")}, "not a number"),
            ({}, {"priority": 0}, "above 0"),
        ],
    )
    def test_bad_input_changes_nothing(self, live, where, values, cause):
        before = live.system
        with pytest.raises(solver.InputError, match=cause):
            live.set_limit(where, **values)
        assert live.system is before
