"""What the frame of every plan page needs to know."""

from dataclasses import dataclass

from django import template

from planning.plans.models import Plan
from planning.plans.reading import plans_of, result_of, shared_plan
from planning.plans.showing.lines import RuleNotes
from planning.plans.showing.marks import Mark
from planning.systems.access import Access
from solver.runs.models import Run

register = template.Library()
register.filter(shared_plan)


@dataclass(frozen=True)
class Freshness:
    is_out_of_date: bool
    newer: Plan | None

    @property
    def token(self) -> str:
        """Changes whenever the page has something new to say."""
        newer = f"{self.newer.pk}-{self.newer.run.is_finished:d}" if self.newer else ""
        return f"{self.is_out_of_date:d}-{newer}"


@register.simple_tag
def freshness_of(access: Access, plan: Plan) -> Freshness:
    later = plans_of(access).filter(scenario=plan.scenario, number__gt=plan.number)
    newer = later.exclude(run__state__in=(Run.State.FAILED, Run.State.CANCELLED)).first()
    return Freshness(plan.is_out_of_date, newer)


@register.filter
def has_several_plans(access: Access) -> bool:
    return plans_of(access).solved()[1:].exists()


@register.filter
def has_several_criteria(plan: Plan) -> bool:
    return len(result_of(plan.run).system.criteria) > 1


@register.filter
def rule_mark(notes: RuleNotes, names: list[str]) -> Mark:
    return notes.mark(names)
