"""Asks for plans, and cancels them."""

from django.db import transaction
from django.db.models import Max

from planning.organisations.models import User
from planning.plans.models import Plan
from planning.systems import snapshots
from planning.systems.access import Access
from planning.systems.digest import present_digest
from planning.systems.models import Scenario, System
from solver.runs.models import Run
from solver.runs.services import cancel_run, start_run


def request_plan(
    access: Access, *, scenario: Scenario | None = None, engine: str = "", near: Plan | None = None
) -> Plan:
    """A head's solve of the main system is a trial, which nobody else sees."""
    access.require_planner()
    is_trial = scenario is None and not access.member.is_admin
    return start_plan(
        access.system, by=access.user, scenario=scenario, engine=engine, near=near, is_trial=is_trial
    )


@transaction.atomic
def start_plan(
    system: System,
    *,
    by: User,
    scenario: Scenario | None = None,
    engine: str = "",
    near: Plan | None = None,
    is_trial: bool = False,
) -> Plan:
    """Freezes the inputs and queues a solve, unless the newest plan is already of these very inputs.

    Of equally good plans it finds the one closest to `near`, or else to the last.
    """
    snapshots.lock(system, scenario)
    plans = system.plans.seen_by(by if is_trial else None).select_related("run", "scenario")
    newest = plans.filter(scenario=scenario).first()
    usable = newest and newest.run.state not in (Run.State.FAILED, Run.State.CANCELLED)
    if newest and usable and not newest.is_out_of_date and newest.run.engine == engine:
        return newest
    previous, snapshot = near or plans.last_solved(scenario), snapshots.snapshot_of(system, scenario)
    run = start_run(
        system=snapshot.changed(references=snapshot.used_references),
        previous=previous.run if previous else None,
        engine=engine,
    )
    return Plan.objects.create(
        system=system,
        scenario=scenario,
        run=run,
        number=(system.plans.aggregate(last=Max("number"))["last"] or 0) + 1,
        revision=system.revision,
        scenario_revision=scenario.revision if scenario else 0,
        inputs=present_digest(system, scenario),
        is_trial=is_trial,
        created_by=by,
    )


def cancel_plan(access: Access, *, plan: Plan) -> None:
    """Admins may cancel any solve, others their own."""
    access.require_planner()
    if plan.created_by_id != access.user.pk:
        access.require_admin()
    cancel_run(plan.run)
