"""Tags of the set-up pages: mostly, how far a system has come."""

from typing import Any, NamedTuple

from django import template
from django.urls import reverse
from django.utils.translation import gettext as _

from planning.systems import figures
from planning.systems.access import Access
from planning.systems.models import Scenario
from solver.model import capacity
from solver.model.amounts import ABSENT

register = template.Library()


class Step(NamedTuple):
    title: str
    advice: str
    url: str
    is_done: bool
    is_optional: bool
    """Whether solving makes sense without it."""


@register.simple_tag
def setup_steps(access: Access) -> list[Step]:
    """What a system needs before it is worth solving. Empty once it has all of it."""
    snapshot = access.snapshot()

    def step(title: str, advice: str, route: str, is_done: Any) -> Step:
        url = reverse(f"systems:{route}", args=[access.system.pk])
        return Step(title, advice, url, bool(is_done), is_optional=route == "costs")

    has_elements = bool(snapshot.dimensions) and all(map(len, snapshot.dimensions))
    advice = _("What you share out over: departments, funds, plants, months.")
    steps = [step(_("Add hierarchies"), advice, "hierarchies", has_elements)]
    if has_elements and not capacity.cell_count(snapshot):
        steps.append(step(_("Allow lines"), _("Which combinations can get an amount."), "cells", False))
    advice = _("How much there is, and the least or most that each part may get.")
    steps.append(step(_("Set limits"), advice, "limits", snapshot.limits.is_set.any()))
    if snapshot.goal == "requests":
        has_requests = (snapshot.limits.target != ABSENT).any()
        steps.append(step(_("Enter requests"), _("What each part asks for."), "limits", has_requests))
    else:
        advice = _("What one unit is worth, or costs, in each part.")
        steps.append(step(_("Enter costs or values"), advice, "costs", len(snapshot.costs)))
    return [] if all(step.is_done for step in steps) else steps


@register.simple_tag
def next_setup_step(access: Access) -> Step | None:
    steps = setup_steps(access) if access.member.is_admin else []
    return next((step for step in steps if not step.is_done), None)


@register.filter
def field_label(figure: figures.Figure) -> str:
    return str(figures.Field(figure.field).label)


@register.simple_tag
def newest_plan(access: Access, scenario: Scenario | None) -> Any:
    return access.system.plans.seen_by(access.user).filter(scenario=scenario or None).first()
