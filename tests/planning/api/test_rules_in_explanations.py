"""Rules in the API's explanations of the town. Expected figures are worked out by hand."""

import pytest

from tests.planning.plans.explaining.test_rules_explained import GROWTH, total_of
from tests.site_fixtures import solved
from tests.town import TOWN, town_of


def test_critical_limits_name_their_rules(api, make_system, people):
    cap = GROWTH | {"max": "100%", "where": {"Department": "Library"}}
    plan = solved(people.admin, town_of(make_system, people, rules=[*TOWN["rules"], cap]))
    found = api("viewer", "GET", f"plans/{plan.pk}/critical")
    rows = [(row["limit"]["label"], row["rule"], row["limit"]["rule"]) for row in found["results"]]
    assert (found["count"], rows) == (2, [("Total", None, None), ("Library", "Growth cap", "Growth cap")])
    (rule,) = found["rules"]
    assert (rule["rule"], rule["count"], rule["others"]) == ("Library is protected", 2, "-16000")
    assert api("physics_head", "GET", f"plans/{plan.pk}/critical")["rules"] == []


@pytest.mark.slow
@pytest.mark.parametrize("way", ["limits", "easings", "exceptions"])
def test_the_edits_of_each_repair_give_a_plan(api, make_system, people, way):
    town = town_of(make_system, people, limits=total_of(850_000))
    base = f"plans/{solved(people.admin, town).pk}"
    conflicts = api("viewer", "GET", f"{base}/conflicts")
    assert conflicts["shortfall"] == "30000"
    assert [term["total"] for term in conflicts["conflicts"][0]["minimums"]["rules"]] == ["680000", "200000"]
    repair = api("admin", "POST", f"{base}/repair", {})
    chosen = {"limits": repair, "easings": repair["easings"][0], "exceptions": repair["exceptions"]}[way]
    api("admin", "POST", f"systems/{town.pk}/edits", {"edits": chosen["edits"]})
    assert solved(people.admin, town).run.status == "optimal"
    heads = api("physics_head", "POST", f"{base}/repair", {})
    assert (heads["edits"], heads["easings"], heads["exceptions"]) == ([], [], None)
