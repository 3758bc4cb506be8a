import itertools
import json
import random
from decimal import Decimal

import numpy as np
import pytest

from planning.plans.rollups import Rollup, children
from solver.errors import InputError
from solver.formats.system_file import loads
from solver.model.amounts import ABSENT
from solver.model.system import ANY
from tests.site_fixtures import BUDGET


def system_with(*limits, **changes):
    return loads(json.dumps({**BUDGET, "decimals": 0, "limits": list(limits), **changes}))


def request(amount, **where):
    return {"where": where, "target": amount}


def at(system, amounts=None, **codes):
    where = [dimension.index.get(codes.get(dimension.name), ANY) for dimension in system.dimensions]
    return Rollup(system, np.array([where]), amounts)


def test_an_own_request_hides_those_beneath_it():
    system = system_with(
        request(100, department="PHY"), request(70, department="OPT"), request(9, department="CAT")
    )
    assert at(system).requested[0] == 109
    assert at(system, department="OPT").requested[0] == 70
    assert at(system, department="LAS").requested[0] == ABSENT
    assert at(system, fund="State").requested[0] == ABSENT


def test_crossing_requests_count_once_by_the_set_that_reaches_most():
    labs = [request(10, department=code) for code in ("OPT", "LAS", "CAT", "POL")]
    funds = [request(25, fund="State"), request(6, fund="Grants")]
    assert at(system_with(*labs, *funds)).requested[0] == 40
    assert at(system_with(*labs, funds[0])).requested[0] == 40
    assert at(system_with(*labs[:3], *funds)).requested[0] == 31


def test_the_share_funded_leaves_out_what_nobody_requested():
    system = system_with(request(40, department="OPT"))
    total = at(system, np.full(8, 10))
    assert (total.allocated[0], total.funded[0], total.share(0)) == (80, 20, Decimal("0.5"))


def test_implied_bounds_are_the_tightest_sums_beneath():
    system = system_with(*BUDGET["limits"])
    total = at(system)
    assert (total.ceiling[0], total.implied_ceiling[0], total.implied_minimum[0]) == (ABSENT, 150, 60)
    assert at(system_with(*BUDGET["limits"][1:3])).implied_ceiling[0] == ABSENT


def test_requests_too_large_for_one_integer_add_up_exactly():
    system = system_with(*(request(4 * 10**18, department=code) for code in ("OPT", "LAS", "CAT")))
    assert at(system).requested[0] == 12 * 10**18


def test_children_without_cells_are_left_out():
    system = system_with(cells=[["OPT", "State"], ["CAT", "Grants"]])
    assert children(system, (ANY, 0), 0).tolist() == [[0, 0]]


@pytest.mark.parametrize("seed", range(40))
def test_parts_lie_inside_share_no_cell_and_leave_no_room_for_another(seed):
    chance = random.Random(seed)
    codes = itertools.product([None, "PHY", "OPT", "LAS", "CHE", "CAT", "POL"], [None, "State", "Grants"])
    named = [
        {name: code for name, code in zip(("department", "fund"), pair, strict=True) if code}
        for pair in codes
    ]
    cells = chance.sample(list(itertools.product(["OPT", "LAS", "CAT", "POL"], ["State", "Grants"])), 6)
    system = system_with(
        *(request(chance.randint(-5, 99), **where) for where in chance.sample(named, 7)), cells=cells
    )
    wheres = np.array(list(itertools.product(range(-1, 6), range(-1, 2))))
    amounts = np.array([chance.randint(-9, 99) for _ in cells])
    rollup = Rollup(system, wheres, amounts)
    held = [set(np.flatnonzero(system.under(where))) for where in system.limits.where]
    for row, where in enumerate(wheres):
        parts = rollup.request_parts.limits[rollup.request_parts.owners == row]
        inside = np.flatnonzero(system.under(where, system.limits.where))
        covered = [cell for part in parts for cell in held[part]]
        assert set(parts) <= set(inside)
        assert len(covered) == len(set(covered))
        assert all(held[limit] & set(covered) for limit in inside if held[limit])
        assert rollup.allocated[row] == amounts[system.under(where)].sum()
        if (own := system.limits.find(where)) is not None:
            assert rollup.requested[row] == system.limits.target[own]
        else:
            assert rollup.requested[row] == (system.limits.target[parts].sum() if covered else ABSENT)


@pytest.mark.parametrize("field", ["ceiling", "priority", "where", ""])
def test_an_unknown_field_is_not_taken_for_the_ceiling(field):
    rollup = at(system_with({"where": {}, "max": 5}))
    for column in (rollup.own, rollup.shown):
        with pytest.raises(InputError, match="choose from min, max, target"):
            column(field)
