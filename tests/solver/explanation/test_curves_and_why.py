import itertools
import json
import random
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest

import solver
from solver.explanation import ENDLESS, curve, explain_amount
from solver.explanation.bounds import find_bound
from solver.explanation.crossing_sums import cuts_across
from solver.formats.system_file import dumps
from solver.generation.generator import generate
from tests.solver.documents import cost, flat, limit, solved
from tests.solver.explanation.reference import DEPTH, KINDS, Reference, with_plans

LABS = {
    "decimals": 0,
    "sense": "max",
    "dimensions": flat(lab="xyz"),
    "limits": [limit(None, 10), limit(None, 6, lab="x"), limit(None, 8, lab="y"), limit(2, None, lab="z")],
    "costs": [cost(5, lab="x"), cost(3, lab="y"), cost(1, lab="z")],
}


def height(points, place):
    left = max((point for point in points if point.bound <= place), key=lambda point: point.bound)
    right = next(point for point in points if point.bound >= place)
    share = Fraction(place - left.bound, right.bound - left.bound or 1)
    return Fraction(left.value) + share * Fraction(right.value - left.value)


@pytest.mark.slow
@pytest.mark.parametrize("kind", KINDS)
def test_curves_match_solving_at_every_step(kind):
    rng = random.Random(2)
    for document, result in with_plans(KINDS[kind], 3):
        model = Reference(document)
        for row, side, value in rng.sample(model.bounds(), min(len(model.bounds()), 1)):
            where = tuple(result.system.limits.where[row].tolist())
            found = curve(result, where, side, span=(value - 9, value + 9), seconds=None)
            best = {place: model.moved((row, side, place)).value() for place in range(value - 9, value + 10)}
            possible = [place for place in best if best[place] is not None]
            assert (found.points[0].bound, found.points[-1].bound) == (possible[0], possible[-1])
            assert found.tightest == (None if len(possible) == 19 else possible[-1 if side == "min" else 0])
            for place in possible if found.exact else [point.bound for point in found.points]:
                assert height(found.points, place) == -model.sign * best[place]


def test_a_curve_keeps_only_its_turns_and_shows_where_plans_end():
    found = curve(solved(LABS), (-1,), "max", span=(0, 30))
    assert [(point.bound, point.value) for point in found.points] == [
        (2, 2),
        (8, 32),
        (10, 38),
        (16, 56),
        (30, 70),
    ]
    assert found.exact and found.tightest == 2


def test_a_curve_shows_how_far_a_system_is_from_having_a_plan():
    found = curve(solved(LABS | {"limits": [limit(None, 10), limit(90, None, lab="z")]}), (-1,), "max")
    assert found.tightest == found.points[0].bound == 90 < found.points[-1].bound


def check_reason(model, result, where):
    system = result.system
    cells, found = model.select(system.codes_of(where)), explain_amount(result, where, seconds=None)
    assert found.amount == np.dot(cells, model.plan_of(result))
    for move, push in ((found.rise, {"low": found.amount + 1}), (found.fall, {"high": found.amount - 1})):
        pushed = model.with_sum(cells, **push).value()
        assert all(bound == find_bound(system, bound.where, bound.side) for bound in move.limits)
        if pushed is None:
            assert move.outcome == "stopped"
            assert not model.only(move.limits).with_sum(cells, **push).has_plan()
            continue
        assert (move.outcome, move.cost) == ("trade", (model.value() - pushed) / model.step)
        changes = {
            tuple(system.codes_of(change.where).values()): change for change in move.inside + move.others
        }
        step = np.array(
            [changes[cell].after - changes[cell].before if cell in changes else 0 for cell in model.cells]
        )
        assert -model.sign * model.objective(model.plan_of(result) + step) == pushed
        assert model.holds(
            model.plan_of(result)
            + step * (99 if move.holds_for == ENDLESS else int(Fraction(move.holds_for) / model.step))
        )
    return found.rise.outcome, found.fall.outcome


@pytest.mark.slow
@pytest.mark.parametrize("kind", KINDS)
def test_reasons_match_pushing_the_sum(kind):
    rng, outcomes = random.Random(3), set()
    for document, result in with_plans(KINDS[kind], 14):
        model, system = Reference(document), result.system
        where = tuple(
            rng.randrange(-1, len(dimension)) if rng.random() < 0.7 else -1 for dimension in system.dimensions
        )
        outcomes.update(check_reason(model, result, where))
    assert outcomes == {"stopped", "trade"}


def test_a_reason_names_the_loser_and_the_limit_between_them():
    result = solved(LABS)
    shop, best = explain_amount(result, (2,)), explain_amount(result, (0,))
    assert (shop.rise.cost, shop.rise.holds_for, [bound.row for bound in shop.rise.limits]) == (2, 2, [0])
    assert [(change.where, change.after - change.before) for change in shop.rise.others] == [((1,), -1)]
    assert (shop.fall.outcome, [(bound.row, bound.side) for bound in shop.fall.limits]) == (
        "stopped",
        [(3, "min")],
    )
    assert (best.rise.outcome, [(bound.row, bound.side) for bound in best.rise.limits]) == (
        "stopped",
        [(1, "max")],
    )
    assert explain_amount(result, (2,), seconds=0).rise.outcome == "unknown"


def test_under_requests_the_others_share_the_loss():
    requests = [
        {"where": {"line": code}, "target": size} for code, size in zip("xyz", (600, 300, 100), strict=True)
    ]
    result = solved(
        {"goal": "requests", "dimensions": flat(line="xyz"), "limits": [limit(None, 900), *requests]}
    )
    rise = explain_amount(result, (0,)).rise
    assert (rise.by, [change.after - change.before for change in rise.others]) == (1000, [-750, -250])
    # (50² / 600 + 50² / 400 − 100² / 1000) / 10
    assert (rise.cost, [bound.row for bound in rise.limits]) == (Decimal("0.0416667"), [0])
    points = curve(result, (-1,), "max", span=(80_000, 110_000)).points
    assert all(
        float(point.value) == pytest.approx(max(1000 - point.bound / 100, 0) ** 2 / 1000, abs=1e-4)
        for point in points
    )
    assert len(points) > 10


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["factory", "transport"])
def test_a_sum_that_cuts_across_the_network(kind):
    rng, outcomes = random.Random(4), []
    for seed in range(2 * DEPTH):
        system = generate(kind, 60, seed, tightness=rng.choice([0.9, 0.99]))
        result = solver.solve(system)
        model = Reference(json.loads(dumps(system)))
        wheres = [tuple(rng.randrange(-1, len(axis)) for axis in system.dimensions) for _ in range(200)]
        for where in itertools.islice((where for where in wheres if cuts_across(result, where)), 4):
            outcomes += check_reason(model, result, where)
    assert len(outcomes) > 8 and "trade" in outcomes
