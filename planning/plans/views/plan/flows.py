"""A plan's flows."""

from typing import Any

from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.urls import reverse
from django.views.decorators.http import require_safe

from planning.organisations.actors import user_of
from planning.plans.charts.sankey import sankey
from planning.plans.reading import OpenPlan, open_plan
from planning.plans.showing.flows import MOST_OPENINGS, Node, flows_of
from planning.plans.views.filters import FlowsForm


@require_safe
def flows(request: HttpRequest, plan_id: int) -> HttpResponse:
    opened = open_plan(user_of(request), plan_id)
    if not opened.plan.run.has_plan or not len(opened.snapshot.cells):
        return redirect(opened.plan)
    form = FlowsForm(opened.scope, request.GET)
    context = {"access": opened.access, "plan": opened.plan, "section": "plan", "snapshot": opened.snapshot}
    return render(request, "plans/flows.html", {**context, "form": form, **flows_context(opened, form, 520)})


def flows_context(opened: OpenPlan, form: FlowsForm, least_height: int) -> dict[str, Any]:
    found = flows_of(
        opened.snapshot,
        opened.amounts,
        where=form.where,
        order=form.order,
        margin=form.margin,
        opened=form.opened,
    )
    page, table = (reverse(route, args=[opened.plan.pk]) for route in ("plans:flows", "plans:table"))

    def address(node: Node) -> str:
        if node.line:
            return page + form.address(node.line.key) if node.line.key != form.key else ""
        if form.opened.count(node.stage) < MOST_OPENINGS:
            return page + form.opening(node.stage)
        return table + form.address(form.key, rows=found.stages[node.stage].axis)

    return {
        "flows": found,
        "stages": [(stage, [(node, address(node)) for node in stage.nodes]) for stage in found.stages],
        "folded": [
            (stage, node, address(node)) for stage in found.stages for node in stage.nodes if not node.line
        ],
        "sankey": sankey(found, opened.snapshot, address, least_height),
    }
