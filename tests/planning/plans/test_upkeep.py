from datetime import timedelta

import pytest
from django.utils import timezone

from planning.common.errors import Forbidden
from planning.organisations.models import Change
from planning.plans import upkeep
from planning.plans.models import Plan
from planning.plans.removal import delete_system
from planning.plans.round.approval import approve_plan, submit_plan
from planning.plans.solving import request_plan
from planning.systems import snapshots
from planning.systems.access import access_to
from planning.systems.edits import Edit, apply_edits
from planning.systems.figures import Figure
from planning.systems.models import Limit, System
from solver.runs.execution import execute
from solver.runs.models import Run
from tests.site_fixtures import key, solved


def set_ceiling(user, system, value):
    access = access_to(user, system.pk)
    apply_edits(access, edits=[Edit(Figure(key(system, "PHY"), "max"), str(value))])
    return access


def let_edits_pause():
    System.objects.update(changed_at=timezone.now() - upkeep.QUIET)


def approved(system, people):
    plan = submit_plan(access_to(people.admin, system.pk), plan=solved(people.admin, system))
    return approve_plan(access_to(people.approver, system.pk), plan=plan)


def test_a_burst_of_edits_causes_one_solve(budget, people, monkeypatch):
    monkeypatch.setattr(upkeep, "QUIET", timedelta(minutes=5))
    System.objects.update(solves_itself=True)
    for ceiling in range(90, 100):
        set_ceiling(people.admin, budget, ceiling)
        upkeep.solve_after_edits()
    assert not Plan.objects.exists()
    let_edits_pause()
    upkeep.solve_after_edits()
    upkeep.solve_after_edits()
    execute(Plan.objects.get().run_id)
    assert Plan.objects.get().run.objective == "309"


def test_edits_solve_nothing_unless_the_system_says_so(budget):
    let_edits_pause()
    upkeep.solve_after_edits()
    assert not Plan.objects.exists()


def test_pressing_solve_again_with_no_change_gives_the_same_plan(budget, people):
    assert solved(people.admin, budget) == request_plan(access_to(people.physics_head, budget.pk))


def test_pruning_keeps_approved_recent_and_the_last_good_plans(budget, people, monkeypatch):
    monkeypatch.setattr(upkeep, "DRAFTS_KEPT", 2)
    approved(budget, people)
    # Physics needs 30, so plans 2 and 3 have amounts and the rest have none.
    for ceiling in (90, 80, 4, 3, 2, 1):
        execute(request_plan(set_ceiling(people.admin, budget, ceiling)).run_id)
    Plan.objects.exclude(number=5).update(created_at=timezone.now() - timedelta(days=1))
    upkeep.prune_plans()
    assert sorted(Plan.objects.values_list("number", flat=True)) == [1, 3, 5, 6, 7]
    assert Run.objects.count() == 5


def test_a_deleted_system_leaves_only_its_history(budget, people):
    solved(people.admin, budget)
    delete_system(access_to(people.admin, budget.pk))
    assert [model.objects.count() for model in (System, Limit, Plan, Run)] == [0, 0, 0, 0]
    assert Change.objects.first().action == "system.deleted"


def test_a_system_with_an_approved_plan_cannot_be_deleted(budget, people):
    approved(budget, people)
    with pytest.raises(Forbidden, match="Archive it"):
        delete_system(access_to(people.admin, budget.pk))


def test_pruning_waits_for_a_submission_under_way(budget, people, monkeypatch):
    monkeypatch.setattr(upkeep, "DRAFTS_KEPT", 1)
    first = solved(people.admin, budget)
    request_plan(set_ceiling(people.admin, budget, 90))
    execute(Plan.objects.first().run_id)
    Plan.objects.update(created_at=timezone.now() - timedelta(days=1))
    lock = snapshots.lock

    def lock_after_the_submitter(system):
        monkeypatch.setattr(snapshots, "lock", lock)
        submit_plan(access_to(people.admin, budget.pk), plan=first)
        lock(system)

    monkeypatch.setattr(snapshots, "lock", lock_after_the_submitter)
    upkeep.prune_plans()
    assert list(Plan.objects.values_list("state", flat=True)) == ["draft", "submitted"]
