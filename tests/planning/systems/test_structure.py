import copy
import json
import random
from contextlib import suppress
from decimal import Decimal

import pytest

import solver
from planning.common.errors import Forbidden, Invalid, NotFound
from planning.organisations.actors import actor_in
from planning.organisations.models import Change
from planning.systems import snapshots
from planning.systems.access import access_to
from planning.systems.edits import Edit, apply_edits
from planning.systems.figures import Figure
from planning.systems.keys import ids_of
from planning.systems.locks import lock_limit, unlock_limit
from planning.systems.models import Element, Scenario
from planning.systems.starters import STARTERS, starter_contents
from planning.systems.structure import cells, criteria, dimensions, elements, lifecycle
from planning.systems.structure.losses import Loss
from planning.systems.structure.outlines import read_outline
from solver.formats.system_file import dumps
from tests.site_fixtures import BUDGET, element, key

# Lasers must pay back 5 of its grants.
SPARSE = BUDGET | {
    "cells": [["OPT", "State"], ["OPT", "Grants"], ["LAS", "Grants"], ["CAT", "State"]],
    "limits": [
        {"where": {}, "max": 100},
        {"where": {"department": "LAS", "fund": "Grants"}, "min": -5, "max": -5, "target": -5},
        {"where": {"department": "OPT", "fund": "Grants"}, "target": 7},
        {"where": {"department": "OPT", "fund": "State"}, "target": 11},
    ],
}
SPARSE_VALUE = 105 * 3 - 5 * 2


@pytest.fixture
def admin(people, budget):
    return access_to(people.admin, budget.pk)


@pytest.fixture
def sparse(people, make_system):
    return access_to(people.admin, make_system(SPARSE).pk)


def written(access, scenario=None):
    """The system file, once the stored snapshot is known to agree with the rows."""

    def document(snapshot):
        parts = json.loads(dumps(snapshot))
        lists = ("cells", "limits", "costs")
        return parts | {name: sorted(parts[name], key=str) for name in lists if name in parts}

    assert document(access.snapshot()) == document(snapshots.from_rows(access.system))
    return document(access.snapshot(scenario))


def best(access, scenario=None):
    return solver.solve(access.snapshot(scenario)).objective


def pk(access, code):
    return element(access.system, code).pk


def first(access):
    return access.system.dimensions.first().pk


def scenario_with(access, figure, value):
    scenario = Scenario.objects.create(system=access.system, name="Lean", owner=access.member)
    apply_edits(access, edits=[Edit(figure, value)], scenario=scenario)
    return scenario


@pytest.mark.parametrize(
    "text",
    [
        "A\n  B\n     C\n  D\nE",
        "A\n\tB\n\t\tC\n\tD\n\nE\n",
        "A > B > C\nA>D\nE",
        "A\tB\tC\r\n\tD\t\r\nE\t\t",
        "- A\n\u00a0\u00a0- B > C\n\u00a0\u00a0- D\n- E",
    ],
)
def test_lists_nest_however_they_are_written(admin, text):
    dimensions.add_dimension(admin, name="new", paths=read_outline(text))
    added = admin.snapshot().dimensions[-1]
    assert (added.names, added.parents.tolist()) == (tuple("ABCDE"), [-1, 0, 1, 0, -1])


def test_a_list_keeps_odd_names_and_names_a_bad_line():
    paths = read_outline("Loans >5 years\n<b>x</b>\nOptics [004]")
    assert [path[0] for path in paths] == [("Loans >5 years", ""), ("<b>x</b>", ""), ("Optics", "004")]
    with pytest.raises(Invalid, match="Line 2"):
        read_outline("fine\n" + "x" * 4001)


def test_pasting_adds_only_what_is_missing(admin):
    paths = read_outline("physics > Admin\nChemistry > Admin\nPhysics > Optics")
    added = elements.add_elements(admin, dimension_id=first(admin), paths=paths)
    assert [(new.parent.code, new.code) for new in added] == [("PHY", "Admin"), ("CHE", "Admin 2")]
    assert elements.add_elements(admin, dimension_id=first(admin), paths=paths) == []
    with pytest.raises(Invalid, match="already belongs to Optics"):
        elements.add_elements(admin, dimension_id=first(admin), paths=read_outline("New\nOther [OPT]"))
    assert not Element.objects.filter(name="New").exists()


def test_a_leaf_hands_its_cells_and_floors_to_its_children(sparse):
    figure = Figure(key(sparse.system, "LAS", "Grants"), "min")
    scenario = scenario_with(sparse, figure, "-8")
    elements.add_elements(
        sparse, dimension_id=first(sparse), paths=read_outline("Physics > Lasers\n  X\n  Y")
    )
    assert [cell for cell in written(sparse)["cells"] if cell[0] in ("LAS", "X", "Y")] == [
        ["X", "Grants"],
        ["Y", "Grants"],
    ]
    assert best(sparse) == SPARSE_VALUE
    assert best(sparse, scenario) == 108 * 3 - 8 * 2


