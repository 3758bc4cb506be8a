"""Requests that ordinary clients send by mistake are refused or understood, never misread."""

import io
import json

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext

from planning.plans.models import Plan
from tests.site_fixtures import BUDGET, element, solved

CEILING = {"where": {"department": "PHY"}, "field": "max", "value": 90}


def test_an_empty_form_switches_nothing_off(bearer, organisation, people):
    path = f"/api/v1/organisations/{organisation.pk}/members/{people.viewer.memberships.get().pk}/"
    member = bearer("admin").patch(path, CONTENT_TYPE="application/x-www-form-urlencoded").json()
    assert (member["is_active"], member["roles"]) == (True, ["viewer"])


@pytest.mark.parametrize("path", ["organisations/{0.organisation_id}/systems", "systems/{0.pk}/edits"])
def test_a_file_sent_as_a_form_is_refused(bearer, budget, path):
    file = io.BytesIO(json.dumps(BUDGET).encode())
    response = bearer("admin").post(f"/api/v1/{path.format(budget)}/", {"file": file})
    assert (response.status_code, response.json()["error"]["code"]) == (415, "invalid")


def test_a_body_of_unknown_length_is_not_taken_for_an_empty_one(bearer, budget):
    response = bearer("admin").post(
        f"/api/v1/systems/{budget.pk}/plans/",
        {"scenario": 7},
        "application/json",
        headers={"Transfer-Encoding": "chunked"},
        CONTENT_LENGTH="",
    )
    assert (response.status_code, Plan.objects.count()) == (400, 0)


def test_a_post_without_its_last_slash_stays_a_post(bearer, budget):
    response = bearer("admin").post(f"/api/v1/systems/{budget.pk}/plans", {}, "application/json", follow=True)
    assert response.status_code == 202


def test_an_unknown_key_in_a_query_is_an_error(api, budget):
    base = f"systems/{budget.pk}"
    error = api("admin", "POST", f"{base}/edits", {"edits": [CEILING]}, 400, scenario=1)["error"]
    assert error["details"][0]["place"] == "scenario"
    api("admin", "GET", f"{base}/limits", status=400, senario=1)


@pytest.mark.parametrize("route", ["edits", "preview"])
def test_two_values_for_one_figure_are_refused(api, budget, route):
    edits = [CEILING, CEILING | {"field": "min"}, CEILING | {"value": 80}]
    error = api("admin", "POST", f"systems/{budget.pk}/{route}", {"edits": edits}, 400)["error"]
    assert error["message"] == "edits[2]: This is the same figure as edits[0], with another value."


def test_a_key_given_twice_is_refused(api, bearer, budget):
    body = '{"edits": [{"where": {"department": "PHY", "department": "CHE"}, "field": "max", "value": 1}]}'
    assert "department" in api("admin", "POST", f"systems/{budget.pk}/edits", body, 400)["error"]["message"]
    where = '{"department": "PHY", "department": "CHE"}'
    assert bearer("admin").get(f"/api/v1/systems/{budget.pk}/limits/", {"where": where}).status_code == 400


@pytest.mark.parametrize("value", ["1e-999999999999999999", "1e999999999999999999", "sNaN", "1 up to"])
@pytest.mark.parametrize("field", ["max", "priority", "cost"])
def test_an_impossible_number_is_refused(api, budget, field, value):
    edits = [CEILING | {"field": field, "value": value}]
    api("admin", "POST", f"systems/{budget.pk}/edits", {"edits": edits}, 400)


@pytest.mark.parametrize(("field", "written"), [("priority", "1"), ("cost", "5.0 up to 10.00;2")])
def test_what_was_written_may_be_given_as_seen(api, budget, field, written):
    path, figure = f"systems/{budget.pk}/edits", CEILING | {"field": field}
    api("admin", "POST", path, {"edits": [figure | {"value": written}]})
    assert api("admin", "POST", path, {"edits": [figure | {"seen": written}]})["changed"] == 1


def test_naming_the_same_parent_moves_nothing(api, budget):
    base, body = f"systems/{budget.pk}", {"name": "Light", "parent": element(budget, "PHY").pk}
    api("admin", "PATCH", f"{base}/elements/{element(budget, 'OPT').pk}", body)
    rows = api("physics_head", "GET", f"{base}/dimensions/{budget.dimensions.first().pk}/elements")["results"]
    assert [row["name"] for row in rows] == ["Physics", "Light", "Lasers"]


def test_an_export_may_be_asked_for_by_its_media_type(bearer, budget, people):
    path = f"/api/v1/plans/{solved(people.admin, budget).pk}/export/csv/"
    assert bearer("viewer").get(path, headers={"Accept": "text/csv"}).status_code == 200


def test_a_longer_list_takes_no_more_queries(api, budget, people):
    base = f"systems/{budget.pk}"
    for value in (91, 92, 93):
        api(
            "physics_head",
            "POST",
            f"{base}/change-requests",
            CEILING | {"value": value, "reason": "Pay"},
            201,
        )
        scenario = api("admin", "POST", f"{base}/scenarios", {"name": str(value)}, 201)["id"]
        api("admin", "POST", f"{base}/plans", {"scenario": scenario}, 202)

    def queries(path, page_size):
        with CaptureQueriesContext(connection) as made:
            api("admin", "GET", path, page_size=page_size)
        return len(made)

    lists = [f"{base}/{name}" for name in ("change-requests", "scenarios", "plans", "history", "branches")]
    for path in [*lists, f"{base}/limits", f"organisations/{budget.organisation_id}/members"]:
        assert queries(path, 1) == queries(path, 100), path
