"""Who gets more in a plan than meets the eye."""

from django.core.paginator import Paginator
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.views.decorators.http import require_safe

from planning.organisations.actors import user_of
from planning.plans.reading import open_plan
from planning.plans.round.excesses import Excesses
from planning.plans.round.takings import takings_of

_PAGE_SIZE = 50


@require_safe
def excesses(request: HttpRequest, plan_id: int) -> HttpResponse:
    opened = open_plan(user_of(request), plan_id)
    page = Paginator(Excesses(opened).rows, _PAGE_SIZE).get_page(request.GET.get("page"))
    context = {"access": opened.access, "plan": opened.plan, "snapshot": opened.snapshot, "page": page}
    return render(request, "plans/review/excesses.html", context | {"section": "plan"})


@require_safe
def takings(request: HttpRequest, plan_id: int) -> HttpResponse:
    opened = open_plan(user_of(request), plan_id)
    found = takings_of(opened)
    context = {
        "plan": opened.plan,
        "snapshot": opened.snapshot,
        "takings": found,
        "is_pending": any(taking.is_pending for taking in found),
    }
    return render(request, "plans/review/takings.html", context)
