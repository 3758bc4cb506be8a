"""The Solve and Cancel buttons."""

from django.http import HttpRequest, HttpResponse
from django.views.decorators.http import require_POST

from planning.plans.reading import open_plan
from planning.plans.solving import cancel_plan, request_plan
from planning.systems.access import access_to
from planning.web import go_to, user_of


@require_POST
def solve(request: HttpRequest, system_id: int) -> HttpResponse:
    access = access_to(user_of(request), system_id)
    return go_to(request, request_plan(access, scenario=access.scenario(request.POST.get("scenario"))))


@require_POST
def cancel(request: HttpRequest, plan_id: int) -> HttpResponse:
    opened = open_plan(user_of(request), plan_id)
    cancel_plan(opened.access, plan=opened.plan)
    return go_to(request, opened.plan)
