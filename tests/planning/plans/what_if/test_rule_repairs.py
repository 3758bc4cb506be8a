"""Repairs of the town, whose rules need 680,000 and 200,000. Expected figures are worked out by hand."""

import re

import pytest

from planning.common.errors import Forbidden, Outdated
from planning.plans.reading import open_plan
from planning.plans.what_if.easings import apply_easing, easings_of
from planning.plans.what_if.redistribution import undo
from planning.plans.what_if.repairs import apply_repair, exceptions_of, repair_of
from planning.systems import snapshots
from planning.systems.access import access_to
from planning.systems.figures import Figure
from planning.systems.models import System
from planning.systems.scenarios import create_scenario
from solver.formats.system_file import dumps
from solver.runs.execution import execute
from tests.planning.plans.explaining.test_conflicts import changes
from tests.planning.plans.explaining.test_rules_explained import total_of
from tests.planning.plans.what_if.test_redistribution import newest
from tests.site_fixtures import element, key, signed_in, solved
from tests.town import CUT, TOWN, set_line, set_rule, town_of


@pytest.fixture
def town(make_system, people):
    return town_of(make_system, people, limits=total_of(850_000))


@pytest.fixture
def opened(town, people):
    return open_plan(people.admin, solved(people.admin, town).pk)


def allocated(applied, user):
    execute(applied.plan.run_id)
    return [steps // 100 for steps in open_plan(user, applied.plan.pk).amounts.tolist()]


def test_the_first_repair_raises_the_total_and_leaves_the_rules(opened, people):
    assert changes(repair_of(opened)) == {("Total", "max"): 880_000}
    assert repair_of(opened, [Figure("", "max")]).outcome == "impossible"
    assert sum(allocated(apply_repair(opened), people.admin)) == 880_000


def test_each_rule_is_eased_by_the_least_that_will_do(opened):
    """650,000 of 800,000 is 81.25%. The library could have 170,000, which is 85%."""
    assert [(easing.rule, easing.summary) for easing in easings_of(opened).found] == [
        ("Deepest cut", "Allow cuts of 18.8% instead of 15%"),
        ("Library is protected", "Allow cuts of 15% instead of none"),
    ]


def test_an_exception_is_made_for_as_few_lines_as_will_do(opened):
    repair = exceptions_of(opened)
    assert changes(repair) == {("Staff (Parks) · General", "min"): 310_000}
    other = exceptions_of(opened, [repair.adjustments[0].bound.figure])
    assert changes(other) == {("Staff (Roads) · General", "min"): 140_000}


@pytest.mark.parametrize("way", ["limits", "easings", "exceptions"])
def test_every_way_gives_a_plan_and_can_be_undone(town, opened, people, way):
    client, before = signed_in(people.admin), dumps(snapshots.snapshot_of(town))
    address = f"/plans/{opened.plan.pk}/repair/?way={way}"
    assert client.post(address, {"seen": "another"}).status_code == 409
    seen = re.search(r'name="seen" value="(\w+)"', client.get(address).text)[1]
    assert client.post(address, {"seen": seen}).status_code == 302
    assert newest(people.admin).amounts.sum() == (88_000_000 if way == "limits" else 85_000_000)
    access = access_to(people.admin, town.pk)
    undo(access, batch=client.session["applied"]["batch"], scenario=None)
    assert dumps(access.snapshot()) == before


def test_an_easing_stays_in_its_scenario(town, people):
    scenario = create_scenario(access_to(people.admin, town.pk), name="Lean")
    opened = open_plan(people.admin, solved(people.admin, town, scenario).pk)
    applied = apply_easing(opened, seen=easings_of(opened).found[0].token)
    assert allocated(applied, people.admin)[:2] == [325_000, 81_250]
    assert solved(people.admin, town).run.status == "infeasible"


def test_a_rule_that_has_changed_since_is_not_overwritten(town, opened, people):
    token = easings_of(opened).found[0].token
    set_rule(people.admin, town, "Deepest cut", CUT | {"min": "84%"})
    with pytest.raises(Outdated):
        apply_easing(open_plan(people.admin, opened.plan.pk), seen=token)


def test_a_typed_bound_moves_no_further_than_the_rule_behind_it(make_system, people):
    """The total can rise only to the rule's 900,000, and Repairs' minimum must give the rest."""
    rules = [*TOWN["rules"], {"name": "Most", "max": 900_000}]
    town = town_of(make_system, people, rules=rules, limits=total_of(890_000))
    set_line(people.admin, town, "Repairs", 130_000, "min")
    opened = open_plan(people.admin, solved(people.admin, town).pk)
    assert changes(repair_of(opened)) == {("Total", "max"): 900_000, ("Repairs · General", "min"): 105_000}
    assert sum(allocated(apply_repair(opened), people.admin)) == 900_000


@pytest.mark.parametrize("needs_consent", [False, True])
def test_a_head_lowers_their_own_minimum_and_never_a_rule(make_system, people, needs_consent):
    town = town_of(make_system, people, limits=total_of(890_000))
    set_line(people.physics_head, town, "Playgrounds", 100_000, "min")
    System.objects.update(minimums_need_consent=needs_consent)
    opened = open_plan(people.physics_head, solved(people.admin, town).pk)
    repair = repair_of(opened)
    assert (changes(repair), repair.may_apply) == ({("Playgrounds · Grants", "min"): 95_000}, True)
    assert (easings_of(opened).found, exceptions_of(opened)) == ([], None)
    stuck = repair_of(opened, [Figure(key(town, "Playgrounds", "Grants"), "min")])
    assert (stuck.outcome, stuck.adjustments) == ("impossible", [])
    with pytest.raises(Forbidden):
        apply_repair(opened, by_exceptions=True)
    assert allocated(apply_repair(opened), people.physics_head) == [340_000, 95_000]


def test_a_head_whose_request_leaves_no_plan_is_told_to_ask_for_less(make_system, people):
    town = town_of(make_system, people)
    set_line(people.physics_head, town, "Playgrounds", 900_000)
    trial = solved(people.physics_head, town)
    assert (
        "asking for less may give one"
        in signed_in(people.physics_head).get(f"/plans/{trial.pk}/repair/").text
    )


def test_a_bound_on_all_of_a_branchs_lines_is_one_to_ask_for(make_system, people):
    """All of Roads is in the general fund, so a ceiling on that part of it is the branch's own."""
    roads = {"where": {"Department": "Roads", "Fund": "General"}, "max": 250_000}
    town = town_of(make_system, people, limits=[*TOWN["limits"], roads])
    town.branches.filter(element__code="Parks").update(element=element(town, "Roads"))
    repair = repair_of(open_plan(people.physics_head, solved(people.admin, town).pk))
    assert (changes(repair), repair.may_apply) == ({("Roads · General", "max"): 255_000}, False)
    assert repair.adjustments[0].can_ask


def test_no_repair_finds_the_money_in_a_larger_refund(make_system, people):
    limits = total_of(700_000)
    limits[2] = limits[2] | dict.fromkeys(("min", "max", "target"), -1000)
    plan = solved(people.admin, town_of(make_system, people, limits=limits))
    assert repair_of(open_plan(people.admin, plan.pk), [Figure("", "max")]).outcome == "impossible"
    assert repair_of(open_plan(people.physics_head, plan.pk)).outcome == "impossible"
