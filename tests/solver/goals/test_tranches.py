"""Sums valued in tranches, worked by hand."""

from decimal import Decimal

import pytest

import solver
from solver.errors import InputError
from solver.model.system import Criterion
from tests.solver.documents import cost, flat, limit, solved, system_of


def in_tranches(*tranches, **where):
    """Values, with the end of each tranche between them."""
    steps = [
        {"value": value, "up_to": end} for value, end in zip(tranches[::2], tranches[1::2], strict=False)
    ]
    return {"where": where, "steps": [*steps, {"value": tranches[-1]}]}


def two_lines(limits, costs):
    return {"decimals": 0, "sense": "max", "dimensions": flat(line="AB"), "limits": limits, "costs": costs}


@pytest.mark.parametrize("engine", ["lemon", "highs"])
@pytest.mark.parametrize(
    ("limits", "costs", "amounts", "objective"),
    [
        ([limit(None, 150)], [in_tranches(5, 100, 2, line="A"), cost(3, line="B")], [100, 50], 650),
        ([], [in_tranches(5, 100, 1, 130, -1, line="A")], [130, 0], 530),
        ([], [in_tranches(5, 100, 0, line="A")], [100, 0], 500),
        ([], [in_tranches(0, 70, -9), cost(1, line="A"), cost(2, line="B")], [0, 70], 140),
        (
            [limit(None, 10), limit(-40, None, line="A")],
            [in_tranches(2, 5, 1, line="A"), cost(3, line="B")],
            [-40, 50],
            70,
        ),
    ],
)
def test_tranches_fill_in_order_of_value(limits, costs, amounts, objective, engine):
    result = solved(two_lines(limits, costs), engine=engine)
    assert (result.amounts.tolist(), result.objective, result.check.proved) == (amounts, objective, True)


def test_a_last_tranche_that_still_gains_has_no_best_plan():
    assert solved(two_lines([], [in_tranches(5, 100, 2, line="A")])).status == "unbounded"


def test_a_weight_that_turns_the_returns_round_is_refused():
    system = system_of(two_lines([limit(None, 9)], [in_tranches(5, 100, 2, line="A")]))
    with pytest.raises(InputError, match="the tranches of A: costs must rise"):
        solver.solve(system.changed(criteria=(Criterion("value", Decimal(-1)),)))
