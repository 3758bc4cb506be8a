from decimal import Decimal

import pytest
from django.urls import reverse

from planning.plans.models import Plan
from planning.plans.reading import open_plan
from planning.systems.models import Branch, Scenario
from solver.runs.execution import execute
from tests.site_fixtures import BUDGET, element, signed_in, solved

# By hand. Optics brings 3 of value and 2 of paperwork, Lasers 2 and 1, Chemistry 1 and 0; their minimums are
# 20, 10 and 30. Paperwork falls as Chemistry takes over from Lasers, then Lasers from Optics, and so on.
TWO_CRITERIA = BUDGET | {
    "criteria": [{"name": "value", "weight": 1}, {"name": "<b>paperwork</b> %{x}", "weight": -0.1}],
    "costs": [
        *BUDGET["costs"],
        {"where": {"department": "OPT"}, "value": 2, "criterion": "<b>paperwork</b> %{x}"},
        {"where": {"department": "LAS"}, "value": 1, "criterion": "<b>paperwork</b> %{x}"},
    ],
}
CORNERS = [(310, 160), (240, 90), (160, 50)]


@pytest.fixture
def system(make_system):
    return make_system(TWO_CRITERIA)


def address(plan, route="plans:trade_off"):
    return reverse(route, args=[plan.pk])


def choose(user, plan, *weights):
    return signed_in(user).post(address(plan), {f"weight-{at}": weight for at, weight in enumerate(weights)})


def newest_totals(user, system):
    plan = Plan.objects.filter(system=system).first()
    execute(plan.run_id)
    return open_plan(user, plan.pk).result.criteria_totals


def weights_of(system):
    return [Decimal(criterion.weight) for criterion in system.criteria.all()]


def test_choosing_each_point_gives_that_point(people, system):
    page = signed_in(people.admin).get(address(solved(people.admin, system), "plans:trade_off_curve"))
    points = page.context["curve"].points
    assert [point.totals for point in points] == CORNERS
    assert b"<b>paperwork" not in page.content
    for point in reversed(points):
        response = choose(people.admin, Plan.objects.first(), *point.weights)
        assert response.url.startswith(address(Plan.objects.first()))
        assert newest_totals(people.admin, system) == point.totals


def test_a_scenarios_plan_changes_only_the_scenario(people, system):
    scenario = Scenario.objects.create(system=system, name="Lean", owner=people.admin.memberships.get())
    choose(people.admin, solved(people.admin, system, scenario), 1, -5)
    assert newest_totals(people.admin, system) == CORNERS[-1]
    assert Plan.objects.first().scenario == scenario
    assert weights_of(system) == [1, Decimal("-0.1")]


def test_a_plan_that_is_out_of_date_cannot_be_chosen_from(people, system):
    plan = solved(people.admin, system)
    choose(people.admin, plan, 1, -5)
    assert choose(people.admin, plan, 1, -1).status_code == 409
    assert weights_of(system) == [1, -5]
    assert b"Choose" not in signed_in(people.admin).get(address(plan, "plans:trade_off_curve")).content


def test_only_those_who_read_everything_see_it_and_only_admins_choose(people, system):
    branch = Branch.objects.create(system=system, element=element(system, "PHY"))
    branch.heads.add(people.physics_head.memberships.get())
    plan = solved(people.admin, system)
    for user, seen, refused in (
        (people.viewer, 200, 403),
        (people.approver, 200, 403),
        (people.physics_head, 403, 403),
        (people.outsider, 404, 404),
    ):
        for route in ("plans:trade_off", "plans:trade_off_curve"):
            assert signed_in(user).get(address(plan, route)).status_code == seen
        assert choose(user, plan, 1, -5).status_code == refused
    assert weights_of(system) == [1, Decimal("-0.1")]


@pytest.mark.parametrize("weight", ["", "many", "1e5", "9" * 50])
def test_a_bad_weight_is_refused_and_nothing_is_saved(people, system, weight):
    assert choose(people.admin, solved(people.admin, system), 2, weight).status_code == 422
    assert (weights_of(system), Plan.objects.count()) == ([1, Decimal("-0.1")], 1)


@pytest.mark.parametrize("query", ["?across=more-7", "?up=", "?across=more-0&up=less-0", "?up=%00"])
def test_bad_axes_are_refused(people, system, query):
    plan = solved(people.admin, system)
    assert signed_in(people.admin).get(address(plan, "plans:trade_off_curve") + query).status_code in (
        400,
        422,
    )


def test_one_criterion_has_no_trade_off(people, budget):
    plan = solved(people.admin, budget)
    assert signed_in(people.admin).get(address(plan)).url == plan.get_absolute_url()


def test_a_curve_that_ran_out_of_time_is_tried_again(people, system, monkeypatch):
    client, page = signed_in(people.admin), address(solved(people.admin, system), "plans:trade_off_curve")
    with monkeypatch.context() as patch:
        patch.setattr("solver.explanation.trade_off._Search.find_corners", lambda *_: False)
        assert len(client.get(page).context["curve"].points) < len(CORNERS)
    assert [point.totals for point in client.get(page).context["curve"].points] == CORNERS
