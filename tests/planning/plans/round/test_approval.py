import json

import pytest
from django.db import IntegrityError, transaction
from django.urls import reverse

from planning.common.errors import Forbidden, Invalid, Outdated
from planning.organisations.models import Change, Member, Organisation, User
from planning.plans.fingerprint import fingerprint
from planning.plans.models import Plan
from planning.plans.reading import open_plan
from planning.plans.round.approval import approve_plan, plan_in_force, reject_plan, submit_plan, withdraw_plan
from planning.systems.access import access_to
from planning.systems.contents import replace_contents
from planning.systems.edits import Edit, apply_edits
from planning.systems.figures import Figure
from solver.formats.system_file import loads
from solver.runs.services import read_result
from tests.round_fixtures import at_once
from tests.site_fixtures import BUDGET, add_member, key, signed_in, solved


class Desk:
    """Acts with a fresh access each time, as requests do."""

    def __init__(self, system, people):
        self.system, self.people = system, people

    def access(self, user):
        return access_to(user, self.system.pk)

    def set_ceiling(self, value, code="CHE"):
        edit = Edit(Figure(key(self.system, code), "max"), str(value))
        apply_edits(self.access(self.people.admin), edits=[edit])

    def submitted(self, note=""):
        plan = solved(self.people.admin, self.system)
        return submit_plan(self.access(self.people.admin), plan=plan, note=note)

    def approve(self, plan, user=None, **options):
        return approve_plan(
            self.access(user or self.people.approver), plan=Plan.objects.get(pk=plan.pk), **options
        )

    @property
    def revision(self):
        return self.access(self.people.admin).system.revision

    @property
    def states(self):
        return list(self.system.plans.order_by("number").values_list("state", flat=True))


@pytest.fixture
def desk(budget, people):
    return Desk(budget, people)


def test_a_plan_is_submitted_and_approved(desk, people):
    plan = desk.approve(desk.submitted("As agreed"), comment="Good")
    assert (plan.state, plan.note, plan.comment) == ("approved", "As agreed", "Good")
    assert (plan.submitted_by_name, plan.decided_by_name) == ("admin", "approver")
    assert plan_in_force(desk.access(people.viewer)) == plan
    actions = Change.objects.filter(action__startswith="plan.").values_list("action", "user__username")
    assert list(actions) == [("plan.approved", "approver"), ("plan.submitted", "admin")]


def test_only_an_admin_submits_and_only_an_approver_decides(desk, people):
    plan = solved(people.admin, desk.system)
    for user in (people.physics_head, people.approver, people.viewer):
        with pytest.raises(Forbidden):
            submit_plan(desk.access(user), plan=plan)
    with pytest.raises(Outdated, match="draft"):
        desk.approve(plan)
    desk.submitted()
    for user in (people.physics_head, people.admin, people.viewer):
        with pytest.raises(Forbidden):
            desk.approve(plan, user)
        with pytest.raises(Forbidden):
            reject_plan(desk.access(user), plan=plan, comment="No")


def test_neither_a_scenario_nor_a_solve_without_a_plan_is_submitted(desk, people):
    scenario = desk.system.scenarios.create(name="What if", owner=people.admin.memberships.get())
    with pytest.raises(Invalid, match="scenario"):
        submit_plan(desk.access(people.admin), plan=solved(people.admin, desk.system, scenario))
    desk.set_ceiling(5, "PHY")
    with pytest.raises(Invalid, match="amounts"):
        desk.submitted()


def test_the_submitter_approves_only_where_that_is_allowed(desk, people):
    Member.objects.filter(user=people.admin).update(is_approver=True)
    plan = desk.submitted()
    with pytest.raises(Forbidden, match="another approver"):
        desk.approve(plan, people.admin)
    Organisation.objects.update(self_approval=True)
    assert desk.approve(plan, people.admin).state == "approved"


def test_withdrawing_and_rejecting(desk, people):
    plan = withdraw_plan(desk.access(people.admin), plan=desk.submitted("Note"))
    assert (plan.state, plan.submitted_by, plan.note) == ("draft", None, "")
    plan = desk.submitted()
    with pytest.raises(Invalid, match="why"):
        reject_plan(desk.access(people.approver), plan=plan, comment="  ")
    reject_plan(desk.access(people.approver), plan=plan, comment="Too little for Lasers")
    for late in (lambda: desk.approve(plan), lambda: withdraw_plan(desk.access(people.admin), plan=plan)):
        with pytest.raises(Outdated, match="rejected"):
            late()


def test_an_out_of_date_plan_needs_the_revision_that_the_approver_saw(desk):
    plan = desk.submitted()
    desk.set_ceiling(70)
    seen = desk.revision
    desk.set_ceiling(60)
    for revision in (None, plan.revision, seen):
        with pytest.raises(Outdated, match="changed"):
            desk.approve(plan, seen_revision=revision)
    assert desk.approve(plan, seen_revision=desk.revision).state == "approved"


