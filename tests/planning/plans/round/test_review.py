"""Nobody takes from the others unseen. Without rules, the town's requests of 1,000,000 are each cut by 8%."""

from decimal import Decimal

import pytest

from planning.common.errors import Forbidden
from planning.plans.reading import open_plan
from planning.plans.round import takings
from planning.plans.round.approval import submit_plan
from planning.plans.round.change_requests import accept_change_request, ask_for_change
from planning.plans.round.excesses import Excesses
from planning.plans.what_if.redistribution import apply_proposal, hold_figure
from planning.systems.access import access_to
from planning.systems.edits import Edit, apply_edits, undo
from planning.systems.figures import Figure
from planning.systems.scenarios import create_scenario, promote_scenario
from planning.systems.structure.lifecycle import change_settings
from tests.planning.sheets.test_imports import Wizard
from tests.site_fixtures import key, signed_in, solved
from tests.town import set_line, set_rule, town_of

# The other 720,000 meets 80% of requests of 900,000. So Parks has 320,000 + 200,000, not 460,000.
PARKS_TAKES = [("Parks", 60_000, 60_000)]


@pytest.fixture
def town(make_system, people):
    return town_of(make_system, people, rules=[])


@pytest.fixture
def admin(town, people):
    return lambda: access_to(people.admin, town.pk)


@pytest.fixture
def head(town, people):
    return lambda: access_to(people.physics_head, town.pk)


@pytest.fixture
def taken(town, people):
    def find(plan=None):
        found = takings.takings_of(open_plan(people.approver, (plan or solved(people.admin, town)).pk))
        return [(each.label, each.gain, each.loss) for each in found]

    return find


def claim(user, town, amount=200_000, scenario=None):
    return set_line(user, town, "Playgrounds", amount, "min", scenario)


def set_sum(access, codes, field, value):
    apply_edits(access, edits=[Edit(Figure(key(access.system, *codes), field), str(value))])


@pytest.mark.slow
@pytest.mark.parametrize("way", ["typing", "import", "scenario", "hold", "undo", "admin's undo"])
def test_a_heads_minimum_is_seen_however_it_arrives(town, people, admin, head, taken, way):
    if way == "import":
        wizard = Wizard(people.physics_head, "Department,Fund,Minimum\nPlaygrounds,Grants,200000\n", town)
        wizard.save()
    elif way == "scenario":
        scenario = create_scenario(head(), name="More")
        claim(people.physics_head, town, scenario=scenario)
        assert taken() == []
        promote_scenario(head(), scenario=scenario)
    elif way == "hold":
        hold = hold_figure(head(), None, key=key(town, "Playgrounds", "Grants"), amount=Decimal(200_000))
        apply_proposal(head(), proposal=hold)
    elif way == "undo":
        claim(people.admin, town)
        undo(head(), batch=claim(people.admin, town, "").batch)
    else:
        claim(people.physics_head, town)
        if way == "admin's undo":
            undo(admin(), batch=claim(people.admin, town, 5).batch)
    change_settings(admin(), minimums_need_consent=True)
    assert taken() == PARKS_TAKES


def test_what_an_admin_set_accepted_or_promoted_is_not_a_heads(town, people, admin, head, taken):
    claim(people.admin, town)
    undo(head(), batch=claim(people.physics_head, town, 300_000).batch)
    assert taken() == []
    scenario = create_scenario(head(), name="More")
    claim(people.physics_head, town, 210_000, scenario)
    promote_scenario(admin(), scenario=scenario)
    assert taken() == []
    claim(people.physics_head, town, 220_000)
    claim(people.physics_head, town, 5)
    change_settings(admin(), minimums_need_consent=True)
    figure = Figure(key(town, "Playgrounds", "Grants"), "min")
    asked = ask_for_change(head(), figure=figure, value="220000", reason="A contract")
    accept_change_request(admin(), change_request_id=asked.pk)
    assert taken() == []


def test_only_the_part_above_an_admins_minimum_counts(town, people, taken):
    claim(people.admin, town, 110_000)
    claim(people.physics_head, town)
    # With 110,000 the rest get 90%, and Parks 470,000.
    assert taken() == [("Parks", 50_000, 50_000)]


def test_later_edits_and_roles_do_not_change_a_plans_story(town, people, taken):
    claim(people.physics_head, town)
    set_line(people.chemistry_head, town, "Books", 1_000, "min")
    plan = solved(people.admin, town)
    claim(people.admin, town, "")
    people.physics_head.memberships.update(is_admin=True)
    assert (taken(plan), taken()) == (PARKS_TAKES, [])


def test_a_request_on_top_of_others_is_seen(town, head, taken):
    set_sum(head(), ["Parks"], "target", 500_000)
    # Parks counts twice, so it bears a third of the cut of 80,000 and not half.
    [(_name, gain, loss)] = taken()
    assert gain == loss == pytest.approx(Decimal(40_000) / 3, abs=Decimal("0.02"))


