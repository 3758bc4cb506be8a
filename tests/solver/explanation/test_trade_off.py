import itertools
from decimal import Decimal
from fractions import Fraction

import pytest

import solver
from solver.errors import InputError
from solver.explanation import trade_off as module
from solver.explanation.trade_off import Aim, trade_off
from solver.model.system import Criterion
from tests.solver.documents import cost, flat, limit, solved
from tests.solver.goals.references import Preferences, tranche_document


def choice(values, **settings):
    """One unit to give to any of several projects, each with a value under two criteria."""
    return {
        "decimals": 0,
        "sense": "max",
        "dimensions": flat(project=map(str, range(len(values)))),
        "limits": [limit(1, 1)],
        "criteria": [{"name": "good", "weight": 1}, {"name": "harm", "weight": -1}],
        "costs": [
            cost(value, project=str(code)) | {"criterion": name}
            for code, pair in enumerate(values)
            for name, value in zip(("good", "harm"), pair, strict=True)
        ],
    } | settings


def curve_of(result):
    return trade_off(result, Aim.of(result.system, 0), Aim.of(result.system, 1), 30)


def assert_weights_give_the_points(result, curve):
    names = [criterion.name for criterion in result.system.criteria]
    for point, previous in itertools.product(curve.points, (None, result)):
        system = result.system.changed(criteria=tuple(map(Criterion, names, point.weights)))
        assert solver.solve(system, previous=previous).criteria_totals == point.totals


def test_only_corners_are_listed_and_no_plan_that_another_beats():
    result = solved(choice([(10, 12), (10, 9), (9, 6), (8, 3), (5, 2), (4, 1), (3, 1), (6, 8)]))
    curve = curve_of(result)
    assert [point.totals for point in curve.points] == [(10, 9), (8, 3), (4, 1)]
    assert [point.weights for point in curve.points] == [(1, Decimal("-0.2")), (1, -1), (1, -5)]
    assert curve.is_complete


def test_criteria_that_do_not_compete_have_one_point():
    curve = curve_of(solved(choice([(1, 5), (7, 2)])))
    assert ([point.totals for point in curve.points], curve.is_complete) == ([(7, 2)], True)


def test_of_many_corners_some_are_given_and_each_can_be_reached(monkeypatch):
    monkeypatch.setattr(module, "MOST_POINTS", 6)
    result = solved(choice([(20 * size, size * size) for size in range(60)]))
    curve = curve_of(result)
    assert not curve.is_complete and len(curve.points) >= 6
    assert (curve.points[0].totals, curve.points[-1].totals) == ((1180, 3481), (0, 0))
    assert_weights_give_the_points(result, curve)


def test_a_criterion_that_no_ceiling_holds_leaves_the_curve_open():
    result = solved(choice([(2, 9), (1, 2)], limits=[limit(1, None)]))
    curve = curve_of(result)
    assert ([point.totals for point in curve.points], curve.is_complete) == ([(1, 2)], False)
    assert_weights_give_the_points(result, curve)


def test_a_criterion_is_not_plotted_against_itself():
    with pytest.raises(InputError, match="two different"):
        trade_off(solved(choice([(1, 5)])), Aim(0, True), Aim(0, False), 1)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(24))
def test_scipy_finds_nothing_beyond_the_curve(seed):
    document = tranche_document(seed, crossing=seed % 4 == 0)
    document["limits"] = [limit(None, 60), *(entry for entry in document["limits"] if entry["where"])]
    first, second = document["criteria"]
    if not second["weight"]:
        document["costs"] = [entry for entry in document["costs"] if "steps" not in entry]
    result = solved(document)
    if result.amounts is None:
        assert Preferences(document).best()[0] == "infeasible"
        return
    curve = curve_of(result)
    assert curve.is_complete
    assert_weights_give_the_points(result, curve)
    for rate in ("0.01", "0.3", "1", "2.5", "70"):
        weight = Decimal(rate) * (-1 if second["weight"] < 0 else 1)
        model = Preferences(document | {"criteria": [first, second | {"weight": weight}]})
        scores = [Fraction(point.totals[0] + weight * point.totals[1]) for point in curve.points]
        assert (max if document["sense"] == "max" else min)(scores) == model.best()[1]
