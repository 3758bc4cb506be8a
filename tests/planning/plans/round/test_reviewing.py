from decimal import Decimal

import pytest
from django.urls import reverse

from planning.common.errors import Invalid, NotFound
from planning.organisations.models import Invitation
from planning.plans.round import branches
from planning.plans.round.appointing import Appointment, appoint_heads, read_pasted
from planning.plans.round.approval import approve_plan, submit_plan
from planning.plans.round.progress import glances
from planning.plans.round.reviewing import BranchReview
from planning.systems.access import access_to
from planning.systems.edits import Edit, apply_edits
from planning.systems.figures import Figure
from planning.systems.notes import ReasonEdit, set_reasons
from planning.systems.references import add_reference, change_reference
from planning.systems.structure.lifecycle import change_settings
from tests.site_fixtures import element, key, signed_in, solved


@pytest.fixture
def admin(budget, people):
    return access_to(people.admin, budget.pk)


@pytest.fixture
def head(budget, people):
    return access_to(people.physics_head, budget.pk)


def ask(access, value, *codes, field="target"):
    apply_edits(access, edits=[Edit(Figure(key(access.system, *codes), field), value)])


def review(access, against="start"):
    access.system.refresh_from_db()
    return BranchReview(access, element(access.system, "PHY").pk, against)


def test_changes_that_cancel_out_and_a_removed_request_show(admin, head):
    ask(head, "120", "OPT")
    ask(head, "", "LAS")
    ask(head, "15", "LAS", field="min")
    found = review(admin)
    rows = [(row.label, row.change, row.is_removed, row.hands) for row in found.rows[:]]
    assert rows == [("Optics", 5000, False, []), ("Lasers", -5000, True, [])]
    assert (found.change, found.raised, found.lowered) == (0, 5000, -5000)
    assert [(other.label, other.start, other.now) for other in found.others] == [("Lasers", "10", "15")]


def test_it_says_who_overruled_the_head(admin, head):
    ask(head, "90", "OPT")
    ask(admin, "70", "OPT")
    [row] = review(admin).rows[:]
    assert [(who, step.new) for who, step in row.hands] == [("physics-head", "90"), ("admin", "70")]


def test_against_last_year_a_line_without_a_request_shows(budget, admin, head):
    add_reference(admin, name="Last year")
    amounts = {key(budget, "OPT", "State"): Decimal(66), key(budget, "LAS", "State"): Decimal(48)}
    change_reference(admin, name="Last year", amounts=amounts)
    ask(head, "", "LAS")
    rows = [(row.label, row.change) for row in review(admin, "last_year").rows[:]]
    assert rows == [("Lasers · State", -4800), ("Optics", 400)]


def test_a_head_reviews_only_their_own(budget, head):
    with pytest.raises(NotFound):
        BranchReview(head, element(budget, "CHE").pk)


def test_a_head_cannot_submit_without_the_reasons(budget, people, admin, head):
    change_settings(admin, reason_above_percent="10")
    ask(head, "90", "OPT")
    branch, optics = head.branches[0].pk, key(budget, "OPT")
    dialog = signed_in(people.physics_head).get(reverse("plans:submit_branch", args=[budget.pk, branch]))
    assert f'?at={optics}">Optics</a>' in dialog.text
    with pytest.raises(Invalid, match="until Optics has a reason"):
        branches.submit_branch(head, branch_id=branch)
    set_reasons(head, reasons=[ReasonEdit(optics, "New lenses")])
    assert branches.submit_branch(head, branch_id=branch).state == "submitted"


def test_heads_are_set_all_or_not_at_all(budget, people, admin):
    ids = [element(budget, code).pk for code in ("OPT", "LAS", "CAT", "POL")]
    pasted = read_pasted(
        admin, "OPT\tOptics\tviewer@example.org\nlasers, new@example.org\nCAT;New@example.org", ids
    )
    in_a_fund = Appointment(element(budget, "State").pk, "viewer")
    for wrong, complaint in (
        (Appointment(ids[3], "nobody"), "Polymers: “nobody”"),
        (in_a_fund, "one hierarchy"),
    ):
        with pytest.raises(Invalid, match=complaint):
            appoint_heads(admin, appointments=[*pasted, wrong])
    assert (budget.branches.count(), Invitation.objects.count()) == (2, 0)
    appointed = appoint_heads(admin, appointments=pasted)
    assert appointed.members == [people.viewer.memberships.get()]
    assert [each.invitation.invited_heads.count() for each in appointed.invited] == [2]
    with pytest.raises(Invalid, match="Row 2: this level has no branch “Physics”"):
        read_pasted(admin, "OPT\tviewer\nPhysics\tviewer", ids)


def test_a_later_draft_does_not_hide_the_approved_amount(budget, people, admin, head):
    plan = submit_plan(admin, plan=solved(people.admin, budget))
    approve_plan(access_to(people.approver, budget.pk), plan=plan)
    ask(admin, "10", "Grants", field="max")
    draft = solved(people.admin, budget)
    # By hand, in the budget's own file: 150 in all, of which Physics has 100.
    seen = [(each.approved_amount, each.newest) for access in (admin, head) for each in glances(access)]
    assert seen == [(150, draft), (100, draft)]
    page = signed_in(people.physics_head).get(reverse("organisation", args=[budget.organisation_id])).text
    assert ["100.00" in page, "150.00" in page, "110.00" in page] == [True, False, False]


def test_the_api_lists_a_level_and_a_review(budget, people, head):
    ask(head, "90.5", "OPT")
    client, address = signed_in(people.admin), f"/api/v1/systems/{budget.pk}/round/branches/"
    rows = client.get(address, {"level": "1.2"}).json()["results"]
    assert [(row["code"], row["state"], row["requested"]) for row in rows[:3]] == [
        ("PHY", "open", "140.5"),
        ("OPT", None, "90.5"),
        ("LAS", None, "50"),
    ]
    [row] = client.get(f"{address}{rows[0]['element']}/changes/").json()["results"]
    assert (row["where"], row["start"], row["change"]) == ({"department": "OPT"}, "70", "20.5")
