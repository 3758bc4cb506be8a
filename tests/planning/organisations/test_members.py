import pytest
from django.urls import reverse

from planning.common.errors import Forbidden, Invalid, NotFound, Refusal
from planning.organisations.actors import actor_in
from planning.organisations.invitations import invite
from planning.organisations.members import create_organisation, update_member
from planning.organisations.models import Change, Invitation
from tests.round_fixtures import at_once
from tests.site_fixtures import add_member, signed_in


def update(organisation, by, user, **changes):
    return update_member(actor_in(by, organisation.pk), member_id=user.memberships.get().pk, **changes)


def test_roles_change_and_history_says_so(organisation, people):
    assert update(organisation, people.admin, people.viewer, roles=["approver", "head"]).roles == [
        "head",
        "approver",
    ]
    change = Change.objects.get()
    assert (change.subject, change.old, change.new) == ("viewer", "Viewer", "Department head, Approver")
    for roles in ([], ["owner"]):
        with pytest.raises(Invalid):
            update(organisation, people.admin, people.viewer, roles=roles)


def test_only_an_admin_changes_only_their_own_members(organisation, people):
    with pytest.raises(Forbidden):
        update(organisation, people.approver, people.approver, roles=["admin"])
    with pytest.raises(NotFound):
        update(organisation, people.admin, people.outsider, is_active=False)


def test_deactivating_ends_access_at_once(organisation, people):
    client, url = signed_in(people.viewer), reverse("organisation", args=[organisation.pk])
    update(organisation, people.admin, people.viewer, is_active=False)
    assert client.get(url).status_code == 404
    update(organisation, people.admin, people.viewer, is_active=True)
    assert client.get(url).status_code == 200


@pytest.mark.parametrize("change", [{"is_active": False}, {"roles": ["viewer"]}])
def test_the_last_admin_stays_and_a_former_one_loses_their_invitations(organisation, people, change):
    invite(actor_in(people.admin, organisation.pk), email="myself@example.org", roles=["admin"])
    with pytest.raises(Invalid, match="only admin"):
        update(organisation, people.admin, people.admin, **change)
    update(organisation, add_member(organisation, "second", is_admin=True), people.admin, **change)
    assert not Invitation.objects.exists()


def test_two_admins_stepping_down_at_once_leave_one(transactional_db, organisation, people):
    second = add_member(organisation, "second", is_admin=True)
    outcomes = at_once(
        lambda: update(organisation, people.admin, people.admin, is_active=False),
        lambda: update(organisation, second, second, is_active=False),
    )
    assert sum(isinstance(outcome, Refusal) for outcome in outcomes) == 1
    assert organisation.members.filter(is_admin=True, is_active=True).count() == 1


def test_settings_are_saved_with_their_history(organisation, people):
    url, form = (
        reverse("organisations:members", args=[organisation.pk]),
        {"name": "Academy", "self_approval": "on"},
    )
    assert signed_in(people.approver).post(url, form).status_code == 403
    assert signed_in(people.admin).post(url, form).status_code == 302
    organisation.refresh_from_db()
    assert (organisation.name, organisation.self_approval, organisation.heads_set_costs) == (
        "Academy",
        True,
        False,
    )
    assert list(Change.objects.values_list("old", "new")) == [("No", "Yes"), ("Institute", "Academy")]


def test_an_admin_creates_another_organisation(people):
    with pytest.raises(Forbidden):
        create_organisation(people.viewer, name="Mine")
    assert [
        str(member) for member in create_organisation(people.admin, name="Plant").organisation.members.all()
    ] == ["admin"]
