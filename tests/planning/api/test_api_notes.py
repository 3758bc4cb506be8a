import pytest

from tests.site_fixtures import BUDGET, element, solved

OPTICS = {"department": "OPT"}


@pytest.mark.slow
def test_a_head_enters_arithmetic_and_gives_the_reason_that_is_missing(api, budget, people):
    system, branch = f"systems/{budget.pk}", budget.branches.get(element__code="PHY").pk
    assert api("admin", "PATCH", system, {"reason_above_percent": 5})["reason_above_amount"] is None
    api("admin", "PATCH", system, {"reason_above_percent": "-5"}, 400)
    entry = {"where": OPTICS, "typed": "+10%", "seen": 70}
    answers = [api("physics_head", "POST", f"{system}/entries", {"entries": [entry]}) for _ in range(2)]
    assert [(each["changed"], each["entries"][0]["value"]) for each in answers] == [(1, "77"), (0, "77")]
    refused = api("physics_head", "POST", f"{system}/entries", {"entries": [entry | {"typed": "=1/0"}]}, 400)
    assert refused["error"]["message"] == "Optics: This divides by zero."

    missing = f"{system}/branches/{branch}/missing-reasons"
    assert api("physics_head", "GET", missing)["results"] == [
        {"where": OPTICS, "before": "70", "requested": "77", "against": ""}
    ]
    reason = {"where": OPTICS, "reason": "Rent", "seen": ""}
    assert api("physics_head", "POST", f"{system}/reasons", {"reasons": [reason]}) == {"changed": 1}
    clash = api("admin", "POST", f"{system}/reasons", {"reasons": [reason | {"reason": "Pay"}]}, 409)
    assert clash["error"]["details"][0]["theirs"] == "Rent"
    assert api("physics_head", "GET", missing)["count"] == 0
    assert api("viewer", "GET", f"{system}/notes")["results"] == [
        {"where": OPTICS, "reason": "Rent", "typed": "=70+10%", "is_new": False}
    ]
    plan = solved(people.admin, budget).pk
    assert api("viewer", "GET", f"plans/{plan}/reasons")["results"] == [{"where": OPTICS, "reason": "Rent"}]
    assert api("chemistry_head", "GET", f"plans/{plan}/reasons")["results"] == []


def test_a_head_adds_and_removes_a_line(api, budget):
    lines = f"systems/{budget.pk}/lines"
    labs = api("physics_head", "GET", f"{lines}/choices")["results"][0]
    assert [item["id"] for item in labs["parents"]] == [element(budget, "PHY").pk]
    item = {"dimension": labs["dimension"], "name": "Quantum", "parent": labs["parents"][0]["id"]}
    line = api(
        "physics_head", "POST", lines, {"where": {"fund": "State"}, "new_items": [item], "request": 5}, 201
    )
    assert line == {"where": {"department": "Quantum", "fund": "State"}}
    api("physics_head", "POST", f"{lines}/remove", line, 204)
    assert api("physics_head", "GET", f"{lines}/choices")["results"][0] == labs


def test_heads_add_no_lines_to_a_system_that_a_program_made(api, organisation):
    assert not api("admin", "POST", f"organisations/{organisation.pk}/systems", BUDGET, 201)[
        "heads_add_lines"
    ]
