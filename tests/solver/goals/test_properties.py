"""Random systems against exact pivoting, Clarabel and scipy."""

import itertools
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest

import solver
from solver.formats.storage import pack_result, unpack_result
from solver.goals.requests import newton, tree_rounding
from solver.model.amounts import ABSENT
from solver.model.arrays import Decimals
from solver.model.system import ANY, Costs
from solver.problem.selection import sums
from tests.benchmarks.requests import budget
from tests.solver.documents import solved
from tests.solver.goals.references import Preferences, nudged, tranche_document, with_requests, with_tranches
from tests.solver.oracle import movement


def assert_near_the_shares(document, result, shares, tolerance=0):
    model = Preferences(document)
    plan = model.plan_of(result)
    assert model.holds(plan)
    assert result.status == "optimal"
    assert float(result.miss) == pytest.approx(float(model.miss(plan) * model.step), rel=1e-10)
    for total, share in zip(model.requested_sums(plan), shares, strict=True):
        assert abs(total - share) <= 1 + tolerance


def check_requests(document, **options):
    model, result = Preferences(document), solved(document, **options)
    shares = model.exact_shares()
    if shares is None or (result.status, result.method) == ("infeasible", "milp"):
        assert result.status == "infeasible"
        assert shares is None or model.best_plan(10**7) is None
    elif result.status == "unbounded":
        plan = model.plan_of(solved(document | {"costs": []}, **options))
        model.settle(plan)
        near, far = (model.best_plan(times * (max(plan) + 10**7)) for times in (1, 2))
        assert model.objective(near) != model.objective(far)
    else:
        assert_near_the_shares(document, result, shares)
    return result


def check_value(document, **options):
    """Under goal `requests`, the objective is the best that the plan's own requested sums allow."""
    model, result = Preferences(document), solved(document, **options)
    if result.amounts is not None and model.requests:
        model.settle(model.plan_of(result))
    status, objective = model.best()
    assert result.status == status
    if status == "optimal":
        plan = model.plan_of(result)
        assert model.holds(plan)
        assert Fraction(result.objective) == model.objective(plan) == objective
    return model, result


def check_stability(document, seed, **options):
    """With or without a plan, the first answer is right, comes again, and leads to a right next one."""
    _, first = check_value(document, **options)
    stored = unpack_result(pack_result(first), first.system)
    for previous in (None, stored):
        again = solved(document, previous=previous, **options)
        assert again.status == first.status and np.array_equal(again.amounts, first.amounts)
    changed = nudged(document, seed)
    model, second = check_value(changed, previous=stored, **options)
    if first.status == second.status == "optimal":
        before = model.plan_of(first)
        nearest = model.best_plan(previous=before, objective=Fraction(second.objective))
        assert movement(model.plan_of(second), before) == movement(nearest, before)
        if model.requests:
            assert_near_the_shares(changed, second, Preferences(changed).exact_shares())


def small(document):
    """Whether its plans stay below the ceiling that scipy is given."""
    return all(
        abs(limit.get(name) or 0) < 150 for limit in document["limits"] for name in ("min", "max", "target")
    )


@pytest.mark.slow
@pytest.mark.parametrize("wide", [False, True])
@pytest.mark.parametrize("crossing", [False, True])
@pytest.mark.parametrize("seed", [*range(16), 44, 206])
def test_each_requested_sum_is_within_a_step_of_the_exact_optimum(seed, crossing, wide):
    check_requests(with_requests(seed, crossing=crossing, wide=wide))


@pytest.mark.slow
@pytest.mark.parametrize("engine", ["lemon", "highs", "shortest-paths"])
@pytest.mark.parametrize("seed", range(20, 30))
def test_scaling_alone_reaches_the_optimum_on_any_engine(seed, engine, monkeypatch):
    monkeypatch.setattr(newton, "newton_prices", lambda *_: (None, False))
    check_requests(with_requests(seed, wide=seed % 2), engine=engine)


@pytest.mark.parametrize("seed", range(30, 60))
def test_clarabel_agrees(seed):
    document = with_requests(seed, crossing=seed % 3 == 0) | {"costs": []}
    result, shares = solved(document), Preferences(document).shares_by_clarabel()
    if shares is None:
        assert result.status == "infeasible"
    else:
        assert_near_the_shares(document, result, shares, tolerance=0.01)


