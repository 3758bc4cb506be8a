"""References through the API."""

import pytest

from tests.references import entries
from tests.site_fixtures import solved
from tests.town import set_rule, town_of

GENERAL, GRANTS = {"Fund": "General"}, {"Fund": "Grants"}


@pytest.fixture
def town(make_system, people):
    return town_of(make_system, people)


def test_a_reference_is_added_changed_replaced_renamed_and_deleted(api, town, people):
    base = f"systems/{town.pk}/references"
    amounts = [{"where": GENERAL, "amount": 800.25}, {"where": GRANTS, "amount": "90"}]
    added = api("admin", "POST", base, {"name": "Income", "amounts": amounts}, 201)
    assert (added["total"], added["entries"]) == ("890.25", 2)
    api("admin", "POST", base, {"name": "Income"}, 400)
    assert api("admin", "POST", base, {"name": "Empty"}, 201)["total"] is None
    one = f"{base}/{added['id']}"

    api(
        "admin",
        "PATCH",
        f"{one}/amounts",
        {"amounts": [{"where": GRANTS, "amount": None}, {"where": {}, "amount": -5}]},
    )
    assert entries(town, "Income") == {"General": 800.25, "": -5}
    second = api("viewer", "GET", f"{one}/amounts", page_size=1, page=2)
    assert (second["count"], second["results"]) == (2, [{"where": GENERAL, "amount": "800.25"}])
    api("admin", "PUT", f"{one}/amounts", {"amounts": [{"where": GRANTS, "amount": 7}] * 2})
    assert entries(town, "Income") == {"Grants": 14}

    set_rule(people.admin, town, "Funds", {"each": {"Fund": 1}, "max": "100%", "of": "Income"})
    renamed = api("admin", "PATCH", one, {"name": "2027/28"})
    assert (renamed["id"], renamed["rules"]) == (added["id"], ["Funds"])
    api("admin", "DELETE", one, status=400)
    set_rule(people.admin, town, "Funds", None)
    api("admin", "DELETE", one, status=204)
    assert [each["name"] for each in api("viewer", "GET", base)["results"]] == ["Last year", "Empty"]


@pytest.mark.parametrize(
    ("entry", "cause"),
    [
        ({"where": {"Fund": "Gifts"}, "amount": 1}, "amounts[1].where"),
        ({"where": GRANTS, "amount": 0.001}, "amounts[1].amount"),
        ({"where": GRANTS, "amount": [1]}, "amounts[1].amount"),
        ({"where": GRANTS, "amount": True}, "amounts[1].amount"),
        ({"where": GRANTS}, "amounts[1].amount: it is missing"),
        ({"where": GRANTS, "amount": 1, "note": ""}, "amounts[1]"),
        ({"where": GENERAL, "amount": 2}, "amounts[1] has the same where as amounts[0]"),
        (1.5, "amounts[1]"),
    ],
)
def test_a_bad_entry_is_named_and_saves_nothing(api, town, entry, cause):
    before, path = (
        entries(town, "Last year"),
        f"systems/{town.pk}/references/{town.references.get().pk}/amounts",
    )
    refusal = api("admin", "PATCH", path, {"amounts": [{"where": GENERAL, "amount": 1}, entry]}, 400)
    assert cause in str(refusal)
    assert entries(town, "Last year") == before


def test_a_head_reads_their_own_entries(api, town):
    (listed,) = api("physics_head", "GET", f"systems/{town.pk}/references")["results"]
    assert (listed["total"], listed["entries"]) == ("500000", 2)
    path = f"systems/{town.pk}/references/{listed['id']}/amounts"
    assert [row["amount"] for row in api("physics_head", "GET", path, where=GRANTS)["results"]] == ["120000"]
    api("physics_head", "PUT", path, {"amounts": []}, 403)


def test_an_approved_plan_is_taken(api, town, people):
    plan, path = solved(people.admin, town), f"systems/{town.pk}/references/from-plan"
    api("admin", "POST", f"plans/{plan.pk}/submit")
    api("approver", "POST", f"plans/{plan.pk}/approve")
    api("admin", "POST", path, {"plan": plan.pk, "name": "Last year"}, 400)
    taken = api("admin", "POST", path, {"plan": plan.pk, "name": "Last year", "replace": True}, 201)
    assert (taken["reference"]["total"], taken["notes"]) == ("920000", [])


def test_last_year_is_marked_and_a_refused_rename_marks_nothing(api, town):
    base = f"systems/{town.pk}/references"
    added = api("admin", "POST", base, {"name": "Baseline"}, 201)
    one = f"{base}/{added['id']}"
    api("admin", "PATCH", one, {"name": "Last year", "is_last_year": True}, 400)
    assert not api("viewer", "GET", one)["is_last_year"]
    api("admin", "PATCH", one, {"is_last_year": True})
    assert [each["is_last_year"] for each in api("viewer", "GET", base)["results"]] == [False, True]
