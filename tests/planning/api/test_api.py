import re
import subprocess
import sys

import pytest
from django.test import Client

from planning.api.models import Token
from planning.api.tokens import issue_token
from planning.organisations.models import Change
from solver.runs.execution import execute
from solver.runs.models import Run
from tests.paths import ROOT
from tests.site_fixtures import BUDGET, element, signed_in, solved

PHYSICS = {"department": "PHY"}


def edit(where, field, value, **more):
    return {"edits": [{"where": where, "field": field, "value": value, **more}]}


def test_the_worked_example_in_the_docs_prints_what_they_say(live_server, worker, people):
    docs = (ROOT / "docs/api.md").read_text()
    program, printed = re.findall(r"```(?:python|text)\n(.*?)```", docs, re.DOTALL)
    environment = {"SITE": live_server.url, "TOKEN": issue_token(people.admin, name="example")}
    assert subprocess.check_output([sys.executable, "-c", program], env=environment, text=True) == printed


def test_a_token_is_shown_once_stored_hashed_and_revocable(people):
    client = signed_in(people.viewer)
    secret = client.post("/account/tokens/", {"name": "Ledger"}).context["secret"]
    assert secret not in client.get("/account/tokens/").text
    assert secret not in str(Token.objects.values().get())
    bearer = Client(headers={"Authorization": f"Bearer {secret}"})
    assert bearer.get("/api/v1/organisations/").json()["results"][0]["name"] == "Institute"
    client.post(f"/account/tokens/{Token.objects.get().pk}/revoke/")
    assert bearer.get("/api/v1/organisations/").json()["error"]["code"] == "not_signed_in"


def test_a_json_number_is_never_a_float(api, budget):
    body = '{"edits": [{"where": {}, "field": "max", "value": 12345678901234567.89}]}'
    api("admin", "POST", f"systems/{budget.pk}/edits", body)
    assert api("viewer", "GET", f"systems/{budget.pk}/limits")["results"][0]["max"] == "12345678901234567.89"
    assert Change.objects.first().via == "api"


def test_a_collision_gives_both_values_and_who(api, budget):
    path = f"systems/{budget.pk}/edits"
    api("admin", "POST", path, edit({"department": "OPT"}, "max", 120, seen=60))
    error = api("physics_head", "POST", path, edit({"department": "OPT"}, "max", 90, seen=60), 409)["error"]
    (clash,) = error["details"]
    assert (error["code"], clash["yours"], clash["theirs"], clash["who"]) == (
        "collision",
        "90",
        "120",
        "admin",
    )
    api("physics_head", "POST", path, edit({"department": "OPT"}, "max", 90, seen=None), 409)


@pytest.mark.parametrize(
    ("body", "message"),
    [
        (edit({"departmnet": "PHY"}, "max", 1), r"edits\[0\]\.where: .*departmnet.*department"),
        (edit(PHYSICS, "max", 1, sean=2), r"edits\[0\]\.sean: There is no such key"),
        (edit(PHYSICS, "max", "1.001"), "Physics: .*finer than"),
        (edit(PHYSICS, "max", True), r"edits\[0\]\.value"),
        ({"edits": [{"where": PHYSICS, "field": "max"}]}, r"edits\[0\]\.value: .*required"),
        ("{", "not JSON"),
    ],
)
def test_bad_input_names_the_place_and_the_cause(api, budget, body, message):
    assert re.search(
        message, api("admin", "POST", f"systems/{budget.pk}/edits", body, 400)["error"]["message"]
    )


def test_an_unknown_route_has_the_same_error_shape(api):
    assert api("admin", "GET", "nothing", status=404)["error"].keys() == {"code", "message", "details"}


def test_lists_are_paged(api, budget):
    page = api("viewer", "GET", f"systems/{budget.pk}/cells", page=3, page_size=3)
    assert (page["count"], len(page["results"]), page["next"]) == (8, 2, None)


def test_a_system_file_goes_up_and_comes_down(api, organisation):
    system = api("admin", "POST", f"organisations/{organisation.pk}/systems", BUDGET, 201)
    file = api("viewer", "GET", f"systems/{system['id']}/file")
    assert (file["limits"], file["dimensions"]) == (BUDGET["limits"], BUDGET["dimensions"])


def test_a_hierarchy_is_built_and_rearranged(api, budget):
    base = f"systems/{budget.pk}"
    listing = f"{base}/dimensions/{budget.dimensions.first().pk}/elements"
    added = api("admin", "POST", listing, {"name": "Plasma", "parent": element(budget, "PHY").pk}, 201)
    moved = {"name": "Fusion", "parent": element(budget, "CHE").pk, "position": 0}
    api("admin", "PATCH", f"{base}/elements/{added['id']}", moved)
    api("admin", "DELETE", f"{base}/elements/{element(budget, 'POL').pk}", status=204)
    names = [row["name"] for row in api("chemistry_head", "GET", listing)["results"]]
    assert names == ["Chemistry", "Fusion", "Catalysis"]


