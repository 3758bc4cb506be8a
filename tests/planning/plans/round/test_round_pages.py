import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext
from django.urls import reverse

from planning.plans.round.approval import submit_plan
from planning.plans.round.branches import submit_branch
from planning.plans.round.change_requests import ask_for_change
from planning.plans.round.heads import give_branch, invite_head
from planning.systems.access import access_to
from planning.systems.figures import Figure
from tests.site_fixtures import add_member, element, key, signed_in, solved

HTMX = {"HX-Request": "true"}


def busy_branch(system, user, code, words="Please"):
    head = access_to(user, system.pk)
    ask_for_change(head, figure=Figure(key(system, code), "min"), value="7.77", reason=words)
    submit_branch(head, branch_id=element(system, code).branch.pk, comment=words)


def test_a_head_sees_nothing_of_another_branch(budget, people):
    busy_branch(budget, people.chemistry_head, "CHE", "Distinctive words")
    solved(people.admin, budget)
    round_url = reverse("plans:round", args=[budget.pk])
    assert "Distinctive words" in signed_in(people.admin).get(round_url).text
    client = signed_in(people.physics_head)
    others = (
        reverse("plans:my_branches", args=[budget.pk]),
        reverse("plans:inbox", args=[budget.organisation_id]),
    )
    for url in (round_url, *others):
        page = client.get(url).text
        assert "Physics" in page
        assert not [word for word in ("hemistry", "Distinctive", "7.77", "80.00") if word in page]
    assert client.get(budget.change_requests.get().get_absolute_url()).status_code == 404


def test_queries_do_not_grow_with_the_round(budget, people, organisation):
    admin, client = access_to(people.admin, budget.pk), signed_in(people.admin)
    urls = [reverse(name, args=[organisation.pk]) for name in ("plans:inbox", "organisations:members")]
    urls.append(reverse("plans:round", args=[budget.pk]))

    def queries_with_heads_of(*codes):
        for code in codes:
            user, element_id = add_member(organisation, code, is_head=True), element(budget, code).pk
            give_branch(admin, element_id=element_id, member_id=user.memberships.get().pk)
            invite_head(admin, email=f"deputy-{code}@example.org", element_id=element_id)
            busy_branch(budget, user, code)
        client.get(urls[-1])
        with CaptureQueriesContext(connection) as queries:
            assert [client.get(url).status_code for url in urls] == [200] * 3
        return len(queries)

    solved(people.admin, budget)
    assert queries_with_heads_of("OPT") == queries_with_heads_of("LAS", "CAT", "POL")


@pytest.mark.slow
@pytest.mark.parametrize("garbage", ["", "x", "-1", "9" * 30, "1e999999999", "NaN", "<b>²"])
def test_garbage_is_refused_without_a_fault(budget, people, garbage):
    plan = submit_plan(access_to(people.admin, budget.pk), plan=solved(people.admin, budget))
    busy_branch(budget, people.chemistry_head, "CHE")
    names = "at field criterion value page dimension element member email roles"
    names += " decision seen seen_revision replaces"
    for user, url in [
        (people.physics_head, reverse("plans:ask", args=[budget.pk])),
        (people.admin, reverse("plans:round", args=[budget.pk])),
        (people.admin, reverse("plans:appoint", args=[budget.pk])),
        (people.admin, reverse("plans:invite", args=[budget.organisation_id])),
        (people.admin, budget.change_requests.get().get_absolute_url()),
        (people.approver, reverse("plans:approve", args=[plan.pk])),
    ]:
        client = signed_in(user)
        statuses = {client.get(url, {name: garbage}, headers=HTMX).status_code for name in names.split()}
        assert {200} <= statuses <= {200, 400, 403, 404}, url
        posted = client.post(url, dict.fromkeys(names.split(), garbage), headers=HTMX)
        # An approval needs no field, so blanks are not garbage to it.
        is_valid = garbage == "" and url.endswith("/approve/")
        assert posted.status_code == (200 if is_valid else 405 if url.endswith("/round/") else 422), url


def test_an_id_too_large_for_the_database_is_not_found(budget, people):
    client, huge, organisation_id = signed_in(people.admin), 10**30, budget.organisation_id
    for route, *ids in [
        ("plans:inbox", huge),
        ("plans:change_request", budget.pk, huge),
        ("plans:accept_branch", budget.pk, huge),
        ("organisations:member", organisation_id, huge),
    ]:
        assert client.get(reverse(route, args=ids)).status_code == 404


def test_assigning_takes_a_member_or_an_address_but_not_both(budget, people):
    physics = element(budget, "PHY").branch
    client, url = signed_in(people.admin), reverse("plans:branch_heads", args=[budget.pk, physics.pk])
    member, form = people.viewer.memberships.get(), {}
    assert client.post(url, form).status_code == 422
    assert client.post(url, form | {"member": member.pk, "email": "new@example.org"}).status_code == 422
    assert client.post(url, form | {"member": member.pk}).status_code == 302
    assert "/join/" in client.post(url, form | {"email": "new@example.org"}).text
    assert physics.heads.contains(member)
    assert [str(invited) for invited in physics.invited_heads.all()] == ["new@example.org"]
