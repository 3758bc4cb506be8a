import json

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext
from django.urls import reverse

from planning.systems import figures, snapshots
from planning.systems.figures import Figure
from planning.systems.models import Branch, Lock, Scenario, System
from solver.generation.generator import generate
from tests.site_fixtures import BUDGET, element, key, signed_in, solved


class Grid:
    """One member's grid, driven as its script drives it."""

    def __init__(self, user, system, scenario=None):
        self.client, self.system, self.scenario = signed_in(user), system, scenario

    def address(self, route):
        path = reverse(f"plans:{route}", args=[self.system.pk])
        return f"{path}?scenario={self.scenario.pk if self.scenario else ''}"

    def sheet(self, query="", **headers):
        return self.client.get(f"{self.address('budget_sheet')}&{query}", headers=headers)

    def cell(self, codes, field, query=""):
        sheet = self.sheet(query).json()
        return next(
            cell
            for row in sheet["cells"]
            for cell, column in zip(row, sheet["shape"]["columns"], strict=True)
            if (cell["key"], column["field"]) == (key(self.system, *codes.split()), field)
        )

    def type(self, *entries):
        entries = [[key(self.system, *codes.split()), *rest] for codes, *rest in entries]
        return self.client.post(self.address("budget_save"), {"entries": entries}, "application/json")

    def tool(self, route, codes, field, **fields):
        address = f"{self.address(route)}&at={key(self.system, *codes.split())}&field={field}"
        initial = self.client.get(address).context["form"].initial
        return self.client.post(address, {"stamp": initial.get("stamp", ""), **fields})

    def values(self, field, *names):
        snapshot = snapshots.snapshot_of(System.objects.get(pk=self.system.pk), self.scenario)
        return figures.read(snapshot, [Figure(key(self.system, *codes.split()), field) for codes in names])


@pytest.fixture
def head(people, budget):
    return Grid(people.physics_head, budget)


@pytest.fixture
def admin(people, budget):
    return Grid(people.admin, budget)


def test_a_head_sees_their_branch_with_the_reason_for_each_lock(people, budget, head):
    solved(people.admin, budget)
    assert head.cell("PHY", "target") == {
        "key": key(budget, "PHY"),
        "value": "120",
        "text": "120.00",
        "sum": True,
    }
    assert head.cell("PHY", "max")["ask"]
    assert "set by an admin" in head.cell("PHY", "max")["lock"]
    assert head.cell("OPT", "allocated")["text"] == "60.00"
    assert "Chemistry" not in head.sheet("columns=1").content.decode()
    assert "lock" not in head.cell("PHY State", "target", "rows=1")


def test_numbers_are_read_in_the_users_own_format(people, head):
    people.physics_head.number_format = "comma"
    people.physics_head.save()
    assert head.type(("OPT", "max", "1.234,5 €", "60")).status_code == 200
    assert head.values("max", "OPT") == ["1234.5"]


def test_each_bad_figure_is_named_and_nothing_is_saved(head):
    answer = head.type(
        ("OPT", "max", "61", "60"),
        ("OPT", "min", "ten", "20"),
        ("LAS", "min", "0.001", "10"),
        ("PHY", "max", "1", "100"),
    )
    problems = [trouble["problem"] for trouble in answer.json()["troubles"]]
    assert answer.status_code == 422
    for problem, cause in zip(problems, ["not a number", "smallest step", "set by an admin"], strict=True):
        assert cause in problem
    assert head.values("max", "OPT") == ["60"]


def test_a_head_learns_nothing_by_typing_outside_their_branch(head):
    for codes, seen in (("CHE", "80"), ("State", "100"), ("State", "99")):
        (trouble,) = head.type((codes, "max", "100", seen)).json()["troubles"]
        assert set(trouble) == {"key", "field", "criterion", "problem"}
        assert "Chemistry" not in trouble["problem"]


def test_typing_over_a_sum_changes_its_parts_and_adds_no_request(head):
    answer = head.type(("PHY", "target", "100", "120")).json()
    assert head.values("target", "PHY", "OPT", "LAS") == ["", "58.33", "41.67"]
    assert "2 finer requests" in answer["message"]
    head.client.post(head.address("budget_undo"), {"batch": answer["batch"]})
    assert head.values("target", "OPT", "LAS") == ["70", "50"]


