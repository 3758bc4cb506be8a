"""What happens to plans without anybody asking."""

from datetime import timedelta

from django.db import transaction
from django.db.models import BigIntegerField, Case, Count, Exists, OuterRef, When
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
    main = Plan.objects.filter(system=OuterRef("pk"), scenario=None, is_trial=False)
    due = System.objects.filter(
        ~Exists(main.filter(revision=OuterRef("revision"))),
        ~Exists(main.filter(run__state__in=Run.UNFINISHED)),
        solves_itself=True,
        is_archived=False,
        changed_at__lte=timezone.now() - QUIET,
    )
    for system in due.select_related("changed_by"):
        newest = system.plans.seen_by(None).filter(scenario=None).first()
        if newest is None or newest.is_out_of_date:
            start_plan(system, by=system.changed_by)


def prune_plans() -> None:
    """Removes a draft once it is an hour old and its system, or scenario, has 20 newer plans.

    Each head's trials are counted apart. The newest plan with amounts stays, and so does every plan that is
    no longer a draft.
    """
    owned = Plan.objects.annotate(
        owner=Case(When(is_trial=True, then="created_by_id"), default=0, output_field=BigIntegerField())
    )
    groups = owned.values("system", "scenario", "owner").annotate(count=Count("pk")).order_by()
    for group in groups.filter(count__gt=DRAFTS_KEPT):
        plans = owned.filter(system=group["system"], scenario=group["scenario"], owner=group["owner"])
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
