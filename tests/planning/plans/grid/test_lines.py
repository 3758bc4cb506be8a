"""The list of lines. Its right answers are added up by hand from `CITY`."""

import re

import pytest
from django.urls import reverse

from planning.plans.round.heads import give_branch
from planning.systems.access import access_to
from planning.systems.models import Lock, Scenario
from planning.systems.structure.lifecycle import change_settings
from tests.planning.plans.grid.test_grid import Grid
from tests.site_fixtures import element, key, signed_in, solved

LINES = {
    ("Patrol", "510"): (100, 120),
    ("Patrol", "520"): (10, 10),
    ("Traffic", "510"): (80, 50),
    ("Traffic", "520"): (None, 5),
    ("Parks", "510"): (70, 77),
}
"""Last year's amount and the request."""
CITY = {
    "format": 1,
    "name": "City",
    "goal": "requests",
    "decimals": 0,
    "dimensions": [
        {
            "name": "unit",
            "elements": [
                "Police",
                {"code": "Patrol", "parent": "Police"},
                {"code": "Traffic", "parent": "Police"},
                "Parks",
            ],
        },
        {"name": "item", "elements": [{"code": "510", "name": "Pay"}, {"code": "520", "name": "Fuel"}]},
    ],
    "cells": [list(line) for line in LINES],
    "limits": [{"where": {"unit": u, "item": i}, "target": asked} for (u, i), (_, asked) in LINES.items()],
    "references": [
        {
            "name": "Last year",
            "amounts": [
                {"where": {"unit": u, "item": i}, "amount": had} for (u, i), (had, _) in LINES.items() if had
            ],
        }
    ],
}


@pytest.fixture
def city(make_system, people):
    system = make_system(CITY)
    admin, member = access_to(people.admin, system.pk), people.physics_head.memberships.get()
    give_branch(admin, element_id=element(system, "Police").pk, member_id=member.pk)
    return system


@pytest.fixture
def head(people, city):
    return Grid(people.physics_head, city)


def listed(grid, query="", *fields):
    sheet = grid.sheet(f"view=lines&{query}").json()
    columns = [column["field"] for column in sheet["shape"]["columns"]]
    return [
        (heading["name"], *(cells[columns.index(field)].get("text", "") for field in fields or ["target"]))
        for heading, cells in zip(sheet["shape"]["rows"], sheet["cells"], strict=True)
    ]


def page_of(user, system, query=""):
    return signed_in(user).get(reverse("plans:budget", args=[system.pk]) + query)


def test_lines_stand_under_their_subtotals(people, city, head):
    solved(people.admin, city)
    assert listed(head, "", "reference", "target", "change", "allocated") == [
        ("Patrol", "110", "130", "+20", "130"),
        ("Pay", "100", "120", "+20", "120"),
        ("Fuel", "10", "10", "0", "10"),
        ("Traffic", "80", "55", "−25", "55"),
        ("Pay", "80", "50", "−30", "50"),
        ("Fuel", "", "5", "+5", "5"),
        ("Total", "190", "185", "−5", "185"),
    ]
    assert listed(Grid(people.viewer, city))[-3:] == [("Fuel", "5"), ("Parks", "77"), ("Total", "262")]


def test_a_search_adds_up_what_it_finds(head):
    found = [("Patrol", "120"), ("Pay", "120"), ("Traffic", "50"), ("Pay", "50")]
    assert listed(head, "q=PAY") == listed(head, "q=510") == [*found, ("Total of those found", "170")]
    assert listed(head, "q=traffic+fuel")[-1] == ("Total of those found", "5")
    assert listed(head, "q=parks&sort=line") == listed(head, "q=parks") == [("Total of those found", "0")]


@pytest.mark.parametrize(
    ("sort", "requests"),
    [
        ("-target", "120 50 10 5"),
        ("change", "50 10 5 120"),
        ("-percent", "5 120 10 50"),
        ("reference", "5 10 50 120"),
        ("-line", "5 10 50 120"),
        ("reason", "50 120 10 5"),
        ("allocated", "120 10 50 5"),
    ],
)
def test_sorting_leaves_the_groups_out(head, sort, requests):
    head.type(("Traffic 510", "reason", "Fewer cars", ""))
    assert [text for _name, text in listed(head, f"sort={sort}")] == [*requests.split(), "185"]


def test_only_what_changed_keeps_a_cleared_line_and_drops_one_set_back(head):
    head.type(("Patrol 520", "target", "", "10"), ("Traffic 510", "target", "60", "50"))
    assert listed(head, "only=changed&sort=line")[:-1] == [("Pay", "60"), ("Fuel", "")]
    head.type(("Traffic 510", "target", "50", "60"))
    assert listed(head, "only=changed&sort=line")[:-1] == [("Fuel", "")]
    assert listed(head, "only=different&q=traffic", "change")[-1] == ("Total of those found", "−25")


def test_arithmetic_is_kept_in_both_views(head):
    assert "Last year" in head.type(("Patrol 510", "target", "+3%", "120")).json()["message"]
    for view in ("view=lines", "columns=1"):
        cell = head.cell("Patrol 510", "target", view)
        assert (cell["text"], cell["arithmetic"]) == ("103", "=100+3%")