def test_a_locked_part_stays_when_its_sum_is_typed_over(budget, head):
    Lock.objects.create(system=budget, key=key(budget, "OPT"))
    head.type(("PHY", "target", "100", "120"))
    assert head.values("target", "OPT", "LAS") == ["70", "30"]


@pytest.mark.parametrize(("total", "is_reported"), [("", False), ("3", False), ("999", True)])
def test_a_total_pasted_with_its_parts_gives_way_to_them(head, total, is_reported):
    answer = head.type(
        ("OPT", "target", "1", "70"), ("LAS", "target", "2", "50"), ("PHY", "target", total, "120")
    )
    assert head.values("target", "PHY", "OPT", "LAS") == ["", "1", "2"]
    assert answer.json()["is_warning"] == is_reported


def test_a_request_beneath_another_is_reported(budget, head):
    answer = head.type(("OPT State", "target", "30", "")).json()
    assert "Optics already has a request" in answer["message"]
    assert answer["overlapping"] == [{"key": key(budget, "OPT"), "seen": "70"}]
    crossing = head.type(("PHY Grants", "target", "30", "")).json()
    assert (crossing["is_warning"], crossing["overlapping"]) == (True, [])


@pytest.mark.parametrize(("codes", "seen", "theirs"), [("OPT", "70", "75"), ("PHY", "120", "125")])
def test_the_second_writer_is_shown_the_first(admin, head, codes, seen, theirs):
    admin.type(("OPT", "target", "75", "70"))
    answer = head.type((codes, "target", "90", seen))
    (clash,) = answer.json()["troubles"]
    assert (answer.status_code, clash["theirs"], clash["who"]) == (409, theirs, "admin")
    assert head.type(("OPT", "max", "65", "60")).status_code == 200
    assert head.type((codes, "target", "90", theirs)).status_code == 200
    assert head.cell(codes, "target")["value"] == "90"


def test_a_spread_moves_a_request_down_and_adds_up(head):
    assert head.tool("budget_spread", "OPT", "target", total="70.01", over="1", how="even").status_code == 204
    assert head.values("target", "OPT", "OPT State", "OPT Grants") == ["", "35.01", "35"]
    head.tool("budget_spread", "PHY", "target", total="60", over="0", how="even")
    assert head.values("target", "OPT", "OPT State", "OPT Grants", "LAS") == ["", "15", "15", "30"]


def test_a_head_spreads_the_branchs_ceiling_in_proportion_to_requests(head):
    head.tool("budget_spread", "PHY", "max", total="100", over="0", how="proportion")
    assert head.values("max", "PHY", "OPT", "LAS") == ["100", "58.33", "41.67"]


def test_a_spread_does_not_overwrite_an_unseen_change(head):
    answer = head.tool("budget_spread", "PHY", "target", total="10", over="0", how="even", stamp="earlier")
    assert (answer.status_code, head.values("target", "OPT")) == (422, ["70"])


def test_raising_a_branch_leaves_what_is_not_the_heads(head):
    head.tool("budget_raise", "PHY", "target", percent="2.5")
    answer = head.tool("budget_raise", "PHY", "max", percent="-10")
    assert head.values("target", "OPT", "LAS", "CAT") == ["71.75", "51.25", "45"]
    assert head.values("max", "PHY", "OPT") == ["100", "54"]
    assert "Locked" in json.loads(answer["HX-Trigger"])["budget:saved"]["message"]


def test_a_scenario_takes_the_edits_in_place_of_the_system(people, budget, admin):
    scenario = Scenario.objects.create(system=budget, name="Lean", owner=people.admin.memberships.get())
    what_if = Grid(people.admin, budget, scenario)
    what_if.type(("PHY", "target", "60", "120"))
    assert (what_if.values("target", "OPT"), admin.values("target", "OPT")) == (["35"], ["70"])
    assert what_if.client.get(what_if.address("budget")).status_code == 200


def test_a_viewer_reads_but_cannot_write(people, budget):
    viewer = Grid(people.viewer, budget)
    assert "read" in viewer.cell("OPT", "max")["lock"]
    assert viewer.type(("OPT", "max", "1", "60")).status_code == 403


