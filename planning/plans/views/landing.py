"""Where a saved change leads: its new plan, with the means to compare and to undo."""

from django.http import HttpRequest, HttpResponse

from planning.common.web import go_to
from planning.plans.what_if.redistribution import Applied


def land(request: HttpRequest, applied: Applied, summary: str, *, can_undo: bool = True) -> HttpResponse:
    """Kept in the session, not as a message, because the page loads again when the solve ends."""
    request.session["applied"] = {
        "plan": applied.plan.pk,
        "before": applied.before.pk if applied.before else None,
        "batch": applied.batch if can_undo else "",
        "summary": summary,
    }
    return go_to(request, applied.plan)
