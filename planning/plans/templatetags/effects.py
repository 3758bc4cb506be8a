"""Filters for fragments that must work with nothing but an effect in their context."""

from django import template
from django.utils.translation import gettext as _

from planning.plans.charts.waterfall import waterfall
from planning.plans.effects import Breakdown, Outcome

register = template.Library()


@register.filter
def as_waterfall(breakdown: Breakdown, outcome: Outcome) -> str:
    gains = [(shift.label, shift.change) for shift in breakdown.shifts if shift.change > 0]
    losses = [(shift.label, shift.change) for shift in breakdown.shifts if shift.change < 0]
    if breakdown.other_gains:
        gains.append((_("Smaller gains"), breakdown.other_gains.change))
    if breakdown.other_losses:
        losses.append((_("Smaller losses"), breakdown.other_losses.change))
    return waterfall(gains + losses, outcome.decimals)