@pytest.mark.parametrize("seed", range(60, 90))
def test_no_other_rounding_of_the_shares_misses_less(seed):
    """Brute force, where every cell is requested and the total alone is held."""
    document = with_requests(seed) | {"costs": []}
    lines = [limit for limit in document["limits"] if limit.get("target", 0) > 0][:7]
    total = sum(line["target"] for line in lines) * 2 // 3
    document = {
        "decimals": 0,
        "goal": "requests",
        "dimensions": [{"name": "line", "elements": [str(code) for code in range(len(lines) + 2)]}],
        "limits": [
            {"where": {}, "max": total},
            *(
                {"where": {"line": str(code)}, "target": line["target"], "priority": line.get("priority", 1)}
                for code, line in enumerate([*lines, {"target": 3}, {"target": 0}])
            ),
        ],
    }
    model = Preferences(document)
    roundings = itertools.product(*({share // 1, -(-share // 1)} for share in model.exact_shares()))
    least = min(model.miss(plan) for plan in roundings if sum(plan) == total)
    assert model.miss(model.plan_of(solved(document))) == least


SMALL_SEEDS = [seed for seed in range(40) if small(with_requests(seed, crossing=seed % 3 == 0))]


@pytest.mark.slow
def test_most_systems_have_a_plan_before_and_after_their_nudge():
    """Only then is there movement to check."""

    def with_plans(seeds, make):
        pairs = ((make(seed), nudged(make(seed), seed)) for seed in seeds)
        return sum(solved(first).status == solved(second).status == "optimal" for first, second in pairs)

    assert with_plans(SMALL_SEEDS, lambda seed: with_requests(seed, crossing=seed % 3 == 0)) >= 20
    assert with_plans(range(16), tranche_document) >= 10
    assert with_plans(range(16), lambda seed: tranche_document(seed, crossing=True)) >= 10


@pytest.mark.slow
@pytest.mark.parametrize("in_tranches", [False, True])
@pytest.mark.parametrize("seed", SMALL_SEEDS)
def test_settled_requests_leave_the_best_objective_and_the_least_movement(seed, in_tranches):
    document = with_requests(seed, crossing=seed % 3 == 0)
    document = with_tranches(document, seed) if in_tranches else document
    check_stability(document, seed)


@pytest.mark.parametrize("seed", range(6))
def test_rounding_on_a_tree_is_as_good_as_rounding_on_the_network(seed, monkeypatch):
    """Few sizes of request, so that there are many ties for the objective and the previous plan to settle."""
    rng = np.random.default_rng(seed)
    system = budget("tree", 2_000, seed)
    limits, count = system.limits, len(system.cells)
    requests = rng.choice([7, 10, 30], count)
    asked = sums(system, requests, limits.where)
    least = np.where(rng.random(len(asked)) < 0.2, asked * 85 // 100, ABSENT)
    most = np.append(requests, (asked * rng.uniform(0.86, 1.05, len(asked)))[count:].astype(np.int64))
    limits = replace(limits, min=least, max=most, target=np.append(requests, limits.target[count:]))
    costs = Costs(system.cells, np.zeros(count, np.int32), Decimals.of(rng.integers(3, size=count).tolist()))
    system = system.changed(limits=limits, costs=costs)
    first = solver.solve(system)
    changed = system.with_limits({(ANY,): {"max": int(first.amounts.sum()) - 17, "min": None}})

    def outcome():
        result = solver.solve(changed, previous=first)
        return result.miss, result.objective, np.abs(result.amounts - first.amounts).sum()

    on_tree = outcome()
    monkeypatch.setattr(tree_rounding, "suits", lambda _: False)
    assert on_tree == outcome()


@pytest.mark.slow
@pytest.mark.parametrize(("crossing", "engine"), [(False, "lemon"), (False, "highs"), (True, "lemon")])
@pytest.mark.parametrize("seed", range(16))
def test_tranches_give_the_best_objective_and_the_least_movement(seed, crossing, engine):
    document = tranche_document(seed, crossing=crossing)
    check_stability(document, seed, engine=engine)
