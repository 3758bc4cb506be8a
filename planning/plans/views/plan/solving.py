"""The Solve and Cancel buttons, and what a plan's page polls for."""

from typing import Any

from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.utils import timezone
from django.views.decorators.http import require_POST, require_safe
from django_htmx.http import HttpResponseClientRefresh

from planning.common.web import go_to
from planning.organisations.actors import user_of
from planning.plans.models import Plan
from planning.plans.reading import open_plan
from planning.plans.solving import cancel_plan, request_plan
from planning.plans.templatetags.plan_page import freshness_of
from planning.systems.access import access_to
from solver.flow.engines import check_engine


@require_POST
def solve(request: HttpRequest, system_id: int) -> HttpResponse:
    access = access_to(user_of(request), system_id)
    access.require_planner()
    if engine := request.POST.get("engine", "")[:40]:
        check_engine(engine)
    scenario = access.scenario(request.POST.get("scenario"))
    return go_to(request, request_plan(access, scenario=scenario, engine=engine))


@require_POST
def cancel(request: HttpRequest, plan_id: int) -> HttpResponse:
    opened = open_plan(user_of(request), plan_id)
    cancel_plan(opened.access, plan=opened.plan)
    return go_to(request, opened.plan)


@require_safe
def progress(request: HttpRequest, plan_id: int) -> HttpResponse:
    plan = open_plan(user_of(request), plan_id).plan
    if plan.run.is_finished:
        return HttpResponseClientRefresh()
    return render(request, "plans/overview/progress.html", progress_context(plan))


def progress_context(plan: Plan) -> dict[str, Any]:
    """Most solves are over in a moment, so polling starts quick and slows down."""
    seconds = max((timezone.now() - plan.created_at).total_seconds(), 0)
    return {"plan": plan, "seconds": int(seconds), "poll_milliseconds": min(200 + int(100 * seconds), 2000)}


@require_safe
def freshness(request: HttpRequest, plan_id: int) -> HttpResponse:
    opened = open_plan(user_of(request), plan_id)
    found = freshness_of(opened.access, opened.plan)
    if found.token == request.GET.get("known"):
        return HttpResponse(status=204)
    context = {"access": opened.access, "plan": opened.plan, "freshness": found, "is_update": True}
    return render(request, "plans/freshness.html", context)
