"""How a plan was solved."""

from typing import Any

from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.views.decorators.http import require_safe

import solver
from planning.organisations.actors import user_of
from planning.plans.charts.network import network
from planning.plans.reading import open_plan
from planning.plans.showing.summary import policy_notes
from planning.systems.keys import label
from solver.flow.engines import ENGINES
from solver.presentation.description import describe
from solver.runs.models import Run

_MOST_NAMED = 20


@require_safe
def method(request: HttpRequest, plan_id: int) -> HttpResponse:
    opened = open_plan(user_of(request), plan_id)
    if opened.plan.run.state != Run.State.DONE:
        return redirect(opened.plan)
    result = opened.result
    context = {
        "access": opened.access,
        "plan": opened.plan,
        "section": "plan",
        "method": result.method,
        "engine": result.engine,
        "engine_description": ENGINES.get(result.engine, ""),
        "engines": ENGINES,
        "seconds": f"{result.seconds:.3f}",
        "is_proved": result.check.proved,
        "has_rules": bool(result.system.rules),
        "policy_notes": policy_notes(opened),
    }
    return render(
        request, "plans/method.html", context | (_reduction(result) if opened.scope.is_whole else {})
    )


def _reduction(result: solver.Result) -> dict[str, Any]:
    """Only for those who read everything: even its counts tell of other branches."""
    description, snapshot = describe(result), result.system
    nodes = description.nodes
    return {
        "result": result,
        "description": description,
        "crossing": [label(snapshot, where) for where in description.crossing],
        "left_out": [label(snapshot, where) for where in description.left_out[:_MOST_NAMED]],
        "network": network(description) if nodes else "",
        "arcs": [(nodes[arc.tail].label, nodes[arc.head].label, arc) for arc in description.arcs],
    }
