"""The References pages, and approved plans taken as references."""

import json

import pytest

from planning.common.errors import Forbidden, Invalid
from planning.organisations.actors import actor_in
from planning.plans.models import Plan
from planning.plans.references import take_plan
from planning.plans.round.approval import approve_plan, submit_plan
from planning.systems.access import access_to
from planning.systems.contents import create_system
from planning.systems.structure.elements import rename_element
from solver.formats.system_file import loads
from tests.references import entries
from tests.site_fixtures import element, key, signed_in, solved
from tests.town import LAST_YEAR, LINES, TOWN, set_rule, town_of

FUNDS = {"each": {"Fund": 1}, "max": "100%", "of": "Income"}


@pytest.fixture
def town(make_system, people):
    return town_of(make_system, people)


def address(system, name="Last year"):
    return f"/systems/{system.pk}/references/{system.references.get(name=name).pk}/"


def typed(system, **values):
    """Each value is what was seen, and what was typed."""
    pairs = {key(system, code): pair for code, pair in values.items()}
    return {
        f"{field}{at}": text
        for at, pair in pairs.items()
        for field, text in zip(("seen", "at"), pair, strict=True)
    }


def shown(response):
    return {row.label: (row.amount, field is not None) for row, field, _link in response.context["rows"]}


def test_each_funds_income_is_typed_corrected_and_cleared(town, people):
    admin, plan = signed_in(people.admin), solved(people.admin, town)
    page = admin.post(f"/systems/{town.pk}/references/new/", {"name": " Income "}).url + "?level=1.0"
    admin.post(page, typed(town, General=("", "800,000.50"), Grants=("", "0")))
    assert entries(town, "Income") == {"General": 800_000.5, "Grants": 0}
    assert not Plan.objects.get(pk=plan.pk).is_out_of_date
    assert list(shown(admin.get(address(town, "Income")))) == ["General", "Grants"]

    set_rule(people.admin, town, "Funds balance", FUNDS)
    plan = solved(people.admin, town)
    admin.post(page, typed(town, General=("800000.5", "790000"), Grants=("0", "")))
    assert entries(town, "Income") == {"General": 790_000}
    assert Plan.objects.get(pk=plan.pk).is_out_of_date
    assert "Funds balance" in admin.get(f"/systems/{town.pk}/references/").text


@pytest.mark.parametrize(("text", "cause"), [("lots", "is not a number"), ("1.005", "finer than")])
def test_one_bad_figure_saves_none(town, people, text, cause):
    admin = signed_in(people.admin)
    page = admin.post(f"/systems/{town.pk}/references/new/", {"name": "Income"}).url + "?level=1.0"
    response = admin.post(page, typed(town, General=("", "777"), Grants=("", text)))
    assert cause in response.context["form"].errors[f"at{key(town, 'Grants')}"][0]
    assert 'value="777"' in response.text
    assert entries(town, "Income") == {}


def test_a_figure_that_somebody_else_changed_is_not_overwritten_unseen(town, people):
    admin = signed_in(people.admin)
    page = admin.post(f"/systems/{town.pk}/references/new/", {"name": "Income"}).url + "?level=1.0"
    admin.post(page, typed(town, General=("", "5"), Grants=("", "6")))
    response = admin.post(page, typed(town, General=("", "7"), Grants=("", "")))
    assert "changed this to 5" in response.text
    assert entries(town, "Income") == {"General": 5, "Grants": 6}
    admin.post(page, response.context["form"].data)
    assert entries(town, "Income") == {"General": 7, "Grants": 6}


def test_a_sum_of_entries_has_no_field_and_what_is_split_otherwise_is_pointed_out(town, people):
    admin = signed_in(people.admin)
    response = admin.get(address(town), {"level": "0.0"})
    assert shown(response) == {
        "Parks": (500_000_00, False),
        "Roads": (300_000_00, False),
        "Library": (200_000_00, False),
    }
    behind = admin.get(address(town) + response.context["rows"][0][2])
    assert list(shown(behind).values()) == [(380_000_00, True), (120_000_00, True)]

    page = admin.post(f"/systems/{town.pk}/references/new/", {"name": "Income"}).url
    admin.post(page + "?level=1.0", typed(town, General=("", "5")))
    assert "5.00 of this reference is not split this way" in admin.get(page, {"level": "0.0"}).text


def test_a_head_sees_their_branch_and_changes_nothing(town, people):
    set_rule(
        people.admin,
        town,
        "Library may grow",
        {"where": {"Department": "Library"}, "max": "120%", "of": "Last year"},
    )
    head = signed_in(people.physics_head)
    pages = [
        f"/systems/{town.pk}/references/",
        *(address(town) + f"?level={at}" for at in ("", "total", "lines", "1.0")),
    ]
    for text in (head.get(page).text for page in pages):
        assert "500,000.00" in text
        assert not any(word in text for word in ("Library", "Roads", "1,000,000", 'name="at'))
    assert head.post(address(town), typed(town, Parks=("", "1"))).status_code == 403


