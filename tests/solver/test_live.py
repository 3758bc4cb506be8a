import json
from decimal import Decimal

import pytest

import solver
from solver.presentation.report import report
from solver.presentation.text_report import as_text
from tests.solver.documents import cost, flat, limit, solved, system_of

X, Y = {"lab": "x"}, {"lab": "y"}
LABS = {
    "sense": "max",
    "dimensions": flat(lab="xy"),
    "limits": [limit(None, 10), limit(None, 6, **X), limit(1, 8, **Y)],
    "costs": [cost("0.5", **X), cost("0.2", **Y)],
}
SHORT = LABS | {"limits": [limit(None, 10), limit(7, None, **X), limit("4.5", None, **Y)]}


@pytest.fixture
def live():
    live = solver.Solver(system_of(LABS))
    live.solve()
    return live


def test_move_preview_apply_and_undo(live):
    first = live.result
    live.move("1.5", Y, X)
    preview = live.preview()
    assert live.out_of_date and live.result is first
    assert preview["objective_change"] == Decimal("0.45")
    assert preview["changes"] == [
        {"where": X, "before": 6, "after": Decimal("7.5")},
        {"where": Y, "before": 4, "after": Decimal("2.5")},
    ]
    assert live.solve().objective == Decimal("4.25") and not live.out_of_date
    live.undo()
    assert live.result is first and not live.out_of_date


def test_a_held_sum_stays_until_it_is_released(live):
    live.hold(Y)
    live.hold(Y)
    live.set_limit({}, max=20)
    assert live.solve().amounts.tolist() == [600, 400]
    live.release(Y)
    assert live.solve().amounts.tolist() == [600, 800]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda live: live.undo(), "nothing to undo"),
        (lambda live: live.release(X), "x is not held"),
        (lambda live: live.move(1, X, X), "same limit"),
        (lambda live: live.move(0, X, Y), "above 0"),
        (lambda live: live.move("0.001", X, Y), "finer"),
        (lambda live: live.move(1, X, Y, side="min"), "x has no minimum"),
        (lambda live: live.curve(X, "top"), "side"),
        (lambda live: live.curve(X, "max", span=(5, 1)), "span"),
        (lambda live: live.why({"lab": "q"}), "lab code"),
        (lambda live: live.why(X, by=0), "at least one step"),
        (lambda live: live.critical(margin="wide"), "margin"),
        (lambda live: solver.Solver("labs.json"), "as solver.load gives, found str"),
        (lambda live: solver.solve(LABS), "as solver.load gives, found dict"),
        (lambda live: solver.solve(live.system, previous=live), "previous: expected the result"),
        (lambda live: solver.Solver(live.system, time_limit=-1), "seconds above 0"),
        (lambda live: solver.solve(live.system, time_limit="3"), "seconds above 0"),
        (lambda live: live.critical(count=None), "count: expected a whole number"),
        (lambda live: live.curve(X, "max", span=(5,)), "span: expected"),
        (lambda live: live.repair(locked=[X]), "locked: expected"),
    ],
)
def test_bad_input_changes_nothing(live, call, message):
    with pytest.raises(solver.InputError, match=message):
        call(live)
    assert not live.out_of_date


def test_questions_are_about_the_system_as_it_now_is(live):
    live.set_limit(X, max=7)
    assert live.critical(count=1) == [
        {"where": X, "side": "max", "bound": 7, "amount": 7, "marginal": Decimal("0.3"), "holds_for": 2}
    ]
    assert live.why(X)["rise"] == {"outcome": "stopped", "limits": [{"where": X, "side": "max", "bound": 7}]}
    assert live.why(Y, by=1)["rise"]["cost"] == Decimal("0.3")
    assert live.effect(X, "max", extra=5) == {"extra": 5, "used": 2, "gain": Decimal("0.6"), "lifts": []}
    points = [(7, Decimal("4.1")), (9, Decimal("4.7")), (12, Decimal("4.7"))]
    assert live.curve(X, "max", span=(7, 12)) == {"points": points, "exact": True, "tightest": None}
    assert live.conflicts() == live.repair() == []


def test_locked_bounds_stay_or_say_why_they_cannot():
    live = solver.Solver(system_of(SHORT))
    with pytest.raises(solver.InputError, match=r"locked bounds leave no plan.*1\.50 short"):
        live.repair(locked=[({}, "max"), (X, "min"), (Y, "min")])
    with pytest.raises(solver.InputError, match="no plan to explain"):
        live.critical()
    changes = live.repair(locked=[({}, "max"), (X, "min")], apply=True)
    assert changes == [{"where": Y, "side": "min", "bound": Decimal("4.5"), "to": 3}]
    assert live.solve().amounts.tolist() == [700, 300]


def test_the_json_document():
    document = json.loads(json.dumps(report(solved(LABS))))
    assert document["explained"] and document["critical"] == [
        {"where": X, "side": "max", "bound": "6", "amount": "6", "marginal": "0.3", "holds_for": "3"},
        {"where": {}, "side": "max", "bound": "10", "amount": "10", "marginal": "0.2", "holds_for": "4"},
    ]
    document = json.loads(json.dumps(report(solved(SHORT))))
    [conflict] = document["conflicts"]
    assert conflict["short_by"] == "1.5" and conflict["limits"] == [
        {"where": X, "side": "min", "bound": "7"},
        {"where": Y, "side": "min", "bound": "4.5"},
        {"where": {}, "side": "max", "bound": "10"},
    ]
    assert document["repair"] == [{"where": {}, "side": "max", "bound": "10", "to": "11.5"}]
    assert "critical" not in document


def test_the_text():
    assert "The ceiling of x (6): each extra 1 adds 0.3, for the next 3." in as_text(solved(LABS), None)
    assert "Raise the ceiling of the total from 10 to 11.50." in as_text(solved(SHORT), None)
    requests = [limit(None, 900), {"where": X, "target": 600}, {"where": Y, "target": 400}]
    text = as_text(solved(LABS | {"goal": "requests", "limits": requests}), None)
    assert "10 more lifts 2 lines from 90.0% to 91.0%." in text


def test_a_checked_plan_cannot_be_altered(live):
    with pytest.raises(ValueError, match="read-only"):
        live.result.amounts[0] += 1


def test_running_out_of_time_is_not_taken_for_having_no_conflict():
    with pytest.raises(TimeoutError):
        solver.Solver(system_of(SHORT), time_limit=1e-9).conflicts()
