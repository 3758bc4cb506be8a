"""A head's solve on every page that shows "the" plan."""

from datetime import timedelta

import pytest
from django.utils import timezone

from planning.plans import upkeep
from planning.plans.round.approval import approve_plan, submit_plan
from planning.systems.access import access_to
from tests.site_fixtures import signed_in, solved
from tests.town import set_line, town_of

PAGES = ("", "plans/", "budget/", "round/", "limits/", "compare/", "exchange/", "scenarios/", "history/")


@pytest.fixture
def town(make_system, people):
    return town_of(make_system, people)


@pytest.fixture
def plan(town, people):
    return solved(people.admin, town)


@pytest.fixture
def trial(town, plan, people):
    set_line(people.physics_head, town, "Playgrounds", 20_000)
    return solved(people.physics_head, town)


def page(user, address):
    response = signed_in(user).get(address, follow=True)
    assert response.status_code == 200, address
    return response


@pytest.mark.slow
@pytest.mark.parametrize("role", ["admin", "approver", "chemistry_head"])
def test_the_others_meet_it_nowhere(town, plan, trial, people, role):
    town.organisation.heads_read_everything = True
    town.organisation.save()
    organisation = f"/organisations/{town.organisation_id}/"
    addresses = [organisation, organisation + "inbox/", *(f"/systems/{town.pk}/{name}" for name in PAGES)]
    for address in addresses:
        text = page(getattr(people, role), address).text
        assert "rial 2" not in text and trial.get_absolute_url() not in text, address
    assert page(getattr(people, role), town.get_absolute_url()).context["plan"] == plan


def test_the_head_is_told_that_it_is_not_the_budget(town, plan, trial, people):
    head = people.physics_head
    own = page(head, town.get_absolute_url()).text
    assert "This is your own trial" in own and f"?a={plan.pk}&amp;b={trial.pk}" in own
    for name in ("plans/", "budget/", "round/", "compare/"):
        text = page(head, f"/systems/{town.pk}/{name}").text
        assert "Trial 2" in text and "not the budget" in text.lower(), name
    assert "Open trial 2" in page(head, plan.get_absolute_url()).text
    assert page(head, f"/systems/{town.pk}/exchange/").context["plan"] == plan
    set_line(head, town, "Playgrounds", 30_000)
    assert "Your trial is out of date" in page(head, f"/systems/{town.pk}/limits/").text


def test_a_plan_is_not_compared_with_a_trial_unasked(town, plan, trial, people):
    later = solved(people.admin, town)
    context = page(people.physics_head, f"/systems/{town.pk}/compare/").context
    assert (context["a"], context["b"]) == (plan, later)


def test_a_trial_names_the_plan_in_force(town, plan, trial, people):
    approved = submit_plan(access_to(people.admin, town.pk), plan=solved(people.admin, town))
    approve_plan(access_to(people.approver, town.pk), plan=approved)
    assert "Plan 3</a> is in force" in page(people.physics_head, trial.get_absolute_url()).text


def test_trials_push_out_only_trials(town, plan, trial, people, monkeypatch):
    monkeypatch.setattr(upkeep, "DRAFTS_KEPT", 1)
    set_line(people.physics_head, town, "Playgrounds", 30_000)
    last = solved(people.physics_head, town)
    town.plans.update(created_at=timezone.now() - timedelta(days=1))
    upkeep.prune_plans()
    assert list(town.plans.all()) == [last, plan]


def test_the_api_lists_it_for_its_head_alone(town, plan, trial, people):
    def listed(user):
        plans = page(user, f"/api/v1/systems/{town.pk}/plans/").json()["results"]
        return [(each["id"], each["is_trial"]) for each in plans]

    assert listed(people.physics_head) == [(trial.pk, True), (plan.pk, False)]
    assert listed(people.admin) == listed(people.chemistry_head) == [(plan.pk, False)]
    signed_in(people.admin).post(f"/api/v1/plans/{trial.pk}/submit/", {}, "application/json")
    assert listed(people.approver) == [(trial.pk, False), (plan.pk, False)]
