"""Asks for plans, and cancels them."""

from django.db import transaction
from django.db.models import Max

from planning.organisations.models import User
from planning.plans.models import Plan
from planning.systems import snapshots
from planning.systems.access import Access
from planning.systems.models import Scenario, System
from solver.runs.models import Run
from solver.runs.services import cancel_run, start_run


def request_plan(access: Access, *, scenario: Scenario | None = None, engine: str = "") -> Plan:
    access.require_planner()
    return start_plan(access.system, by=access.user, scenario=scenario, engine=engine)


@transaction.atomic
def start_plan(
    system: System, *, by: User, scenario: Scenario | None = None, engine: str = "", near: Plan | None = None
) -> Plan:
    """Freezes the inputs and queues a solve, unless the newest plan is already of these very inputs.

    Of equally good plans it finds the one closest to `near`, or else to the last.
    """
    snapshots.lock(system, scenario)
    plans = system.plans.select_related("run", "scenario")
    newest = plans.filter(scenario=scenario).first()
    usable = newest and newest.run.state not in (Run.State.FAILED, Run.State.CANCELLED)
    if newest and usable and not newest.is_out_of_date and newest.run.engine == engine:
        return newest
    previous = near or plans.last_solved(scenario)
    run = start_run(
        system=snapshots.snapshot_of(system, scenario),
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
        created_by=by,
    )


def cancel_plan(access: Access, *, plan: Plan) -> None:
    """Admins may cancel any solve, others their own."""
    access.require_planner()
    if plan.created_by_id != access.user.pk:
        access.require_admin()
    cancel_run(plan.run)