def test_a_line_that_pays_for_the_rest_of_its_branch_is_seen(town, people, taken):
    set_line(people.physics_head, town, "Playgrounds", "")
    set_line(people.physics_head, town, "Parks / Staff", 500_000)
    claim(people.physics_head, town, -50_000)
    # The cut falls from 8% to 3%: Staff gains 25,000, as do the others together.
    assert taken() == [("Parks", -25_000, -25_000)]


def test_what_time_leaves_is_worked_out_at_the_next_asking(town, people, taken, monkeypatch):
    claim(people.physics_head, town)
    plan = solved(people.admin, town)
    with monkeypatch.context() as patch:
        patch.setattr(takings, "SECONDS", 0)
        assert "Work out the rest" in signed_in(people.admin).get(f"/plans/{plan.pk}/heads-minimums/").text
    assert taken(plan) == PARKS_TAKES
    with pytest.raises(Forbidden):
        takings.takings_of(open_plan(people.chemistry_head, plan.pk))


def excesses(user, plan, under=""):
    rows = Excesses(open_plan(user, plan.pk), under).rows[:]
    return [(row.label, row.requested, row.allocated, row.reason) for row in rows]


def test_lines_that_get_more_than_they_asked_and_why(town, people, admin):
    assert excesses(people.admin, solved(people.admin, town)) == []
    claim(people.physics_head, town)
    set_line(people.admin, town, "Books", "")
    set_rule(people.admin, town, "Books stay", {"where": {"Department": "Books"}, "each": "line", "min": 7})
    set_line(people.admin, town, "Library / Staff", -5)
    set_sum(admin(), ["Roads"], "min", 330_000)
    plan = solved(people.admin, town)
    assert excesses(people.approver, plan) == [
        ("Playgrounds · Grants", 100_000, 200_000, "It is held at its minimum."),
        ("Staff (Roads) · General", 200_000, 220_000, "Roads is held at its minimum."),
        ("Repairs · General", 100_000, 110_000, "Roads is held at its minimum."),
        ("Books · Grants", None, 7, "It is held at its minimum. The rule “Books stay” sets that."),
        ("Staff (Library) · General", -5, 0, "It cannot go below 0 without a negative minimum."),
    ]
    assert len(excesses(people.admin, plan, key(town, "Roads"))) == 2
    own = excesses(people.chemistry_head, plan)
    assert [row[0] for row in own] == ["Books · Grants", "Staff · General"]


def test_a_requested_sum_stands_for_lines_without_requests(town, people, admin):
    for code in ("Parks / Staff", "Playgrounds"):
        set_line(people.admin, town, code, "")
    set_sum(admin(), ["Parks"], "target", 100_000)
    claim(people.admin, town)
    set_sum(admin(), ["Library"], "target", 300_000)
    assert [(row[0], row[2], row[3]) for row in excesses(people.admin, solved(people.admin, town))] == [
        ("Parks", 200_000, "The minimums beneath it add up to that."),
        (
            "Staff (Library) · General",
            pytest.approx(175_000, abs=5_000),
            "Library has a larger request of its own.",
        ),
        ("Books · Grants", pytest.approx(58_000, abs=2_000), "Library has a larger request of its own."),
    ]


def test_the_pages_and_the_api_point_both_out(town, people, admin, head):
    claim(people.physics_head, town)
    plan, said = solved(people.admin, town), "asked for 100,000.00 and gets <b>200,000.00</b>"
    lazy, client = f"/plans/{plan.pk}/heads-minimums/", signed_in(people.admin)
    assert lazy in client.get(f"/systems/{town.pk}/round/").text
    assert said in client.get(f"/plans/{plan.pk}/submit/").text
    branch = f"/systems/{town.pk}/branches/{head().branches[0].pk}/submit/"
    assert said in signed_in(people.physics_head).get(branch).text
    submit_plan(admin(), plan=plan)
    client, api = signed_in(people.approver), f"/api/v1/plans/{plan.pk}/"
    for address in (plan.get_absolute_url(), f"/plans/{plan.pk}/approve/"):
        text = client.get(address).text
        assert said in text and lazy in text
    assert "physics-head set the minimum of Playgrounds · Grants to 200,000" in client.get(lazy).text
    [taking] = client.get(api + "heads-minimums/").json()["results"]
    assert (taking["where"], taking["gain"]) == ({"Department": "Parks"}, "60000")
    assert taking["figures"][0]["set_by"] == "physics-head"
    assert client.get(api + "above-request/").json()["results"][0]["allocated"] == "200000"
    assert client.post(api + "approve/", {}, "application/json").json()["above_request"] == 1
