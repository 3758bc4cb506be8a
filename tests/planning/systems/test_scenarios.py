from decimal import Decimal

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext

from planning.common.errors import Forbidden, Invalid, Outdated
from planning.plans.models import Plan
from planning.plans.what_if.redistribution import apply_proposal, hold_figure
from planning.systems import figures, scenarios
from planning.systems.access import access_to
from planning.systems.edits import Edit, apply_edits
from planning.systems.figures import Figure
from planning.systems.holds import holds_of
from tests.site_fixtures import key, signed_in, solved


@pytest.fixture
def admin(budget, people):
    return access_to(people.admin, budget.pk)


def ceiling(access, code):
    return Figure(key(access.system, code), "max")


def set_ceilings(access, scenario=None, **values):
    edits = [Edit(ceiling(access, code), str(value)) for code, value in values.items()]
    apply_edits(access, edits=edits, scenario=scenario)


def branched(access, **values):
    scenario = scenarios.create_scenario(access, name="What if")
    set_ceilings(access, scenario, **values)
    return scenario


def ceilings(access, *codes, scenario=None):
    return figures.read(access.snapshot(scenario), [ceiling(access, code) for code in codes])


def test_a_branch_of_a_scenario_goes_its_own_way(admin):
    first = branched(admin, OPT=70)
    second = scenarios.create_scenario(admin, name="Further", source=first)
    set_ceilings(admin, second, PHY=120)
    assert ceilings(admin, "OPT", "PHY", scenario=second) == ["70", "120"]
    assert ceilings(admin, "OPT", "PHY", scenario=first) == ["70", "100"]
    scenarios.revert_figure(admin, scenario=second, figure=ceiling(admin, "OPT"))
    assert [row.figure for row in scenarios.differences(admin, second)] == [ceiling(admin, "PHY")]


def test_promotion_needs_a_choice_where_both_changed_a_figure(admin):
    scenario = branched(admin, OPT=70, PHY=120, CHE=90, State=110)
    set_ceilings(admin, OPT=65, PHY=105, State=110)
    with pytest.raises(Invalid, match="2 figures were changed in both"):
        scenarios.promote_scenario(admin, scenario=scenario)
    assert ceilings(admin, "CHE") == ["80"]
    choices = {ceiling(admin, "OPT"): "main", ceiling(admin, "PHY"): "scenario"}
    scenarios.promote_scenario(admin, scenario=scenario, choices=choices)
    assert ceilings(admin, "OPT", "PHY", "CHE", "State") == ["65", "120", "90", "110"]


def test_promotion_is_of_what_was_seen(admin):
    scenario = branched(admin, OPT=70)
    seen = scenarios.promotion_of(admin, scenario).token
    set_ceilings(admin, scenario, OPT=71)
    with pytest.raises(Outdated):
        scenarios.promote_scenario(admin, scenario=scenario, seen=seen)


def test_a_head_promotes_only_what_is_theirs_to_change(budget, people, admin):
    head = access_to(people.physics_head, budget.pk)
    scenario = branched(head, OPT=70, PHY=120)
    set_ceilings(admin, scenario, CHE=77)
    promotion = scenarios.promotion_of(head, scenario)
    assert [row.figure for row, _denial in promotion.denied] == [ceiling(head, "PHY")]
    scenarios.promote_scenario(head, scenario=scenario)
    assert ceilings(head, "OPT", "PHY") == ["70", "100"]
    assert ceilings(access_to(people.admin, budget.pk), "CHE") == ["80"]
    with pytest.raises(Forbidden):
        scenarios.promote_scenario(head, scenario=scenario)


def test_a_hold_is_promoted_with_its_earlier_bounds(admin):
    scenario, optics = branched(admin), key(admin.system, "OPT")
    apply_proposal(
        admin, proposal=hold_figure(admin, scenario, key=optics, amount=Decimal(50)), scenario=scenario
    )
    assert holds_of(admin, None) == {}
    scenarios.promote_scenario(admin, scenario=scenario)
    hold = holds_of(admin, None)[optics]
    assert (hold.min, hold.max) == ("20", "60")


def test_the_promotion_page_takes_each_choice_and_solves(budget, people, admin):
    scenario = branched(admin, OPT=70)
    set_ceilings(admin, OPT=65)
    client, address = signed_in(people.admin), scenario.get_absolute_url() + "promote/"
    page = client.get(address)
    sent = {"seen": page.context["promotion"].token}
    assert client.post(address, sent).status_code == 422
    response = client.post(address, sent | {page.context["contested"][0][2]: "scenario"})
    assert response.url == Plan.objects.get().get_absolute_url()
    assert ceilings(access_to(people.admin, budget.pk), "OPT") == ["70"]


@pytest.mark.slow
def test_only_the_owner_or_an_admin_renames_and_deletes(budget, people, organisation):
    organisation.heads_read_everything = True
    organisation.save()
    scenario = branched(access_to(people.physics_head, budget.pk), OPT=70)
    solved(people.physics_head, budget, scenario)
    address = scenario.get_absolute_url()
    for action in ("rename/", "delete/", "revert/"):
        assert signed_in(people.chemistry_head).post(address + action, {"name": "Mine"}).status_code == 403
    owner = signed_in(people.physics_head)
    assert owner.post(address + "rename/", {"name": " "}).status_code == 422
    owner.post(address + "rename/", {"name": "<b>Bold</b>"})
    assert "&lt;b&gt;Bold" in owner.get(address).text
    signed_in(people.admin).post(address + "delete/")
    assert (owner.get(address).status_code, Plan.objects.count()) == (404, 0)


def test_queries_do_not_grow_with_scenarios_or_differences(budget, people, admin):
    client = signed_in(people.admin)

    def queries(scenario):
        solved(people.admin, budget, scenario)
        page = scenario.get_absolute_url()
        client.get(page)  # Fills the caches.
        with CaptureQueriesContext(connection) as captured:
            for address in (f"/systems/{budget.pk}/scenarios/", page, page + "promote/"):
                assert client.get(address).status_code == 200
        return len(captured)

    first = branched(admin, OPT=70)
    few = queries(first)
    set_ceilings(admin, first, OPT=69)
    newest = solved(people.admin, budget, first)
    assert client.get(f"/systems/{budget.pk}/scenarios/").context["rows"] == [(first, newest)]
    solved(people.admin, budget, branched(admin, OPT=71))
    assert queries(branched(admin, OPT=72, PHY=101, CHE=81, State=90)) == few