def test_a_reason_collides_and_then_its_figure_is_not_saved(people, city, head):
    version = head.sheet().json()["version"]
    Grid(people.admin, city).type(("Patrol 510", "reason", "Overtime", ""))
    assert head.sheet().json()["version"] != version
    refused = head.type(("Patrol 510", "target", "1", "120"), ("Patrol 510", "reason", "Mine", ""))
    assert (refused.status_code, refused.json()["troubles"][0]["text"]) == (409, "Overtime")
    assert head.values("target", "Patrol 510") == ["120"]
    assert head.type(("Parks 510", "reason", "Not mine", "")).status_code == 422


def test_a_lock_holds_the_reason_too_and_a_scenario_changes_none(people, city, head):
    Lock.objects.create(system=city, key=key(city, "Patrol", "510"))
    assert head.cell("Patrol 510", "target", "view=lines")["ask"]
    assert head.type(("Patrol 510", "reason", "Because", "")).status_code == 422
    scenario = Scenario.objects.create(system=city, name="If", owner=people.physics_head.memberships.get())
    trial = Grid(people.physics_head, city, scenario)
    assert trial.type(("Patrol 520", "reason", "Because", "")).status_code == 422
    trial.type(("Patrol 520", "target", "=2*8", "10"))
    assert (listed(trial)[-1], listed(head)[-1]) == (("Total", "191"), ("Total", "185"))


def test_a_missing_reason_is_marked_until_it_is_given(people, city, head):
    change_settings(access_to(people.admin, city.pk), reason_above_amount="25")
    head.type(("Traffic 510", "target", "20", "50"))
    assert listed(head, "only=unexplained&sort=line")[:-1] == [("Pay", "20")]
    assert head.cell("Traffic 510", "reason", "view=lines")["wanting"]
    head.type(("Traffic 510", "reason", "Fewer cars", ""))
    assert "wanting" not in head.cell("Traffic 510", "reason", "view=lines")


def test_requests_on_sums_are_the_lines_rather_than_the_cells_beneath(people, budget):
    assert listed(Grid(people.physics_head, budget)) == [
        ("Optics", "70.00"),
        ("Lasers", "50.00"),
        ("Total", "120.00"),
    ]


def test_without_a_last_year_the_change_is_from_the_start_of_the_round(people, budget):
    head = Grid(people.physics_head, budget)
    head.type(("OPT", "target", "77", "70"))
    assert listed(head, "", "reference", "change", "percent") == [
        ("Optics", "70.00", "+7.00", "+10.0%"),
        ("Lasers", "50.00", "0.00", "0.0%"),
        ("Total", "120.00", "+7.00", "+5.8%"),
    ]


def test_a_line_is_added_and_removed(people, city, head):
    change_settings(access_to(people.admin, city.pk), heads_add_lines=True)
    unit, item = (f"item{dimension.pk}" for dimension in city.dimensions.all())
    address = head.address("budget_add_line")
    fields = {unit: element(city, "Patrol").pk, item: "new", f"{item}_code": "530", "request": "=3*4"}
    assert "Give the new item a name" in head.client.post(address, fields).text
    assert head.client.post(address, fields | {f"{item}_name": "Dogs"}).status_code == 204
    assert listed(head, "only=changed")[:2] == [("Patrol", "12"), ("Dogs", "12")]
    head.client.post(f"{head.address('budget_remove_line')}&at={key(city, 'Patrol', '530')}")
    assert listed(head)[-1] == ("Total", "185")
    change_settings(access_to(people.admin, city.pk), heads_add_lines=False)
    assert "Add a line" not in page_of(people.physics_head, city).text
    assert head.client.get(address).status_code == 403


def test_the_pivot_opens_at_its_old_addresses_and_where_bounds_decide(people, city, budget):
    views = [page_of(people.admin, city, query).context["view"] for query in ("", "?at=", "?rows=1&columns=")]
    assert views == ["lines", "lines", "pivot"]
    assert page_of(people.admin, budget).context["view"] == "pivot"


def test_a_ceiling_is_shown_and_asked_about_only_where_there_is_one(people, city, head):
    assert "another ceiling" not in page_of(people.physics_head, city).text
    assert "ask" not in head.cell("Police", "max")
    Grid(people.admin, city).type(("Police", "max", "200", ""))
    text = page_of(people.physics_head, city).text
    assert "another ceiling" in text
    assert "15 left" in text
    assert head.cell("Police", "max")["ask"]


def test_the_sidebar_follows_the_roles(people, organisation, city):
    def links(user):
        sidebar = page_of(user, city).text.partition('class="sidebar"')[2].partition("</nav>")[0]
        return set(re.findall(r">([^<>]+)</a>", sidebar))

    own = {"My budget", "Plan", "Scenarios", "Import and export", "History"}
    assert links(people.physics_head) == own
    organisation.heads_set_costs = organisation.heads_read_everything = True
    organisation.save()
    assert links(people.physics_head) - own == {"Costs and values", "Round", "All plans"}
    assert links(people.approver) - own == {"Budget", "Round", "All plans", "Policy", "Limits", "References"}


def test_the_address_of_one_line_opens_it_among_the_rest(people, city, head):
    line = key(city, "Traffic", "520")
    assert listed(head, f"at={line}") == listed(head)
    assert f'data-sought="{line}"' in page_of(people.physics_head, city, f"?at={line}").text
