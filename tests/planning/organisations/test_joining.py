import pytest
from django.test import Client
from django.urls import reverse
from django.utils import timezone

from planning.common.errors import Invalid, NotFound
from planning.organisations.accounts import join_as_new_user
from planning.organisations.actors import actor_in
from planning.organisations.first_admin import first_admin_link
from planning.organisations.invitations import invite, revoke_invitation
from planning.organisations.models import Invitation, Member, User
from tests.round_fixtures import at_once, path_in
from tests.site_fixtures import PASSWORD, signed_in

NEWCOMER = {"name": "New head", "username": "new", "password": PASSWORD, "repeated": PASSWORD}


@pytest.fixture
def admin(organisation, people):
    return actor_in(people.admin, organisation.pk)


def test_a_link_lets_one_new_user_in_and_is_not_stored(admin, client):
    path = invite(admin, email="New@Example.org", roles=["approver"]).path
    assert path.split("/")[2] not in str(Invitation.objects.values().get())
    assert "You have joined Institute" in client.post(path, NEWCOMER, follow=True).text
    member = Member.objects.get(user__username="new")
    assert (member.roles, member.user.email) == (["approver"], "new@example.org")
    assert not member.user.email_is_confirmed
    assert Client().post(path, NEWCOMER | {"username": "other"}).status_code == 404


def test_a_mailed_link_is_shown_to_nobody_and_confirms_the_address(mailbox, admin, client):
    assert invite(admin, email="new@example.org", roles=["viewer"]).path is None
    (mail,) = mailbox()
    assert mail.to == ["new@example.org"]
    client.post(path_in(mail), NEWCOMER)
    assert User.objects.get(username="new").email_is_confirmed


def test_an_existing_user_joins_a_second_organisation(admin, people):
    path, client = (
        invite(admin, email="outsider@example.org", roles=["viewer"]).path,
        signed_in(people.outsider),
    )
    assert "Join as outsider" in client.get(path).text
    assert people.outsider.memberships.count() == 1
    client.post(path)
    assert [member.roles for member in people.outsider.memberships.all()] == [["admin"], ["viewer"]]


def test_a_deactivated_member_comes_back_with_the_new_roles_only(admin, people):
    with pytest.raises(Invalid, match="already a member"):
        invite(admin, email="approver@example.org", roles=["viewer"])
    people.approver.memberships.update(is_active=False)
    signed_in(people.approver).post(invite(admin, email="approver@example.org", roles=["viewer"]).path)
    assert actor_in(people.approver, admin.organisation.pk).member.roles == ["viewer"]


def test_a_replaced_an_expired_and_a_revoked_link_are_dead(admin, client):
    first, second = (invite(admin, email="new@example.org", roles=["viewer"]) for _ in range(2))
    assert [client.get(invited.path).status_code for invited in (first, second)] == [404, 200]
    Invitation.objects.update(expires_at=timezone.now())
    assert client.get(second.path).status_code == 404
    third = invite(admin, email="new@example.org", roles=["viewer"])
    revoke_invitation(admin, invitation_id=third.invitation.pk)
    assert client.get(third.path).status_code == 404


@pytest.mark.parametrize(
    "wrong",
    [
        {"username": "ADMIN"},
        {"username": "admin@example.org"},
        {"password": "short", "repeated": "short"},
        {"repeated": "something else"},
    ],
)
def test_a_mistake_does_not_spend_the_link(admin, client, wrong):
    path = invite(admin, email="new@example.org", roles=["viewer"]).path
    assert client.post(path, NEWCOMER | wrong).status_code == 422
    assert client.post(path, NEWCOMER).status_code == 302


def test_one_link_opened_twice_at_once_makes_one_account(transactional_db, admin):
    invite(admin, email="new@example.org", roles=["viewer"])
    one, other = Invitation.objects.get(), Invitation.objects.get()
    outcomes = at_once(
        lambda: join_as_new_user(one, username="one", name="", password=PASSWORD),
        lambda: join_as_new_user(other, username="other", name="", password=PASSWORD),
    )
    assert sum(isinstance(outcome, NotFound) for outcome in outcomes) == 1
    assert User.objects.filter(email="new@example.org").count() == 1


def test_the_first_link_creates_the_first_admin_once(db, client):
    earlier, path, form = first_admin_link(), first_admin_link(), NEWCOMER | {"organisation": "Works"}
    assert client.get(earlier).status_code == 404
    assert client.post(path, form | {"username": "a b"}).status_code == 422
    assert client.post(path, form).status_code == 302
    member = Member.objects.get()
    assert (member.organisation.name, member.roles, member.user.is_superuser) == ("Works", ["admin"], False)
    assert client.get(reverse("organisations:members", args=[member.organisation_id])).status_code == 200
    assert Client().get(path).status_code == 404
    assert first_admin_link() is None
