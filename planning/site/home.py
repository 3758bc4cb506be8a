"""Where a member lands: an organisation's systems."""

from django.db.models import OuterRef, Subquery
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.views.decorators.http import require_safe

from planning.organisations.actors import actor_in, user_of
from planning.organisations.models import Member
from planning.plans.models import Plan
from planning.systems.models import System
from solver.runs.models import Run


@require_safe
def home(request: HttpRequest) -> HttpResponse:
    member = Member.objects.of(user_of(request)).first()
    if member is None:
        return render(request, "site/no_organisation.html")
    return redirect("organisation", member.organisation_id)


@require_safe
def organisation(request: HttpRequest, organisation_id: int) -> HttpResponse:
    actor = actor_in(user_of(request), organisation_id)
    newest = Plan.objects.filter(
        system=OuterRef("pk"), scenario=None, is_trial=False, run__state=Run.State.DONE
    )
    systems = System.objects.visible_to(actor.member).annotate(newest=Subquery(newest.values("pk")[:1]))
    plans = Plan.objects.select_related("run", "system").in_bulk([system.newest for system in systems])
    rows = [(system, plans.get(system.newest)) for system in systems]
    context = {
        "actor": actor,
        "systems": [row for row in rows if not row[0].is_archived],
        "archived": [system for system in systems if system.is_archived],
    }
    return render(request, "site/home.html", context)
