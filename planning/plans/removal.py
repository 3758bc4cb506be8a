"""Deletes a system with its plans, which is why this is not beside the system's other services."""

from django.db import transaction
from django.utils.translation import gettext as _

from planning.common.errors import Forbidden
from planning.organisations import history
from planning.plans.models import Plan
from planning.systems import snapshots
from planning.systems.access import Access
from planning.systems.models import System
from solver.runs.models import Run


def has_approved_plan(system: System) -> bool:
    return system.plans.filter(state__in=(Plan.State.APPROVED, Plan.State.SUPERSEDED)).exists()


@transaction.atomic
def delete_system(access: Access) -> None:
    """Its history stays."""
    access.require_admin()
    system = access.system
    snapshots.lock(system)
    if has_approved_plan(system):
        raise Forbidden(_("This system has an approved plan, which must be kept. Archive it instead."))
    history.record(access, [history.Entry("system.deleted", system.name)])
    runs = list(system.plans.values_list("run_id", flat=True))
    system.delete()
    Run.objects.filter(pk__in=runs).delete()
