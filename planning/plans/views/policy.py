"""The policy page."""

from django.http import HttpRequest, HttpResponse

from planning.common.web import go_to


def share_out(request: HttpRequest, system_id: int) -> HttpResponse:
    return go_to(request, "systems:limits", system_id)
