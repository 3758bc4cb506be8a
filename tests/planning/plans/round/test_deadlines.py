from datetime import date

import pytest
from django.urls import reverse
from django.utils import timezone

from planning.common.errors import Invalid
from planning.plans.round import branches
from planning.plans.round.deadlines import deadline_of, send_reminders, set_deadline
from planning.plans.round.progress import progress_of
from planning.systems.access import access_to
from tests.round_fixtures import at_once
from tests.site_fixtures import element, signed_in


@pytest.fixture
def on(monkeypatch):
    """Makes it that day of March."""
    return lambda day: monkeypatch.setattr(timezone, "localdate", lambda: date(2031, 3, day))


@pytest.fixture
def admin(budget, people, on):
    on(1)
    access = access_to(people.admin, budget.pk)
    set_deadline(access, day=date(2031, 3, 20))
    return access


def reminders(user):
    send_reminders()
    texts = user.memberships.get().notifications.order_by("pk").values_list("text", flat=True)
    return [text.partition(":")[0] for text in texts if "submit" in text]


def test_each_reminder_goes_once_to_those_who_have_not_submitted(budget, people, admin, on):
    branches.submit_branch(admin, branch_id=element(budget, "CHE").branch.pk)
    counts = []
    for day in (12, 13, 13, 18, 19, 20, 21, 28):
        on(day)
        counts.append(len(reminders(people.physics_head)))
    assert counts == [0, 1, 1, 1, 2, 2, 3, 3]
    assert reminders(people.chemistry_head) == []
    assert progress_of(admin).overdue == 1
    for route, pk in (("plans:round", budget.pk), ("organisation", budget.organisation_id)):
        assert "Overdue" in signed_in(people.physics_head).get(reverse(route, args=[pk])).text
        assert "Overdue" not in signed_in(people.chemistry_head).get(reverse(route, args=[pk])).text


def test_a_worker_that_was_away_sends_no_backlog_and_a_return_no_repeat(budget, people, admin, on):
    on(25)
    assert reminders(people.physics_head) == ["Overdue"]
    physics = element(budget, "PHY").branch.pk
    branches.submit_branch(admin, branch_id=physics)
    branches.return_branch(admin, branch_id=physics, comment="Less")
    assert reminders(people.physics_head) == ["Overdue"]


def test_another_deadline_has_its_own_reminders_and_a_new_round_has_none(budget, people, admin, on):
    on(21)
    reminders(people.physics_head)
    with pytest.raises(Invalid, match="has passed"):
        set_deadline(admin, day=date(2031, 3, 19))
    set_deadline(admin, day=date(2031, 3, 25))
    assert reminders(people.physics_head) == ["Overdue"]
    on(24)
    assert reminders(people.physics_head) == ["Overdue", "Reminder"]
    branches.start_round(admin)
    on(30)
    assert (deadline_of(budget), len(reminders(people.physics_head))) == (None, 2)


@pytest.mark.slow
def test_two_workers_send_one_mail(mailbox, budget, people, admin, on):
    assert len(mailbox()) == 2
    on(19)
    at_once(send_reminders, send_reminders)
    assert sorted((mail.to[0], mail.subject.split()[4]) for mail in mailbox()) == [
        ("chemistry-head@example.org", "Chemistry"),
        ("physics-head@example.org", "Physics"),
    ]
