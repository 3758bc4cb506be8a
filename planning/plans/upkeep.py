"""What happens to plans without anybody asking."""

from datetime import timedelta

from django.db import transaction
from django.db.models import Count, Exists, OuterRef
from django.utils import timezone

from planning.plans.models import Plan
from planning.plans.solving import start_plan
from planning.systems import snapshots
from planning.systems.models import System
from solver.runs.models import Run

QUIET = timedelta(seconds=3)
"""How long edits must pause before a system solves itself."""
DRAFTS_KEPT = 20
DRAFT_GRACE = timedelta(hours=1)


def solve_after_edits() -> None:
    """One solve for a burst of edits: it waits for a pause, and for the solve before it."""
    main = Plan.objects.filter(system=OuterRef("pk"), scenario=None)
    due = System.objects.filter(
        ~Exists(main.filter(revision=OuterRef("revision"))),
        ~Exists(main.filter(run__state__in=Run.UNFINISHED)),
        solves_itself=True,
        is_archived=False,
        changed_at__lte=timezone.now() - QUIET,
    )
    for system in due.select_related("changed_by"):
        start_plan(system, by=system.changed_by)


def prune_plans() -> None:
    """Removes a draft once it is an hour old and its system, or scenario, has 20 newer plans.

    The newest plan with amounts stays, and so does every plan that is no longer a draft.
    """
    groups = Plan.objects.values("system", "scenario").annotate(count=Count("pk")).order_by()
    for group in groups.filter(count__gt=DRAFTS_KEPT):
        plans = Plan.objects.filter(system=group["system"], scenario=group["scenario"])
        with transaction.atomic():
            # Submitting takes the same lock. A delete would pass over `select_for_update`.
            snapshots.lock(System(pk=group["system"]))
            kept = [
                *plans.values_list("pk", flat=True)[:DRAFTS_KEPT],
                *plans.solved().values_list("pk", flat=True)[:1],
            ]
            old = plans.filter(state=Plan.State.DRAFT, created_at__lt=timezone.now() - DRAFT_GRACE)
            old.exclude(pk__in=kept).delete()
    Run.objects.filter(plan=None).delete()
