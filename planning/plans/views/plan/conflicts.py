"""Why there is no plan, and the repair."""

from django.http import HttpRequest, HttpResponse, QueryDict
from django.shortcuts import render
from django.utils.translation import gettext as _
from django.views.decorators.http import require_http_methods, require_safe

from planning.organisations.actors import user_of
from planning.plans.reading import open_plan
from planning.plans.views.landing import land
from planning.plans.what_if import repairs
from planning.systems.figures import Figure

_LISTED = 100
"""Of adjustments, and of the bounds that start marked. Those beyond stay marked."""


@require_safe
def conflicts(request: HttpRequest, plan_id: int) -> HttpResponse:
    opened = open_plan(user_of(request), plan_id)
    context = {
        "access": opened.access,
        "plan": opened.plan,
        "conflicts": repairs.conflicts_of(opened),
        "shortfall": repairs.shortfall_of(opened),
        "has_masked": repairs.has_masked_conflicts(opened),
    }
    return render(request, "plans/conflicts/found.html", context)


@require_http_methods(["GET", "HEAD", "POST"])
def repair(request: HttpRequest, plan_id: int) -> HttpResponse:
    opened = open_plan(user_of(request), plan_id)
    unlisted = repairs.usually_kept(opened)[_LISTED:] if opened.plan.run.status else []
    if request.method == "POST":
        keep, seen = _marked(request.POST, unlisted), request.POST.get("seen", "")
        applied = repairs.apply_repair(opened, keep=keep, seen=seen)
        return land(request, applied, _("Repair the limits of %(plan)s") % {"plan": opened.plan})
    found = repairs.repair_of(opened, _marked(request.GET, unlisted))
    always = set(unlisted)
    context = {
        "access": opened.access,
        "plan": opened.plan,
        "snapshot": opened.snapshot,
        "repair": found,
        "adjustments": found.adjustments[:_LISTED],
        "unlisted": max(len(found.adjustments) - _LISTED, 0),
        "kept": [bound for bound in found.kept if bound.figure not in always],
    }
    return render(request, "plans/conflicts/repair.html", context)


def _marked(sent: QueryDict, unlisted: list[Figure]) -> list[Figure] | None:
    """None until the member has had the chance to mark anything."""
    if "marked" not in sent:
        return None
    marks = (mark.partition(":") for mark in sent.getlist("keep"))
    return [Figure(key, side) for key, _colon, side in marks] + unlisted
