"""All of a system's plans."""

from django.core.paginator import Paginator
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.views.decorators.http import require_safe

from planning.organisations.actors import user_of
from planning.plans.reading import plans_of
from planning.systems.access import access_to

_PAGE_SIZE = 25


@require_safe
def plan_list(request: HttpRequest, system_id: int) -> HttpResponse:
    access = access_to(user_of(request), system_id)
    context = {
        "access": access,
        "section": "plans",
        "page": Paginator(plans_of(access), _PAGE_SIZE).get_page(request.GET.get("page")),
    }
    return render(request, "plans/list.html", context)