def test_a_leaf_keeps_its_own_cells_when_something_moves_under_it(sparse):
    keeper = elements.move_element(sparse, element_id=pk(sparse, "CAT"), parent_id=pk(sparse, "LAS"))
    assert keeper.name == "Lasers (own)"
    assert ["Lasers (own)", "Grants"] in written(sparse)["cells"]
    # Catalysis now counts as Lasers, worth 2 a unit, which is still less than Optics.
    assert best(sparse) == SPARSE_VALUE


def test_an_empty_group_needs_no_keeper(admin):
    group = elements.add_element(admin, dimension_id=first(admin), name="Sciences")
    assert elements.move_element(admin, element_id=pk(admin, "PHY"), parent_id=group.pk) is None
    assert best(admin) == 310


def test_a_last_child_leaves_its_combinations_to_its_parent(sparse):
    before = written(sparse)
    child = elements.add_element(sparse, dimension_id=first(sparse), name="X", parent_id=pk(sparse, "LAS"))
    assert elements.element_loss(sparse, element_id=child.pk).cells == 0
    elements.delete_element(sparse, element_id=child.pk)
    assert written(sparse) == before


@pytest.mark.parametrize("parent", ["PHY", "OPT", "State"])
def test_an_element_cannot_go_under_itself_or_elsewhere(admin, parent):
    with pytest.raises(Invalid):
        elements.move_element(admin, element_id=pk(admin, "PHY"), parent_id=pk(admin, parent))


def test_reordering_keeps_every_figure_in_place(admin):
    elements.move_element(admin, element_id=pk(admin, "CHE"), parent_id=None, position=0)
    elements.move_element(admin, element_id=pk(admin, "OPT"), parent_id=pk(admin, "PHY"), position=1)
    dimensions.change_dimension(admin, dimension_id=first(admin), name="unit", position=1)
    assert written(admin)["dimensions"][1]["name"] == "unit"
    assert admin.snapshot().dimensions[1].codes == ("CHE", "CAT", "POL", "PHY", "LAS", "OPT")
    assert best(admin) == 310


def test_deleting_counts_and_records_what_goes(admin):
    optics = key(admin.system, "OPT")
    lock_limit(admin, key=optics)
    scenario = scenario_with(admin, Figure(optics, "max"), "5")
    loss = elements.element_loss(admin, element_id=pk(admin, "PHY"))
    assert loss == Loss(3, 4, limits=3, costs=2, locks=1, scenario_changes=1, heads=("physics-head",))
    elements.delete_element(admin, element_id=pk(admin, "PHY"))
    assert len(written(admin)["limits"]) == admin.system.limits.count() == 5
    assert not scenario.overrides.exists() and not admin.system.locks.exists()
    lost = Change.objects.filter(key=optics, action="figure.changed", new="").values_list("field", "old")
    assert dict(lost) == {"min": "20", "max": "60", "target": "70", "cost": "3"}


def test_a_new_dimension_splits_cells_and_its_removal_joins_them(sparse):
    before = written(sparse)
    half = dimensions.add_dimension(sparse, name="half", paths=read_outline("H1\nH2"))
    assert len(written(sparse)["cells"]) == 8
    assert best(sparse) == SPARSE_VALUE
    dimensions.delete_dimension(sparse, dimension_id=half.pk)
    assert written(sparse) == before
    dimensions.add_dimension(sparse, name="empty")
    assert best(sparse) == SPARSE_VALUE


def test_removing_a_dimension_adds_up_requests_and_floors(sparse):
    fund = sparse.system.dimensions.get(name="fund").pk
    assert dimensions.dimension_loss(sparse, dimension_id=fund) == Loss(elements=2, cells=1, limits=3)
    dimensions.delete_dimension(sparse, dimension_id=fund)
    after = written(sparse)
    assert after["cells"] == [["CAT"], ["LAS"], ["OPT"]]
    assert after["limits"] == [
        {"where": {"department": "LAS"}, "min": -5, "target": -5},
        {"where": {"department": "OPT"}, "target": 18},
        {"where": {}, "max": 100},
    ]


def test_cells_are_allowed_and_removed_under_a_where(admin):
    assert cells.remove_cells(admin, key=key(admin.system, "PHY", "State")) == 2
    assert admin.system.lists_cells and len(written(admin)["cells"]) == 6
    assert best(admin) == 40 * 3 + 10 * 2 + 80
    assert cells.allow_cells(admin, key=key(admin.system, "OPT")) == 1
    cells.set_cell_listing(admin, lists_cells=False)
    assert "cells" not in written(admin) and best(admin) == 310


def test_decimals_rescale_or_name_the_figure(admin):
    before = written(admin)
    for decimals in (6, 0, 2):
        lifecycle.change_settings(admin, decimals=decimals)
        assert written(admin) == before | {"decimals": decimals}
    optics = key(admin.system, "OPT")
    for figure, value in (
        (Figure(optics, "max"), "60.5"),
        (Figure(optics, "cost", "value"), "3 up to 0.5; 1"),
    ):
        scenario = scenario_with(admin, figure, value)
        with pytest.raises(Invalid, match="Optics in the scenario “Lean”"):
            lifecycle.change_settings(admin, decimals=0)
        scenario.delete()
    for value, decimals in (("0.25", 1), (str(10**16), 3)):
        apply_edits(admin, edits=[Edit(Figure(optics, "max"), value)])
        with pytest.raises(Invalid, match=f"Optics, ceiling: {value}"):
            lifecycle.change_settings(admin, decimals=decimals, name="Other")
    assert (admin.system.decimals, admin.system.name) == (2, "Small budget")