def test_renaming_keeps_its_address_and_rules_and_one_in_use_stays(town, people):
    admin, page = signed_in(people.admin), address(town)
    set_rule(people.admin, town, "Cap", {"max": "103%", "of": "Last year"})
    assert admin.post(page + "rename/", {"name": "requested"}).status_code == 422
    admin.post(page + "rename/", {"name": "2026/27 <b>"})
    assert "2026/27 &lt;b&gt;" in admin.get(page).text
    assert "used by the rule “Cap”" in admin.post(page + "delete/").text
    assert admin.post(f"/systems/{town.pk}/references/new/", {"name": "2026/27 <b>"}).status_code == 422
    assert sum(entries(town, "2026/27 <b>").values()) == sum(LAST_YEAR.values())
    set_rule(people.admin, town, "Cap", None)
    admin.post(page + "delete/")
    assert not town.references.exists()


def approved(people, system):
    plan = submit_plan(access_to(people.admin, system.pk), plan=solved(people.admin, system))
    return approve_plan(access_to(people.approver, system.pk), plan=plan)


@pytest.fixture
def paid_in_full(make_system, people):
    return town_of(make_system, people, limits=TOWN["limits"][1:])


def test_a_plan_of_the_same_system_follows_a_new_code(paid_in_full, people):
    plan, admin = approved(people, paid_in_full), access_to(people.admin, paid_in_full.pk)
    rename_element(admin, element_id=element(paid_in_full, "Books").pk, name="Media", code="Media")
    assert take_plan(admin, plan_id=plan.pk, name="Adopted")[1] == []
    expected = {f"{code.replace('Books', 'Media')}|{fund}": asked for code, (fund, asked) in LINES.items()}
    assert entries(paid_in_full, "Adopted") == expected
    with pytest.raises(Invalid, match="already a reference"):
        take_plan(admin, plan_id=plan.pk, name="Last year")


def test_a_plan_of_another_system_keeps_its_total_and_says_what_did_not_match(
    paid_in_full, make_system, people
):
    plan = approved(people, paid_in_full)
    elements = ["Parks", {"code": "Playgrounds", "parent": "Parks"}, "Roads"]
    dimensions = [{"name": "Quarter", "elements": ["Q1"]}, {"name": "Department", "elements": elements}]
    system = make_system({"name": "Next year", "unit": "USD", "decimals": 0, "dimensions": dimensions})
    admin, page = signed_in(people.admin), f"/systems/{system.pk}/references/take/"
    sent = {"plan_id": plan.pk, "name": "Adopted"}
    asked = admin.post(page, sent).context
    for cause in (
        "5 elements of “Department”",
        "900,000.00",
        "no hierarchy “Fund”",
        "no hierarchy “Quarter”",
        "in EUR",
    ):
        assert cause in " ".join(asked["notes"])
    assert not system.references.exists()
    admin.post(page, sent | {"seen": asked["seen"]})
    assert entries(system, "Adopted") == {
        "Parks": 400_000,
        "Playgrounds": 100_000,
        "Roads": 300_000,
        "": 200_000,
    }
    assert "replace all those of “Adopted”" in admin.post(page, sent | {"seen": asked["seen"]}).text


@pytest.mark.parametrize(
    ("decimals", "expected", "notes"),
    [(3, [1.4, 1.35, 1.25], 0), (2, [1.4, 1.35, 1.25], 0), (0, [2, 1, 1], 1)],
)
def test_rounding_keeps_the_total_and_is_said(make_system, people, decimals, expected, notes):
    dimensions = [{"name": "Team", "elements": list("abc")}]
    limits = [
        {"where": {"Team": code}, "target": asked}
        for code, asked in zip("abc", (1.4, 1.35, 1.25), strict=True)
    ]
    plan = approved(people, make_system({"goal": "requests", "dimensions": dimensions, "limits": limits}))
    system = make_system({"decimals": decimals, "dimensions": dimensions})
    assert len(take_plan(access_to(people.admin, system.pk), plan_id=plan.pk, name="Adopted")[1]) == notes
    assert list(entries(system, "Adopted").values()) == expected


def test_only_an_admin_takes_a_plan_and_only_an_approved_one_of_their_organisation(town, people):
    plan = approved(people, town)
    with pytest.raises(Forbidden):
        take_plan(access_to(people.physics_head, town.pk), plan_id=plan.pk, name="Adopted")
    set_rule(people.admin, town, "Deepest cut", None)
    with pytest.raises(Invalid, match="no such approved plan"):
        take_plan(access_to(people.admin, town.pk), plan_id=solved(people.admin, town).pk, name="Draft")
    outsider = actor_in(people.outsider, people.outsider.memberships.get().organisation_id)
    with pytest.raises(Invalid, match="no such approved plan"):
        take_plan(create_system(outsider, contents=loads(json.dumps(TOWN))), plan_id=plan.pk, name="Theirs")
