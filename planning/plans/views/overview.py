"""A plan's first page."""

from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.views.decorators.http import require_safe

from planning.plans.reading import open_plan, plans_of
from planning.systems.access import access_to
from planning.web import user_of


@require_safe
def current(request: HttpRequest, system_id: int) -> HttpResponse:
    access = access_to(user_of(request), system_id)
    plan = plans_of(access).filter(scenario=None).first()
    return redirect(plan) if plan else render(request, "systems/base.html", {"access": access})


@require_safe
def overview(request: HttpRequest, plan_id: int) -> HttpResponse:
    opened = open_plan(user_of(request), plan_id)
    return render(
        request, "plans/base.html", {"access": opened.access, "plan": opened.plan, "opened": opened}
    )
