"""Expected figures are worked out by hand from the budget in `site_fixtures`."""

from decimal import Decimal

import pytest
from django.template.loader import render_to_string

from planning.common.errors import NotFound
from planning.plans.models import Plan
from planning.plans.what_if.previews import preview
from planning.systems.access import access_to
from planning.systems.edits import Edit, apply_edits
from planning.systems.figures import Figure
from planning.systems.models import Scenario
from tests.site_fixtures import key, solved


def edit(system, code, field, value):
    return Edit(Figure(key(system, code), field), str(value))


def changes(effect):
    return {shift.label: shift.change for shift in effect.breakdowns[0].shifts}


def shown(seen):
    return render_to_string("plans/preview/effect.html", {"preview": seen})


def test_a_preview_names_gains_and_losses_and_saves_nothing(budget, people):
    solved(people.admin, budget)
    access = access_to(people.admin, budget.pk)
    revision = access.system.revision
    seen = preview(access, edits=[edit(budget, "OPT", "max", 75)])
    assert changes(seen.effect) == {"Optics": 15, "Lasers": -15}
    outcome = seen.effect.outcome
    assert (outcome.objective_before, outcome.objective_change, outcome.is_better) == (310, 15, True)
    assert not seen.is_out_of_date
    assert "+15.00" in shown(seen)
    budget.refresh_from_db()
    assert (budget.revision, Plan.objects.count()) == (revision, 1)


def test_other_changes_since_the_last_plan_are_left_out(budget, people):
    solved(people.admin, budget)
    access = access_to(people.admin, budget.pk)
    apply_edits(access, edits=[edit(budget, "PHY", "max", 110)])
    seen = preview(access, edits=[edit(budget, "OPT", "max", 65)])
    assert changes(seen.effect) == {"Optics": 5, "Lasers": -5}
    assert seen.effect.outcome.objective_before == 320
    assert "this change alone" in shown(seen)


def test_a_preview_needs_no_earlier_plan(budget, people):
    seen = preview(access_to(people.admin, budget.pk), edits=[edit(budget, "OPT", "max", 59.5)])
    assert seen.effect.outcome.objective_change == Decimal("-0.5")


def test_a_preview_in_a_scenario_starts_from_its_figures(budget, people):
    solved(people.admin, budget)
    access = access_to(people.admin, budget.pk)
    scenario = Scenario.objects.create(system=budget, name="Lean", owner=access.member)
    apply_edits(access, edits=[edit(budget, "OPT", "max", 30)], scenario=scenario)
    seen = preview(access, edits=[edit(budget, "OPT", "max", 40)], scenario=scenario)
    assert (seen.effect.outcome.objective_before, seen.effect.outcome.objective_change) == (280, 10)


def test_a_way_out_of_no_plan_is_set_against_the_last_good_plan(budget, people):
    solved(people.admin, budget)
    access = access_to(people.admin, budget.pk)
    apply_edits(access, edits=[edit(budget, "LAS", "min", 90)])
    seen = preview(access, edits=[edit(budget, "LAS", "min", 70)])
    assert seen.has_no_plan_now
    assert changes(seen.effect) == {"Lasers": 30, "Optics": -30}


def test_a_head_sees_other_branches_only_as_a_sum(budget, people):
    solved(people.admin, budget)
    seen = preview(access_to(people.physics_head, budget.pk), edits=[edit(budget, "PHY", "max", 107)])
    outcome = seen.effect.outcome
    assert changes(seen.effect) == {"Lasers": 7}
    assert (outcome.outside.change, outcome.objective_change, outcome.objective_after) == (-7, 7, None)
    assert "Lasers" in shown(seen)
    assert not any(secret in shown(seen) for secret in ("Chemistry", "Catalysis", "Polymers", "310", "150"))


def test_a_sum_that_equals_a_hidden_bound_is_withheld(budget, people):
    solved(people.admin, budget)
    # Chemistry rises from 50 to its ceiling of 80, and its hidden minimum is 30.
    seen = preview(access_to(people.physics_head, budget.pk), edits=[edit(budget, "PHY", "max", 45)])
    assert (seen.effect.outcome.outside.direction, seen.effect.outcome.outside.change) == (1, None)
    assert "Get more" in shown(seen)


def test_a_head_cannot_try_another_branch(budget, people):
    with pytest.raises(NotFound):
        preview(access_to(people.physics_head, budget.pk), edits=[edit(budget, "CHE", "max", 1)])
