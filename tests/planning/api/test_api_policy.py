import json

import pytest

from tests.site_fixtures import signed_in, solved
from tests.town import CUT, TOWN, town_of

SHARE = {"by": "Last year", "each": {"Department": 1}}
CAP = {"name": "Cap", "where": {"Department": "Roads"}, "max": 250_000.25}


@pytest.fixture
def town(make_system, people):
    return town_of(make_system, people)


def test_the_policy_is_read_and_replaced_in_the_files_form(api, town):
    path, before = f"systems/{town.pk}/policy", {"rules": TOWN["rules"], "share": None, "round_to": None}
    assert api("viewer", "GET", path) == before
    assert api("admin", "PUT", path, before)["changed"] == 0
    scenario = api("admin", "POST", f"systems/{town.pk}/scenarios", {"name": "Other"}, 201)["id"]
    new = {"rules": [TOWN["rules"][0], CAP], "share": SHARE, "round_to": 100}
    assert api("admin", "PUT", path, new | {"scenario": scenario})["changed"] == 4
    assert (api("admin", "GET", path, scenario=scenario), api("admin", "GET", path)) == (new, before)

    rows = api("admin", "GET", f"systems/{town.pk}/scenarios/{scenario}/differences")["results"]
    assert {
        (row["figure"]["field"], row["figure"]["criterion"]): json.loads(row["value"] or "0") for row in rows
    } == {
        ("rule", "Library is protected"): 0,
        ("rule", "Cap"): {"where": CAP["where"], "max": CAP["max"]},
        ("share", ""): SHARE,
        ("round_to", ""): 100,
    }
    api("admin", "POST", f"systems/{town.pk}/scenarios/{scenario}/promote", {})
    assert api("admin", "GET", path) == new
    api("admin", "PUT", path, {"rules": []})
    assert api("admin", "GET", path) == {"rules": [], "share": None, "round_to": None}


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ({}, "rules: This field is required"),
        ({"rules": [], "rounding": 5}, "rounding: There is no such key"),
        ({"rules": [CAP, CAP | {"name": "B", "of": "2026"}]}, 'rules[1].of: unknown reference "2026"'),
        ({"rules": [CAP, CAP]}, "Cap"),
        ({"rules": [], "round_to": 0.001}, "round_to: 0.001 is finer"),
        ({"rules": [], "share": []}, "share: expected an object"),
        ('{"rules": [{"name": "A", "max": 1e999999999}]}', "rules[0].max"),
    ],
)
def test_a_bad_policy_names_its_place_and_saves_nothing(api, town, body, message):
    path = f"systems/{town.pk}/policy"
    assert message in api("admin", "PUT", path, body, 400)["error"]["message"]
    assert api("admin", "GET", path)["rules"] == TOWN["rules"]


def test_a_head_reads_their_own_part(api, town):
    [rule] = api("physics_head", "GET", f"systems/{town.pk}/policy")["rules"]
    name = "Each line in Parks gets at least 85% of what it asks for."
    assert rule == CUT | {"name": name, "where": {"Department": "Parks"}}


def test_one_rule_is_a_figure_in_edits_previews_and_history(api, town, people):
    solved(people.admin, town)
    base, figure = f"systems/{town.pk}", {"where": {}, "field": "rule", "criterion": "Library is protected"}
    effect = api("admin", "POST", f"{base}/preview", {"edits": [figure | {"value": None}]})["effect"]
    books = {"where": {"Department": "Books"}, "before": "50000", "after": "46000"}
    assert books in effect["breakdowns"][0]["largest"]

    edit = figure | {"criterion": "Deepest cut", "value": CUT | {"min": "80%"}, "seen": CUT}
    assert api("admin", "POST", f"{base}/edits", {"edits": [edit]})["changed"] == 1
    entry = api("admin", "GET", f"{base}/history")["results"][0]
    assert (entry["field"], entry["criterion"], entry["where"]) == ("rule", "Deepest cut", {})
    assert (json.loads(entry["old"]), json.loads(entry["new"])) == (CUT, edit["value"])
    error = api("admin", "POST", f"{base}/edits", {"edits": [edit | {"value": None}]}, 409)["error"]
    assert error["details"][0]["theirs"] == entry["new"]
    nameless = {"edits": [figure | {"criterion": "", "value": CUT}]}
    assert "needs a name" in api("admin", "POST", f"{base}/edits", nameless, 400)["error"]["message"]
    api("physics_head", "POST", f"{base}/preview", {"edits": [figure | {"value": None}]}, 403)


def test_consent_to_minimums_is_a_setting(api, town, people):
    path = f"systems/{town.pk}"
    assert api("admin", "PATCH", path, {"minimums_need_consent": True})["minimums_need_consent"] is True
    client = signed_in(people.admin)
    form = client.get(f"/{path}/settings/").context["form"]
    shown = {field.name: field.value() for field in form}
    sent = shown | {f"initial-{name}": value for name, value in shown.items()}
    client.post(f"/{path}/settings/", {name: sent[name] for name in sent.keys() - {"minimums_need_consent"}})
    assert api("viewer", "GET", path)["minimums_need_consent"] is False
