import pytest
from django.test import Client
from django.urls import reverse
from django.utils import timezone

from planning.common.errors import Forbidden
from planning.organisations import throttle
from planning.organisations.actors import actor_in
from planning.organisations.models import Attempt, Member, User
from planning.organisations.passwords import make_reset_link
from tests.round_fixtures import at_once, path_in
from tests.site_fixtures import PASSWORD, signed_in

NEW = {"password": "another long password", "repeated": "another long password"}


def sign_in(name, password=PASSWORD, client=None, **form):
    form |= {"username": name, "password": password}
    return (client or Client()).post(reverse("organisations:sign_in"), form)


def reset_link(admin, user, organisation):
    member = organisation.members.get(user=user)
    return make_reset_link(actor_in(admin, organisation.pk), member_id=member.pk)


@pytest.mark.parametrize("name", ["viewer", " Viewer ", "VIEWER@example.org"])
def test_by_username_or_mail(people, client, name):
    assert sign_in(name, client=client, next="/account/").url == "/account/"
    assert client.session["_auth_user_id"] == str(people.viewer.pk)


@pytest.mark.parametrize("onward", ["https://example.org/", "//example.org", "/\\example.org", "nowhere"])
def test_it_leads_to_no_other_site(people, onward):
    assert sign_in("viewer", next=onward).url == "/"


@pytest.mark.parametrize("name", ["viewer", "nobody"])
def test_guessing_is_throttled_alike_for_known_and_unknown_names(people, name):
    assert [sign_in(name, "wrong").status_code for _ in range(6)] == [422] * 5 + [429]
    assert sign_in(name.upper()).status_code == 429
    assert sign_in("admin").status_code == 302


def test_the_throttle_ends_and_spares_a_known_browser(people):
    own, strangers = Client(), Client()
    sign_in("viewer", client=own)
    sign_in("admin", client=strangers)
    strangers.cookies[f"known{people.viewer.pk}"] = strangers.cookies[f"known{people.admin.pk}"].value
    for _ in range(5):
        sign_in("viewer@example.org", "wrong")
    assert sign_in("viewer", client=strangers).status_code == 429
    assert sign_in("viewer", client=own).status_code == 302
    assert sign_in("viewer").status_code == 429
    Attempt.objects.update(expires_at=timezone.now())
    assert sign_in("viewer").status_code == 302


def test_tries_at_once_do_not_slip_through(transactional_db):
    outcomes = at_once(*[lambda: throttle.attempt("key", most=3, minutes=1)] * 10)
    assert outcomes.count(None) <= 3


def test_changing_the_password_needs_the_old_one_and_ends_other_sessions(people):
    client, other, url = (
        signed_in(people.viewer),
        signed_in(people.viewer),
        reverse("organisations:change_password"),
    )
    assert client.post(url, NEW | {"current": "wrong"}).status_code == 422
    assert client.post(url, NEW | {"current": PASSWORD}).status_code == 302
    assert [each.get(url).status_code for each in (client, other)] == [200, 302]
    assert [sign_in("viewer", password).status_code for password in (PASSWORD, NEW["password"])] == [422, 302]


def test_a_mailed_link_resets_a_password_once(mailbox, people, client):
    url = reverse("organisations:forgot_password")
    for name in ["nobody@example.org", *["viewer@example.org"] * 5]:
        assert client.post(url, {"username": name}).status_code == 302
    mails = mailbox()
    assert [mail.to for mail in mails] == [["viewer@example.org"]] * 3
    assert client.post(path_in(mails[0]), NEW).status_code == 302
    assert [Client().get(path_in(mail)).status_code for mail in mails] == [404] * 3
    assert sign_in("viewer", NEW["password"]).status_code == 302


def test_an_admins_link_works_once_and_expires(organisation, people, client, settings):
    path = reset_link(people.admin, people.viewer, organisation)
    assert client.get(path[:-2] + "/").status_code == 404
    assert [client.post(path, NEW).status_code for _ in range(2)] == [302, 404]
    settings.PASSWORD_RESET_TIMEOUT = -1
    assert client.get(reset_link(people.admin, people.viewer, organisation)).status_code == 404


@pytest.mark.parametrize("is_active", [True, False])
def test_an_admin_cannot_take_over_a_member_of_another_organisation(organisation, people, client, is_active):
    earlier = reset_link(people.admin, people.viewer, organisation)
    elsewhere = people.outsider.memberships.get().organisation
    Member.objects.create(organisation=elsewhere, user=people.viewer, is_admin=True, is_active=is_active)
    with pytest.raises(Forbidden, match="do not run"):
        reset_link(people.admin, people.viewer, organisation)
    assert client.get(earlier).status_code == 404


def test_an_admin_gets_no_link_where_there_is_mail(mailbox, organisation, people):
    with pytest.raises(Forbidden, match="by mail"):
        reset_link(people.admin, people.viewer, organisation)


def test_name_and_number_format_are_the_users_own(people):
    form = {"name": "Auditor", "number_format": "comma", "email": "other@example.org", "is_superuser": "on"}
    signed_in(people.viewer).post(reverse("organisations:account"), form)
    saved = User.objects.values_list(*form).get(pk=people.viewer.pk)
    assert saved == ("Auditor", "comma", "viewer@example.org", False)


def test_a_typed_address_is_not_confirmed(people):
    User.objects.update(email_is_confirmed=True)
    client, url = signed_in(User.objects.get(username="viewer")), reverse("organisations:change_email")
    assert client.post(url, {"email": "mine@example.org", "current": "wrong"}).status_code == 422
    assert client.post(url, {"email": "ADMIN@example.org", "current": PASSWORD}).status_code == 422
    assert client.post(url, {"email": "mine@example.org", "current": PASSWORD}).status_code == 302
    assert not User.objects.get(email="mine@example.org").email_is_confirmed


def test_with_mail_an_address_changes_by_its_link_and_its_account_together(mailbox, people):
    client = signed_in(people.viewer)
    client.post(reverse("organisations:change_email"), {"email": "mine@example.org", "current": PASSWORD})
    (mail,) = mailbox()
    assert signed_in(people.admin).get(path_in(mail)).status_code == 404
    assert not User.objects.filter(email="mine@example.org").exists()
    client.get(path_in(mail))
    assert User.objects.get(email="mine@example.org", email_is_confirmed=True) == people.viewer
