"""A head's job, where their minimums need an admin's consent."""

from decimal import Decimal

import pytest

from planning.common.errors import Forbidden, Invalid
from planning.plans.grid.entries import Rejected, enter_typed
from planning.plans.grid.tools import raise_branch, spread_total
from planning.plans.round.change_requests import accept_change_request
from planning.plans.showing.pivot import Axis
from planning.plans.what_if import redistribution
from planning.systems import figures
from planning.systems.access import access_to
from planning.systems.edits import Edit, apply_edits, undo
from planning.systems.figures import Figure
from planning.systems.scenarios import create_scenario, promote_scenario, promotion_of
from planning.systems.structure.lifecycle import change_settings
from tests.planning.plans.grid.test_grid import Grid
from tests.planning.sheets.test_imports import Wizard
from tests.site_fixtures import key, signed_in
from tests.town import set_line, town_of


@pytest.fixture
def town(make_system, people):
    system = town_of(make_system, people)
    change_settings(access_to(people.admin, system.pk), minimums_need_consent=True)
    return system


@pytest.fixture
def head(town, people):
    return access_to(people.physics_head, town.pk)


@pytest.fixture
def playgrounds(town):
    return key(town, "Playgrounds", "Grants")


def limit(access, at):
    snapshot = access_to(access.user, access.system.pk).snapshot()
    return figures.read(snapshot, [Figure(at, field) for field in ("min", "target", "max")])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("old", "asked", "new", "is_allowed"),
    [
        ("", "100", "1", False),
        ("", "100", "0", False),
        ("50", "100", "50.01", False),
        ("50", "100", "9", True),
        ("50", "100", "", True),
        ("50", "100", "-1", False),
        ("", "-10", "-10", True),
        ("", "-10", "-11", False),
        ("-10", "-5", "-5", True),
        ("-10", "-10", "", False),
        ("-10", "-10", "0", False),
        ("-10", "5", "", True),
        ("-10", "5", "5", False),
    ],
)
def test_which_minimums_a_head_may_type(town, head, people, playgrounds, old, asked, new, is_allowed):
    set_line(people.admin, town, "Playgrounds", old, "min")
    typed = [Edit(Figure(playgrounds, "target"), asked), Edit(Figure(playgrounds, "min"), new)]
    if is_allowed:
        enter_typed(head, typed=typed)
    else:
        with pytest.raises(Rejected, match="consent"):
            enter_typed(head, typed=typed)
    assert limit(head, playgrounds)[:2] == ([new, asked] if is_allowed else [old, "100000"])


def test_a_negative_minimum_on_a_sum_needs_consent(town, head):
    edits = [Edit(Figure(key(town, "Playgrounds"), field), "-1") for field in ("target", "min")]
    with pytest.raises(Forbidden, match="consent"):
        apply_edits(head, edits=edits)


def test_asking_from_the_grid_and_from_the_limits_page(town, head, people, playgrounds):
    grid, client = Grid(people.physics_head, town), signed_in(people.physics_head)
    query = f"at={playgrounds}&show=min"
    assert {"lock", "ask"} <= grid.cell("Playgrounds Grants", "min", query).keys()
    ask = f"/systems/{town.pk}/change-requests/new/?at={playgrounds}"
    assert f"{ask}&amp;field=min" in client.get(f"/systems/{town.pk}/limits/edit/?at={playgrounds}").text
    client.post(f"{ask}&field=min", {"value": "95000", "reason": "A contract"})
    accept_change_request(access_to(people.admin, town.pk), change_request_id=town.change_requests.get().pk)
    assert {"lock", "ask"} & grid.cell("Playgrounds Grants", "min", query).keys() == {"ask"}
    lowered = set_line(people.physics_head, town, "Playgrounds", 90_000, "min")
    with pytest.raises(Forbidden, match="consent"):
        undo(head, batch=lowered.batch)


@pytest.mark.slow
def test_importing_a_negative_request_and_revising_it(town, head, people, playgrounds):
    for asked, held in (("-10", "-10"), ("-4", "-4"), ("7", "")):
        wizard = Wizard(people.physics_head, f"Department,Fund,Amount\nPlaygrounds,Grants,{asked}\n", town)
        wizard.choose(
            levels0=["Department"], name0="Department", levels1=["Fund"], name1="Fund", target="Amount"
        ).save()
        assert limit(head, playgrounds) == [held, asked, held]


def test_spreading_and_scaling(town, head, people, playgrounds):
    parks = {field: Figure(key(town, "Parks"), field) for field in ("min", "target")}
    spread = {"over": Axis.named("0"), "evenly": True}
    spread_total(head, figure=parks["target"], total=Decimal(600), **spread)
    with pytest.raises(Invalid, match="consent"):
        spread_total(head, figure=parks["min"], total=Decimal(600), **spread)
    set_line(people.admin, town, "Playgrounds", 200, "min")
    with pytest.raises(Forbidden, match="consent"):
        raise_branch(head, figure=parks["min"], percent=Decimal(10))
    raise_branch(head, figure=parks["min"], percent=Decimal(-10))
    assert limit(head, playgrounds) == ["180", "300", ""]


def test_a_hold_is_asked_for_and_a_release_is_not(town, head, people, playgrounds):
    hold = redistribution.hold_figure(head, None, key=playgrounds, amount=Decimal(95_000))
    low, high = redistribution.steps_of(head, None, hold)
    assert low.denial.can_ask and high.denial is None and redistribution.may_try(head, hold)
    with pytest.raises(Forbidden, match="consent"):
        redistribution.apply_proposal(head, proposal=hold)
    redistribution.apply_proposal(access_to(people.admin, town.pk), proposal=hold)
    head = access_to(people.physics_head, town.pk)
    release = redistribution.release_figure(head, None, key=playgrounds)
    assert [step.denial for step in redistribution.steps_of(head, None, release)] == [None, None]
    redistribution.apply_proposal(head, proposal=release)
    assert limit(head, playgrounds) == ["", "100000", ""]


def test_a_promotion_leaves_out_only_what_needs_consent(town, head, people, playgrounds):
    scenario = create_scenario(head, name="Fees")
    for code, field, value in (
        ("Playgrounds", "min", -10),
        ("Playgrounds", "target", -10),
        ("Parks / Staff", "min", 400_000),
    ):
        set_line(people.physics_head, town, code, value, field, scenario)
    head = access_to(people.physics_head, town.pk)
    assert [(row.value, denial.can_ask) for row, denial in promotion_of(head, scenario).denied] == [
        ("400000", True)
    ]
    promote_scenario(head, scenario=scenario)
    assert limit(head, playgrounds) == ["-10", "-10", ""]
    assert limit(head, key(town, "Parks / Staff", "General"))[0] == ""