@pytest.mark.parametrize("in_scenario", [False, True])
def test_tranches_keep_the_direction_from_turning(admin, in_scenario):
    figure, steps = Figure(key(admin.system, "OPT"), "cost", "value"), "3 up to 10; 1"
    scenario_with(admin, figure, steps) if in_scenario else apply_edits(admin, edits=[Edit(figure, steps)])
    with pytest.raises(Invalid, match="tranches of Optics"):
        lifecycle.change_settings(admin, sense="min")
    with pytest.raises(Invalid, match="tranches of Optics"):
        apply_edits(admin, edits=[Edit(Figure("", "weight", "value"), "-1")])


def test_only_inputs_put_plans_out_of_date(admin):
    revision = admin.system.revision
    lifecycle.change_settings(admin, name="Small budget", description="For next year", solves_itself=True)
    lock_limit(admin, key="", reason="Agreed")
    unlock_limit(admin, key="")
    lifecycle.set_archived(admin, is_archived=True)
    with pytest.raises(Forbidden):
        lifecycle.change_settings(admin, unit="USD")
    lifecycle.set_archived(admin, is_archived=False)
    assert (admin.system.revision, admin.system.solves_itself) == (revision, True)
    lifecycle.change_settings(admin, unit="USD")
    assert (admin.system.revision, written(admin)["unit"]) == (revision + 1, "USD")


def test_criteria_carry_their_scenario_changes(admin):
    added = criteria.add_criterion(admin, name="overhead", weight=Decimal(-1))
    scenario = scenario_with(admin, Figure("", "cost", "overhead"), "0.5")
    criteria.rename_criterion(admin, criterion_id=added.pk, name="indirect")
    assert best(admin, scenario) == 310 - 75
    criteria.delete_criterion(admin, criterion_id=added.pk)
    assert not scenario.overrides.exists()
    with pytest.raises(Invalid, match="needs one criterion"):
        criteria.delete_criterion(admin, criterion_id=admin.system.criteria.get().pk)


def test_a_copy_has_the_figures_locks_and_heads(admin, people):
    lock_limit(admin, key=key(admin.system, "OPT", "State"), reason="Agreed")
    twin = lifecycle.copy_system(admin, name="Next year")
    assert written(twin) == written(admin) | {"name": "Next year"}
    assert twin.system.locks.get().key == key(twin.system, "OPT", "State")
    assert access_to(people.physics_head, twin.system.pk).snapshot().dimensions[0].codes == (
        "PHY",
        "OPT",
        "LAS",
    )


def test_only_this_systems_admins_restructure_it(admin, sparse, people):
    with pytest.raises(Forbidden):
        elements.rename_element(access_to(people.physics_head, admin.system.pk), element_id=pk(admin, "OPT"))
    with pytest.raises(NotFound):
        elements.delete_element(admin, element_id=pk(sparse, "OPT"))


def test_a_blank_system_can_gain_and_lose_everything(people, organisation):
    access = lifecycle.create_blank_system(actor_in(people.admin, organisation.pk), name="Blank", decimals=0)
    cells.set_cell_listing(access, lists_cells=True)
    only = dimensions.add_dimension(access, name="plant", paths=read_outline("A\nB"))
    assert cells.allow_cells(access, key="") == 2
    dimensions.delete_dimension(access, dimension_id=only.pk)
    assert written(access)["dimensions"] == [] and not access.system.cells.exists()


@pytest.mark.parametrize("starter", STARTERS)
def test_every_starter_has_a_plan(starter):
    assert solver.solve(starter_contents(starter)).status == "optimal"


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(4))
def test_no_sequence_of_changes_orphans_a_cell(people, make_system, seed):
    access, choose = access_to(people.admin, make_system(copy.deepcopy(SPARSE)).pk), random.Random(seed)
    for turn in range(20):
        count = len(access.snapshot().cells)
        ids = ids_of(access.snapshot().dimensions[0]).tolist()
        one, other, action = choose.choice(ids), choose.choice([None, *ids]), choose.random()
        if action < 0.4 or len(ids) < 4:
            elements.add_element(access, dimension_id=first(access), name=f"E{turn}", parent_id=other)
        elif action < 0.85:
            with suppress(Invalid):
                elements.move_element(access, element_id=one, parent_id=other, position=0)
        elif (loss := elements.element_loss(access, element_id=one)).elements < len(ids):
            count -= loss.cells
            elements.delete_element(access, element_id=one)
        written(access)
        snapshot = access.snapshot()
        assert len(snapshot.cells) == count == access.system.cells.count()
        assert snapshot.dimensions[0].is_leaf[snapshot.cells[:, 0]].all()