def test_polling_is_silent_until_something_changes(people, budget, admin, head):
    changes = [
        lambda: admin.type(("OPT", "max", "61", "60")),
        lambda: solved(people.admin, budget),
        lambda: Branch.objects.update(state="submitted"),
        lambda: admin.tool("comments", "OPT", "max", text="Why?"),
    ]
    for change in changes:
        known = {"X-Known-Version": head.sheet().json()["version"]}
        assert head.sheet(**known).status_code == 204
        change()
        assert head.sheet(**known).status_code == 200


def test_comments_stay_within_the_branch(people, budget, admin, head):
    for codes in ("OPT", "CAT", "State", ""):
        admin.tool("comments", codes, "max", text=f"<b>About {codes}.</b>")
    page = head.client.get(head.address("budget")).content.decode()
    assert page.count("&lt;b&gt;About") == head.cell("OPT", "max")["comments"] == 1
    for codes, status in (("CAT", 404), ("State", 403), ("", 403)):
        address = f"{head.address('comments')}&at={key(budget, *codes.split())}&field=max"
        assert (
            head.client.get(address).status_code
            == head.client.post(address, {"text": "Hi"}).status_code
            == status
        )
    removal = reverse("plans:remove_comment", args=[budget.pk, budget.comments.first().pk])
    assert (head.client.post(removal).status_code, admin.client.post(removal).status_code) == (403, 200)


def test_a_head_of_two_branches_totals_both(people, budget, head):
    element(budget, "CHE").branch.heads.add(people.physics_head.memberships.get())
    total = head.cell("", "target")
    assert (total["value"], "several of your branches" in total["lock"]) == ("200", True)


@pytest.mark.parametrize(
    "body",
    ["", "[]", '{"entries": 1}', '{"entries": [[1, 2, 3, 4]]}', '{"entries": [["", "cost", "1", ""]]}',
     '{"entries": [["x\\u0000", "max", "1", ""]]}', '{"entries": [["", "max", "\\ud800", "NaN"]]}',
     '{"entries": [["", "target", "' + "9" * 25 + '", "200"]]}'],
)  # fmt: skip
def test_garbage_is_refused(admin, body):
    assert admin.client.post(admin.address("budget_save"), body, "application/json").status_code in (400, 422)


def test_a_system_without_cells_has_an_empty_state(people, make_system):
    grid = Grid(people.admin, make_system({**BUDGET, "cells": []}))
    assert "Nothing to budget for" in grid.client.get(grid.address("budget")).content.decode()


def test_queries_do_not_grow_with_the_data(people, make_system):
    counts = []
    for cells in (50, 2000):
        grid = Grid(people.admin, make_system(generate("institute", cells, 1)))
        solved(people.admin, grid.system)
        with CaptureQueriesContext(connection) as queries:
            assert grid.sheet("columns=1&levels=all").status_code == 200
        counts.append(len(queries))
    assert counts[0] == counts[1]


def test_minimums_that_add_up_to_more_than_the_ceiling_are_marked_before_any_solve(head):
    head.type(("OPT", "min", "60", "20"), ("LAS", "min", "40", "10"))
    assert "warning" not in head.cell("PHY", "min")
    head.type(("LAS", "min", "50", "40"))
    for field in ("min", "max"):
        assert "10.00 above the ceiling" in head.cell("PHY", field)["warning"]


@pytest.mark.parametrize("goal", ["value", "requests"])
def test_the_grid_says_whether_requests_steer_the_plan(people, make_system, goal):
    grid = Grid(people.admin, make_system(BUDGET | {"goal": goal}))
    page = grid.client.get(grid.address("budget") + "&view=pivot").text
    assert ("requests are only shown" in page) == (goal == "value")
    assert ('value="priority"' in page) == (goal == "requests")


def test_a_spread_offers_the_way_that_the_figures_already_go(budget, admin):
    admin.type(("CAT", "target", "", "45"), ("POL", "target", "", "35"), ("CHE State", "target", "9", ""))
    dialog = admin.client.get(f"{admin.address('budget_spread')}&at={key(budget, 'CHE')}&field=target")
    assert dialog.context["form"].initial["over"] == "1"