def test_a_newer_approval_supersedes_and_an_older_plan_needs_confirming(desk):
    first = desk.submitted()
    desk.set_ceiling(45)
    second = desk.submitted()
    desk.set_ceiling(40)
    third = desk.submitted()
    desk.approve(second, seen_revision=desk.revision)
    desk.approve(third)
    assert desk.states == ["submitted", "superseded", "approved"]
    for replaces in (None, 0, second.pk):
        with pytest.raises(Outdated):
            desk.approve(first, seen_revision=desk.revision, replaces=replaces)
    desk.approve(first, seen_revision=desk.revision, replaces=third.pk)
    assert desk.states == ["approved", "superseded", "superseded"]


def test_the_dialog_approves_nothing_that_it_has_not_warned_of(desk, people):
    plan, client = desk.submitted(), signed_in(people.approver)
    url = reverse("plans:approve", args=[plan.pk])
    assert "has_noticed" not in client.get(url).text
    form = {"seen_revision": desk.revision, "replaces": 0, "comment": "Typed once"}
    desk.set_ceiling(70)
    refused = client.post(url, form | {"has_noticed": "on"})
    assert refused.status_code == 422
    assert "out of date" in refused.text and "Typed once" in refused.text
    form["seen_revision"] = desk.revision
    assert client.post(url, form).status_code == 422
    assert client.post(url, form | {"has_noticed": "on"}).status_code == 302
    assert desk.states == ["approved"]


def test_two_approvers_of_one_plan_at_once(transactional_db, desk, people, organisation):
    plan, second = desk.submitted(), add_member(organisation, "second", is_approver=True)
    outcomes = at_once(lambda: desk.approve(plan), lambda: desk.approve(plan, second))
    (winner,) = (outcome for outcome in outcomes if not isinstance(outcome, Outdated))
    assert Plan.objects.get().decided_by == winner.decided_by
    assert Change.objects.filter(action="plan.approved").count() == 1


def test_two_plans_approved_at_once(transactional_db, desk, people, organisation):
    older, second = desk.submitted(), add_member(organisation, "second", is_approver=True)
    desk.set_ceiling(40)
    newer, seen = desk.submitted(), {"seen_revision": desk.revision, "replaces": 0}
    at_once(lambda: desk.approve(older, **seen), lambda: desk.approve(newer, second, **seen))
    assert sorted(desk.states) == ["approved", "submitted"]


def test_the_database_holds_the_invariants(desk, people):
    approved = desk.approve(desk.submitted())
    desk.set_ceiling(40)
    other = desk.submitted()
    signed = {"decided_by": people.approver, "decided_at": approved.decided_at}
    for plan, values in [
        (other, {"state": "approved", **signed}),
        (other, {"state": "rejected"}),
        (other, {"fingerprint": ""}),
        (other, {"state": "unheard"}),
        (approved, {"decided_by": people.admin}),
        (approved, {"state": "draft"}),
    ]:
        with pytest.raises(IntegrityError), transaction.atomic():
            Plan.objects.filter(pk=plan.pk).update(**values)


def test_an_approved_plan_outlasts_renaming_moving_and_deleting(desk, people):
    plan = desk.approve(desk.submitted())
    elements = [{"code": "CHE", "name": "Renamed"}, {"code": "OPT", "name": "Moved", "parent": "CHE"}]
    other = {"format": 1, "decimals": 0, "dimensions": [{"name": "department", "elements": elements}]}
    replace_contents(desk.access(people.admin), contents=loads(json.dumps(other)))
    User.objects.update(name="Somebody else")
    with pytest.raises(Forbidden, match="never deleted"), transaction.atomic():
        desk.system.delete()

    opened = open_plan(people.viewer, plan.pk)
    names = [element["name"] for element in BUDGET["dimensions"][0]["elements"]]
    assert list(opened.snapshot.dimensions[0].names) == names
    assert opened.amounts.reshape(4, 2).sum(axis=1)[:2].tolist() == [6000, 4000]
    assert fingerprint(read_result(plan.run)) == opened.plan.fingerprint == plan.fingerprint
    assert opened.plan.decided_by_name == "approver"


def test_a_head_reads_no_note_or_comment(desk, people):
    plan = desk.submitted("Chemistry is cut")
    assert "Chemistry" not in signed_in(people.physics_head).get(plan.get_absolute_url()).text
    desk.approve(plan, comment="Chemistry agreed")
    assert "Chemistry agreed" in signed_in(people.viewer).get(plan.get_absolute_url()).text
    for url in (plan.get_absolute_url(), reverse("plans:inbox", args=[desk.system.organisation_id])):
        page = signed_in(people.physics_head).get(url).text
        assert "pproved" in page and "Chemistry" not in page
