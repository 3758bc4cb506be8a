import re
from dataclasses import replace
from decimal import Decimal
from html import unescape

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext
from django.urls import reverse

from planning.plans.models import Plan
from planning.plans.reading import result_of
from planning.plans.solving import request_plan
from planning.systems.access import access_to
from planning.systems.edits import Edit, apply_edits
from planning.systems.figures import Figure
from solver.generation.generator import generate
from solver.runs.models import Run
from tests.site_fixtures import BUDGET, key, signed_in, solved

TABS = ("overview", "table", "flows", "method")


def get(user, route, thing, query=""):
    return signed_in(user).get(f"{reverse(f'plans:{route}', args=[thing.pk])}?{query}", follow=True)


def words(response):
    assert response.status_code == 200
    return " ".join(unescape(re.sub(r"<[^>]*>", " ", response.content.decode())).split())


def set_bound(user, system, code, field, value):
    apply_edits(access_to(user, system.pk), edits=[Edit(Figure(key(system, code), field), value)])


@pytest.fixture
def plan(people, budget):
    return solved(people.admin, budget)


def test_the_overview_gives_the_totals(people, plan):
    page = words(get(people.viewer, "overview", plan))
    for figure in ("Allocated 150.00 EUR", "Requested 200.00 EUR 75.0%", "Total value 310", "Up to date"):
        assert figure in page


def test_the_table_rolls_up_marks_and_drills(people, budget, plan):
    page = words(get(people.admin, "table", plan, "columns="))
    assert "Physics 100.00 ▲ 120.00 83.3% 30.00 100.00 Optics 60.00 ▲ 70.00 85.7% 20.00 60.00" in page
    assert "Chemistry 50.00 80.00" in page
    assert "Chemistry 50.00 △" in words(get(people.admin, "table", plan, "margin=40"))
    inside = words(get(people.admin, "table", plan, f"at={key(budget, 'PHY')}&rows=1&columns=0"))
    assert re.search(r"Optics Lasers State .* Total 100.00 ▲ 120.00 83.3% 60.00 ▲ 40.00", inside)


@pytest.mark.parametrize("tab", [*TABS, "list"])
def test_a_head_sees_nothing_of_the_rest(people, budget, plan, tab):
    response = get(people.physics_head, tab, budget if tab == "list" else plan)
    assert not re.search(r"Chemistry|Catalysis|\b150\.00|\b310\b", words(response))
    assert "Chemistry" not in response.content.decode()


def test_a_plan_notices_changed_inputs_and_a_newer_plan(people, budget, plan):
    assert get(people.viewer, "freshness", plan, "known=0-").status_code == 204
    set_bound(people.admin, budget, "PHY", "max", "90")
    assert "inputs have changed" in words(get(people.viewer, "freshness", plan, "known=0-"))
    solved(people.admin, budget)
    assert "Open plan 2" in words(get(people.viewer, "freshness", plan, "known=1-"))


def test_the_last_good_plan_stays_in_view(people, budget, plan):
    set_bound(people.admin, budget, "LAS", "min", "95")
    conflict = solved(people.admin, budget)
    assert re.search(
        r"last good plan: Plan 1 Out of date .* Allocated 150.00", words(get(people.admin, "table", conflict))
    )
    assert "The check" in words(get(people.admin, "method", conflict))


def test_an_unbounded_system_names_its_cell(people, make_system):
    limits = [{"where": {"department": code}, "max": 5} for code in ("PHY", "CAT")]
    plan = solved(people.admin, make_system({**BUDGET, "limits": limits}))
    assert re.search(r"More for Polymers · .* Set a ceiling", words(get(people.admin, "overview", plan)))


def test_a_solve_shows_progress_until_it_is_cancelled(people, budget):
    assert "No plan yet" in words(get(people.admin, "current", budget))
    plan = request_plan(access_to(people.admin, budget.pk))
    assert "Waiting for its turn" in words(get(people.admin, "current", budget))
    page = signed_in(people.admin).post(reverse("plans:cancel", args=[plan.pk]), follow=True)
    assert "was cancelled" in words(page)
    assert get(people.admin, "progress", plan)["HX-Refresh"] == "true"


def test_the_cause_of_a_failure_is_kept_from_heads(people, budget):
    plan = request_plan(access_to(people.admin, budget.pk))
    Run.objects.update(state="failed", error="Chemistry is too large")
    assert "Chemistry is too large" in words(get(people.admin, "overview", plan))
    assert "Chemistry" not in words(get(people.physics_head, "overview", plan))


def test_a_search_that_ended_early_says_so(people, plan, monkeypatch):
    early = replace(result_of(plan.run), status="feasible", gap=Decimal("0.0123"))
    monkeypatch.setattr("planning.plans.reading.result_of", lambda run: early)
    Run.objects.update(status="feasible")
    assert "at most 1.23% better" in words(get(people.admin, "overview", plan))
    Run.objects.update(status="stopped")
    assert "Time ran out" in words(get(people.admin, "overview", plan))


def test_the_method_names_limits_that_cross(people, make_system):
    dimensions = [{"name": name, "elements": [f"{name}1", f"{name}2"]} for name in "abc"]
    limits = [{"where": {name: f"{name}{number}"}, "max": 5} for name in "abc" for number in (1, 2)]
    limits[0]["max"], limits[2]["max"], limits[4]["max"] = 1, 2, 3
    plan = solved(people.admin, make_system({"format": 1, "dimensions": dimensions, "limits": limits}))
    assert re.search(
        r"Why it is not a network .* [abc]\d [abc]\d [abc]\d", words(get(people.admin, "method", plan))
    )


def test_only_a_known_engine_can_be_chosen(people, budget, plan):
    client, address = signed_in(people.admin), reverse("plans:solve", args=[budget.pk])
    assert client.post(address, {"engine": "magic"}).status_code == 400
    client.post(address, {"engine": "layered"})
    assert Plan.objects.first().run.engine == "layered"


@pytest.mark.slow
def test_garbage_in_the_address_is_refused(people, budget, plan):
    names = (
        "at",
        "in0",
        "rows",
        "columns",
        "levels",
        "margin",
        "page",
        "column_page",
        "show",
        "stage0",
        "open",
    )
    client = signed_in(people.admin)
    pages = [reverse(f"plans:{tab}", args=[plan.pk]) for tab in TABS[:3]]
    for address in (*pages, reverse("plans:budget_sheet", args=[budget.pk])):
        assert client.get(address).status_code == 200
        for value in ("", "-1", "²", "9" * 30):
            statuses = {name: client.get(address, {name: value}).status_code for name in names}
            assert set(statuses.values()) <= {200, 400, 404}
            assert statuses["at"] in ((400, 404) if value else (200,)), (address, value)


@pytest.mark.parametrize("changes", [{"cells": []}, {"limits": [], "costs": []}])
def test_a_plan_that_allocates_nothing_can_be_read(people, make_system, changes):
    plan = solved(people.admin, make_system({**BUDGET, "limits": [], **changes}))
    assert [get(people.admin, tab, plan).status_code for tab in TABS] == [200] * len(TABS)


@pytest.mark.slow
def test_queries_do_not_grow_with_the_data(people, make_system):
    client, counts = signed_in(people.admin), []
    for cells in (50, 2000):
        plan = solved(people.admin, make_system(generate("institute", cells, 1)))
        with CaptureQueriesContext(connection) as queries:
            for tab in TABS:
                client.get(reverse(f"plans:{tab}", args=[plan.pk]))
        counts.append(len(queries))
    assert counts[0] == counts[1]
