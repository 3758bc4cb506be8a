"""Two plans side by side."""

from decimal import Decimal
from typing import Any
from urllib.parse import urlencode

from django.core.paginator import Paginator
from django.http import HttpRequest, HttpResponse, QueryDict
from django.shortcuts import render
from django.utils.translation import gettext as _
from django.views.decorators.http import require_safe

from planning.common.errors import NotFound
from planning.organisations.actors import user_of
from planning.plans.charts.waterfall import waterfall
from planning.plans.comparing.allocation import Allocation, compare_allocation, resolved
from planning.plans.comparing.effects import LISTED, Breakdown, effect_of
from planning.plans.comparing.inputs import compare_inputs
from planning.plans.models import Plan
from planning.plans.reading import OpenPlan, plans_of
from planning.plans.showing.references import reference_options
from planning.systems.access import Access, access_to

_PAGE_SIZE = 25
_OFFERED = 100
_MOST_SENTENCES = 200


@require_safe
def compare(request: HttpRequest, system_id: int) -> HttpResponse:
    access = access_to(user_of(request), system_id)
    a, b = _pair(access, request.GET)
    recent = list(plans_of(access).exclude(run__status="")[:_OFFERED])
    offered = recent + [plan for plan in {a, b} if plan and plan not in recent]
    context = {"access": access, "section": "plans", "a": a, "b": b, "offered": offered}
    if a and b and a.run.status and b.run.status:
        context |= _compared(OpenPlan(access, a), OpenPlan(access, b), request.GET)
    return render(request, "plans/compare/page.html", context)


def _pair(access: Access, query: QueryDict) -> tuple[Plan | None, Plan | None]:
    """Where one is not named: the main system's newest plan, and the one before it."""
    a, b = (_named(access, query.get(name, "")) for name in "ab")
    b = b or _nearest(access, a, before=None)
    return a or (b and _nearest(access, b, before=None if b.scenario else b.number)), b


def _nearest(access: Access, other: Plan | None, before: int | None) -> Plan | None:
    """The newest plan with amounts but `other`. Those of the main system, and earlier ones, come first.

    A plan that went for approval is set against another that did, and one that all see against no trial.
    """
    plans = plans_of(access).solved().exclude(pk=other.pk if other else 0)
    main = plans.filter(scenario=None)
    if before and other and not other.is_trial:
        main = main.seen_by(None)
    if (
        other
        and other.state != Plan.State.DRAFT
        and (rivals := main.exclude(state=Plan.State.DRAFT)).exists()
    ):
        main = rivals
    return main.filter(number__lt=before or 0).first() or main.first() or plans.first()


def _named(access: Access, text: str) -> Plan | None:
    if not text:
        return None
    plan = plans_of(access).filter(pk=text).first() if text.isdecimal() and len(text) < 19 else None
    if plan is None:
        raise NotFound(
            _("There is no such plan, or it has not been shared with you. Old drafts are removed.")
        )
    return plan


def _compared(a: OpenPlan, b: OpenPlan, query: QueryDict) -> dict[str, Any]:
    at, by, beside = (query.get(name, "") for name in ("at", "by", "reference"))
    resolved(a, b, at)
    inputs = compare_inputs(a, b, at)
    context = {
        "pair": "?" + urlencode({"a": a.plan.pk, "b": b.plan.pk} | ({"reference": beside} if beside else {})),
        "at": at,
        "inputs": inputs,
        "structure": inputs.structure[:_MOST_SENTENCES],
        "more_structure": max(len(inputs.structure) - _MOST_SENTENCES, 0),
        "inputs_page": Paginator(inputs.figures, _PAGE_SIZE).get_page(query.get("inputs_page")),
    }
    if not (a.plan.run.has_plan and b.plan.run.has_plan):
        return context
    allocation = compare_allocation(a, b, at, int(by) if by.isdecimal() and len(by) < 3 else None, beside)
    chart = _chart(allocation)
    return context | {
        "allocation": allocation,
        "outcome": allocation.outcome,
        "reference_options": reference_options(b.references, beside, allocation.reference),
        "reference_decimals": b.snapshot.decimals,
        "page": Paginator(allocation.parts, _PAGE_SIZE).get_page(query.get("page")),
        "chart": chart,
        "further_down": None if chart or at or inputs.structure else _further_down(a, b, allocation),
    }


def _further_down(a: OpenPlan, b: OpenPlan, allocation: Allocation) -> Breakdown | None:
    """Who gains and loses beneath totals that stay. The plans have the same hierarchies and cells."""
    breakdowns = effect_of(a.access, a.result, b.result).breakdowns
    return next(
        (each for each in breakdowns if allocation.split and each.dimension == allocation.split.name), None
    )


def _chart(allocation: Allocation) -> str | None:
    largest = [
        (part.shift.label, part.shift.change) for part in allocation.parts[:LISTED] if part.shift.change
    ]
    if not largest:
        return None
    steps = sorted(largest, key=lambda step: step[1] < 0)
    if rest := allocation.total.change - sum((change for _label, change in steps), Decimal(0)):
        steps.append((_("All the rest"), rest))
    return waterfall(steps, allocation.outcome.decimals)
