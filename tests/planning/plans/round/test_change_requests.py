import pytest
from django.urls import reverse

from planning.common.errors import Forbidden, Invalid, NotFound, Outdated
from planning.plans.models import ChangeRequest, Notification
from planning.plans.round import change_requests
from planning.plans.round.branches import submit_branch
from planning.systems.access import access_to
from planning.systems.contents import restructuring
from planning.systems.edits import Collision, Edit, apply_edits
from planning.systems.figures import Figure
from planning.systems.signals import criterion_renamed
from tests.site_fixtures import element, key, signed_in, solved


@pytest.fixture
def admin(budget, people):
    return access_to(people.admin, budget.pk)


@pytest.fixture
def ask(budget, people):
    def ask(value="120", code="PHY", field="max", criterion="", reason="A new laser"):
        figure = Figure(key(budget, code), field, criterion)
        head = access_to(people.physics_head, budget.pk)
        return change_requests.ask_for_change(head, figure=figure, value=value, reason=reason)

    return ask


def test_accepting_makes_the_change_once(admin, ask):
    change_request = ask()
    assert (change_request.old, change_requests.present_value(admin, change_request)) == ("100", "100")
    change_requests.accept_change_request(admin, change_request_id=change_request.pk)
    assert change_requests.present_value(admin, change_request) == "120"
    with pytest.raises(Outdated, match="already accepted by admin"):
        change_requests.decline_change_request(admin, change_request_id=change_request.pk, comment="No")


def test_declining_needs_a_comment_and_changes_nothing(admin, ask):
    change_request = ask("4", "OPT", "cost", "value")
    with pytest.raises(Invalid):
        change_requests.decline_change_request(admin, change_request_id=change_request.pk, comment="")
    assert (
        change_requests.decline_change_request(
            admin, change_request_id=change_request.pk, comment="Not now"
        ).state
        == "declined"
    )
    assert change_requests.present_value(admin, change_request) == "3"


@pytest.mark.parametrize(
    ("asked", "refusal"),
    [
        ({"code": "OPT"}, Invalid),
        ({"code": "CHE"}, NotFound),
        ({"code": "State", "value": "100"}, Forbidden),
        ({"value": "100.00"}, Invalid),
        ({"value": "0.001"}, Invalid),
        ({"field": "colour"}, Invalid),
        ({"reason": " "}, Invalid),
        ({"reason": "x" * 501}, Invalid),
    ],
)
def test_what_cannot_be_asked(ask, asked, refusal):
    with pytest.raises(refusal):
        ask(**asked)
    assert not ChangeRequest.objects.exists()


def test_a_locked_limit_can_be_asked_for_but_not_in_a_submitted_branch(budget, admin, ask):
    budget.locks.create(key=key(budget, "OPT"))
    assert ask("", "OPT").value == ""
    submit_branch(admin, branch_id=element(budget, "PHY").branch.pk)
    with pytest.raises(Forbidden, match="submitted"):
        ask()


def test_asking_again_replaces_and_only_the_asker_withdraws(budget, people, admin, ask):
    ask()
    change_request = ask("130")
    assert list(ChangeRequest.objects.values_list("value", "state")) == [
        ("130", "pending"),
        ("120", "withdrawn"),
    ]
    head = access_to(people.physics_head, budget.pk)
    with pytest.raises(Forbidden):
        change_requests.accept_change_request(head, change_request_id=change_request.pk)
    with pytest.raises(Forbidden):
        change_requests.withdraw_change_request(admin, change_request_id=change_request.pk)
    with pytest.raises(NotFound):
        change_requests.withdraw_change_request(
            access_to(people.chemistry_head, budget.pk), change_request_id=change_request.pk
        )
    assert (
        change_requests.withdraw_change_request(head, change_request_id=change_request.pk).state
        == "withdrawn"
    )


def test_a_figure_changed_since_is_not_overwritten_unseen(people, admin, ask):
    change_request, client = ask(), signed_in(people.admin)
    apply_edits(admin, edits=[Edit(change_request.figure, "110")])
    with pytest.raises(Collision):
        change_requests.accept_change_request(admin, change_request_id=change_request.pk)
    form = {"decision": "accept", "seen": "100", "comment": "Kept text"}
    refused = client.post(change_request.get_absolute_url(), form)
    assert refused.status_code == 422
    assert 'name="seen" value="110"' in refused.text and "Kept text" in refused.text
    assert ChangeRequest.objects.get().is_pending
    assert client.post(change_request.get_absolute_url(), form | {"seen": "110"}).status_code == 302
    assert change_requests.present_value(access_to(people.admin, admin.system.pk), change_request) == "120"


def test_it_follows_a_renamed_criterion(budget, admin, ask):
    change_request = ask("4", "OPT", "cost", "value")
    with restructuring(admin):
        budget.criteria.update(name="merit")
        criterion_renamed.send(None, system=admin.system, old="value", new="merit")
    assert (
        change_requests.present_value(
            admin, change_requests.accept_change_request(admin, change_request_id=change_request.pk)
        )
        == "4"
    )


def test_one_about_a_deleted_element_can_only_be_declined(budget, people, admin, ask):
    change_request = ask("2", "LAS", "priority")
    with restructuring(admin):
        element(budget, "LAS").delete()
    assert "can only be declined" in signed_in(people.admin).get(change_request.get_absolute_url()).text
    with pytest.raises(Outdated, match="deleted"):
        change_requests.accept_change_request(admin, change_request_id=change_request.pk)
    assert (
        change_requests.decline_change_request(
            admin, change_request_id=change_request.pk, comment="Gone"
        ).state
        == "declined"
    )


def test_one_about_an_element_that_moved_away_is_no_longer_the_heads(budget, people, admin, ask):
    change_request = ask("2", "LAS", "priority")
    with restructuring(admin, keeps_figures=True):
        element(budget, "CHE").children.add(element(budget, "LAS"))
    change_requests.decline_change_request(
        admin, change_request_id=change_request.pk, comment="It is Chemistry's now"
    )
    assert not change_requests.change_requests_of(access_to(people.physics_head, budget.pk)).exists()
    assert not Notification.objects.exists()


def test_the_admin_sees_the_effect_and_the_head_only_their_side(budget, people, ask):
    # By hand: Lasers gains 20 at 2 a unit, and Chemistry loses them, from 50 to 30.
    solved(people.admin, budget)
    url = reverse("plans:change_request_effect", args=[budget.pk, ask().pk])
    effect = signed_in(people.admin).get(url).text
    assert "Lasers" in effect and "+20.00" in effect
    assert "Catalysis" in effect or "Polymers" in effect
    own = signed_in(people.physics_head).get(url).text
    assert "+20.00" in own and not [name for name in ("Chemistry", "Catalysis", "Polymers") if name in own]


def test_the_dialog_reads_the_users_number_format(budget, people):
    client = signed_in(people.physics_head)
    client.defaults["HTTP_ACCEPT_LANGUAGE"] = "de"
    url = reverse("plans:ask", args=[budget.pk]) + f"?at={key(budget, 'PHY')}&field=max"
    assert 'value="1.200,5"' in client.get(url + "&value=1200.5").text
    assert client.post(url, {"value": "1.200,5", "reason": "More"}).status_code == 302
    assert ChangeRequest.objects.get().value == "1200.5"
