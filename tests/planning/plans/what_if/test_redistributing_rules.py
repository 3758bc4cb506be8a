"""Redistribution in the town, where Parks gets 450,000, Roads 270,000 and the library 200,000."""

import html

import pytest

from planning.systems.access import access_to
from planning.systems.holds import holds_of
from planning.systems.structure.lifecycle import copy_system
from tests.planning.plans.explaining.test_rules_explained import total_of
from tests.planning.plans.what_if.test_redistribution import Dialog, newest, undo
from tests.site_fixtures import key, signed_in, solved
from tests.town import set_line, town_of


@pytest.fixture
def town(make_system, people):
    return town_of(make_system, people)


@pytest.fixture
def plan(town, people):
    return solved(people.admin, town)


def departments(user):
    return (newest(user).amounts.reshape(3, 2).sum(axis=1) / 100).tolist()


def move(user, plan, amount, source="Parks", target="Roads", **typed):
    dialog = Dialog(user, plan, source, "move")
    page = dialog.preview(amount=amount, direction="out", other=f"@{key(plan.system, target)}", **typed)
    return dialog, html.unescape(page.text)


def test_a_change_of_a_rule_is_previewed_applied_and_undone(plan, people):
    dialog = Dialog(people.admin, plan, None, "change", rule="Library is protected")
    page = dialog.preview(min="96", was_min="100").text
    assert "Each line in Library gets at least 96% of what it asks for" in page and "−6,000.00" in page
    assert dialog.decide().status_code == 302
    assert departments(people.admin) == [455_000, 273_000, 192_000]
    undo(dialog)
    assert departments(people.admin) == [450_000, 270_000, 200_000]


def test_dropping_a_rule_is_tried_in_a_scenario(town, plan, people):
    dialog = Dialog(people.admin, plan, None, "drop", rule="Library is protected")
    dialog.preview()
    dialog.decide("try")
    assert departments(people.admin) == [460_000, 276_000, 184_000]
    assert len(access_to(people.admin, town.pk).snapshot().rules) == 2


@pytest.mark.parametrize(
    ("typed", "complaint"),
    [
        ("-5", "0 or more"),
        ("", "needs a minimum or a ceiling"),
        ("85", "it has already"),
        ("x", "not a number"),
    ],
)
def test_a_rule_that_cannot_be_says_why(plan, people, typed, complaint):
    page = Dialog(people.admin, plan, None, "change", rule="Deepest cut").preview(min=typed, was_min="85")
    assert (page.status_code, complaint in page.text) == (422, True)


def test_a_head_cannot_open_a_rule_or_learn_whether_it_exists(plan, people):
    client, address = signed_in(people.physics_head), f"/plans/{plan.pk}/redistribute/"
    assert {client.get(address, {"rule": name}).status_code for name in ("Deepest cut", "None")} == {403}


def test_a_typed_bound_that_a_rule_overrules_is_pointed_out(town, plan, people):
    address = f"/plans/{plan.pk}/redistribute/?at={key(town, 'Books', 'Grants')}"
    client = signed_in(people.admin)
    dialog = html.unescape(client.get(address).text)
    assert "comes from the rule “Library is protected”" in dialog and 'value="50' not in dialog
    assert "still has a minimum of 50,000 by the rule" in client.post(address, {"min": "10"}).text


def test_an_amount_moves_between_departments_without_ceilings_and_again(town, plan, people):
    dialog, page = move(people.admin, plan, "10000")
    assert "Parks gets 450,000 now, and is held at 440,000." in page
    dialog.decide()
    assert departments(people.admin) == [440_000, 280_000, 200_000]
    move(people.admin, plan, "4000", "Roads", "Parks")[0].decide()
    assert departments(people.admin) == [444_000, 276_000, 200_000]
    for code in ("Parks", "Roads"):
        dialog = Dialog(people.admin, plan, code, "release")
        dialog.preview()
        dialog.decide()
    assert departments(people.admin) == [450_000, 270_000, 200_000]
    assert holds_of(access_to(people.admin, town.pk), None) == {}


def test_a_copy_can_release_what_a_move_held(town, plan, people):
    move(people.admin, plan, "10000")[0].decide()
    copy = copy_system(access_to(people.admin, town.pk), name="Next year")
    assert set(holds_of(copy, None)) == {key(copy.system, "Parks"), key(copy.system, "Roads")}
    first = solved(people.admin, copy.system)
    for code in ("Parks", "Roads"):
        dialog = Dialog(people.admin, first, code, "release")
        dialog.preview()
        dialog.decide()
    assert departments(people.admin) == [450_000, 270_000, 200_000]
    assert len(holds_of(access_to(people.admin, town.pk), None)) == 2


def test_a_move_leaves_a_third_department_as_it_is(make_system, people):
    plan = solved(people.admin, town_of(make_system, people, rules=[]))
    move(people.admin, plan, "10000")[0].decide()
    assert departments(people.admin) == [450_000, 286_000, 184_000]


def test_the_others_can_be_held_where_a_funds_ceiling_would_shift_them(make_system, people):
    """Only grants are short, at 80%. What Parks gives up of them goes to the library."""
    limits = [*total_of(1_000_000), {"where": {"Fund": "Grants"}, "max": 120_000}]
    plan = solved(people.admin, town_of(make_system, people, rules=[], limits=limits))
    dialog = move(people.admin, plan, "10000")[0]
    dialog.decide()
    assert departments(people.admin)[2] > 190_000
    undo(dialog)
    assert departments(people.admin) == [480_000, 300_000, 190_000]
    move(people.admin, plan, "10000", holds_others="on")[0].decide()
    assert departments(people.admin) == [470_000, 310_000, 190_000]


def test_a_move_that_a_rule_forbids_names_the_rule(plan, people):
    page = move(people.admin, plan, "10000", "Library")[1]
    assert "The rule “Library is protected” needs 200,000 for 2 lines, but Library may have at most" in page


def test_a_move_is_not_saved_once_the_allocations_have_changed(town, plan, people):
    dialog = move(people.admin, plan, "10000")[0]
    set_line(people.admin, town, "Playgrounds", 50_000)
    assert "nothing was saved" in dialog.decide().text
    assert holds_of(access_to(people.admin, town.pk), None) == {}


def test_hold_keeps_a_rounded_amount_when_the_total_changes(make_system, people):
    """Parks' lines get 360,200 and 90,050 before rounding."""
    plan = solved(people.admin, town_of(make_system, people, round_to=1000, limits=total_of(920_400)))
    dialog = Dialog(people.admin, plan, "Parks", "hold")
    assert 'value="450,000"' in dialog.client.get(dialog.address).text
    dialog.preview(amount="450,000")
    dialog.decide()
    address = f"/plans/{plan.pk}/redistribute/?at="
    dialog.address = address
    dialog.preview(max="935000", was_max="920400")
    dialog.decide()
    assert departments(people.admin) == [450_000, 285_000, 200_000]