@pytest.mark.slow
def test_from_a_solve_to_an_approved_export(api, budget):
    plan = api("physics_head", "POST", f"systems/{budget.pk}/plans", {}, 202)
    execute(Run.objects.get().pk)
    base = f"plans/{plan['id']}"
    assert (api("viewer", "GET", base)["objective"], api("physics_head", "GET", base)["objective"]) == (
        "310",
        None,
    )
    api("admin", "POST", f"{base}/submit", {})
    api("admin", "POST", f"systems/{budget.pk}/edits", edit(PHYSICS, "max", 99))
    api("approver", "POST", f"{base}/approve", {}, 409)
    revision = api("approver", "GET", f"systems/{budget.pk}")["revision"]
    approved = api("approver", "POST", f"{base}/approve", {"seen_revision": revision})
    assert (approved["state"], len(approved["fingerprint"])) == ("approved", 64)
    assert api("viewer", "GET", f"{base}/export/pdf").startswith(b"%PDF")


def test_critical_limits_and_previews(api, budget, people):
    plan = solved(people.admin, budget)
    # A unit more for Physics goes to Lasers (2) from Chemistry (1), until that is down to its 30.
    (physics,) = [
        row
        for row in api("viewer", "GET", f"plans/{plan.pk}/critical")["results"]
        if row["limit"]["where"] == PHYSICS
    ]
    assert (physics["marginal"], physics["holds_for"]) == ("1", "20")
    effect = api("admin", "POST", f"systems/{budget.pk}/preview", edit(PHYSICS, "max", 110))["effect"]
    assert effect["objective_change"] == "10"
    assert api("viewer", "GET", f"plans/{plan.pk}/why", where=PHYSICS)["rise"]["limits"][0]["bound"] == "100"


def test_conflicts_and_their_repair(api, budget, people):
    api("admin", "POST", f"systems/{budget.pk}/edits", edit(PHYSICS, "max", 25))
    base = f"plans/{solved(people.admin, budget).pk}"
    (conflict,) = api("viewer", "GET", f"{base}/conflicts")["conflicts"]
    assert (conflict["minimums"]["total"], conflict["short_by"]) == ("30", "5")
    keep = [{"where": PHYSICS, "field": "max"}, {"where": {"department": "OPT"}, "field": "min"}]
    (adjustment,) = api("admin", "POST", f"{base}/repair", {"keep": keep})["adjustments"]
    assert (adjustment["limit"]["where"], adjustment["to"]) == ({"department": "LAS"}, "5")


def test_a_head_asks_and_submits_and_the_admin_decides(api, budget):
    base = f"systems/{budget.pk}"
    ask = {"where": PHYSICS, "field": "max", "value": 110, "reason": "A new laser"}
    asked = api("physics_head", "POST", f"{base}/change-requests", ask, 201)
    api("admin", "POST", f"{base}/change-requests/{asked['id']}/state", {"action": "accept"})
    assert api("physics_head", "GET", f"{base}/limits")["results"][0]["max"] == "110"
    (branch,) = api("physics_head", "GET", f"{base}/branches")["results"]
    api("physics_head", "POST", f"{base}/branches/{branch['id']}/state", {"action": "submit"})
    api("physics_head", "POST", f"{base}/edits", edit(PHYSICS, "target", 1), 403)


def test_a_scenario_is_edited_and_promoted(api, budget):
    base = f"systems/{budget.pk}"
    scenario = api("admin", "POST", f"{base}/scenarios", {"name": "More"}, 201)["id"]
    api("admin", "POST", f"{base}/edits", edit(PHYSICS, "max", 130) | {"scenario": scenario})
    (difference,) = api("admin", "GET", f"{base}/scenarios/{scenario}/differences")["results"]
    assert (difference["main"], difference["value"]) == ("100", "130")
    assert api("admin", "POST", f"{base}/scenarios/{scenario}/promote", {})["changed"] == 1


def test_a_submitters_note_is_for_those_who_read_everything(api, budget, people):
    base = f"plans/{solved(people.admin, budget).pk}"
    api("admin", "POST", f"{base}/submit", {"note": "Chemistry is cut"})
    notes = [api(role, "GET", base)["note"] for role in ("approver", "physics_head")]
    assert notes == ["Chemistry is cut", ""]


def test_history_is_filtered_by_member(api, budget, people):
    base = f"systems/{budget.pk}"
    api("physics_head", "POST", f"{base}/edits", edit(PHYSICS, "target", 7))
    (change,) = api("viewer", "GET", f"{base}/history", member=people.physics_head.memberships.get().pk)[
        "results"
    ]
    assert (change["who"], change["new"]) == ("physics-head", "7")
    api("viewer", "GET", f"{base}/history", status=404, member=people.outsider.memberships.get().pk)


def test_the_organisations_history_has_changes_of_role(api, organisation, people):
    base = f"organisations/{organisation.pk}"
    api("admin", "PATCH", f"{base}/members/{people.viewer.memberships.get().pk}", {"roles": ["approver"]})
    (change,) = api("admin", "GET", f"{base}/history", action="member")["results"]
    assert (change["subject"], change["old"], change["new"]) == ("viewer", "Viewer", "Approver")


def test_a_member_is_told_what_waits_for_them(api, budget, people):
    api("admin", "POST", f"plans/{solved(people.admin, budget).pk}/submit", {})
    path = f"organisations/{budget.organisation_id}/waiting"
    (waiting,) = api("approver", "GET", path)["results"]
    assert (waiting["system"], waiting["text"]) == (budget.pk, "Approve or reject Plan 1, from admin")
    assert api("viewer", "GET", path)["results"] == []
