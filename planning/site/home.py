"""Where a member lands: an organisation's systems."""

from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.views.decorators.http import require_safe

from planning.organisations.actors import actor_in, user_of
from planning.organisations.models import Member
from planning.plans.round.progress import glances
from planning.systems.models import System


@require_safe
def home(request: HttpRequest) -> HttpResponse:
    member = Member.objects.of(user_of(request)).first()
    if member is None:
        return render(request, "site/no_organisation.html")
    return redirect("organisation", member.organisation_id)


@require_safe
def organisation(request: HttpRequest, organisation_id: int) -> HttpResponse:
    actor = actor_in(user_of(request), organisation_id)
    archived = System.objects.visible_to(actor.member).filter(is_archived=True)
    return render(
        request, "site/home.html", {"actor": actor, "systems": glances(actor), "archived": archived}
    )
