import json

import pytest

import solver
from solver.formats.system_file import loads
from solver.presentation.description import describe

ELEMENTS = [
    "Police",
    {"code": "P1", "name": "Pay", "parent": "Police"},
    "Fire",
    {"code": "F1", "name": "Pay", "parent": "Fire"},
]


def city(**keys):
    return loads(json.dumps({"dimensions": [{"name": "item", "elements": ELEMENTS}], **keys}))


def test_namesakes_are_told_apart_in_the_network():
    result = solver.solve(city(limits=[{"where": {}, "max": 5}]))
    assert [arc.label for arc in describe(result).arcs if arc.is_cell] == ["Pay (Police)", "Pay (Fire)"]


def test_namesakes_are_told_apart_in_messages():
    system = city(sense="max", costs=[{"where": {"item": "F1"}, "value": 1}])
    assert "more for Pay (Fire) is always better" in solver.solve(system).message
    with pytest.raises(solver.InputError, match=r"Pay \(Police\) has no ceiling"):
        solver.Solver(system).curve({"item": "P1"}, "max")


def test_an_unknown_field_of_a_limit_is_an_error():
    with pytest.raises(solver.InputError, match="no field 'ceiling': choose from min, max, target, priority"):
        city().with_limits({(0,): {"ceiling": 5}})
    with pytest.raises(solver.InputError, match="no amount 'priority'"):
        city().limits.amounts("priority")
