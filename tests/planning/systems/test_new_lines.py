import json
from decimal import Decimal

import pytest

from planning.common.errors import Forbidden, Invalid, NotFound
from planning.plans.round.branches import start_round
from planning.systems import snapshots
from planning.systems.access import access_to
from planning.systems.edits import Edit, apply_edits
from planning.systems.figures import Figure
from planning.systems.locks import lock_limit
from planning.systems.notes import Note, notes_of
from planning.systems.references import add_reference, change_reference
from planning.systems.structure.cells import remove_cells
from planning.systems.structure.lifecycle import change_settings
from planning.systems.structure.new_lines import NewItem, add_line, remove_line
from planning.systems.structure.pickable import line_choices
from solver.formats.system_file import dumps
from tests.site_fixtures import BUDGET, element, key, solved


@pytest.fixture
def head(budget, people):
    return access_to(people.physics_head, budget.pk)


@pytest.fixture
def admin(budget, people):
    return access_to(people.admin, budget.pk)


def lab(system, name="Quantum", parent="PHY", code=""):
    return NewItem(system.dimensions.first().pk, name, code, parent and element(system, parent).pk)


def fund(system, name="Gifts", parent=None):
    return NewItem(system.dimensions.last().pk, name, "", parent and element(system, parent).pk)


def add(access, *items, **more):
    items = [element(access.system, item).pk if isinstance(item, str) else item for item in items]
    return add_line(access, items=items, **more)


def whole(system):
    system.refresh_from_db()
    return snapshots.snapshot_of(system)


def notes(access):
    access.system.refresh_from_db()
    return notes_of(access)


def lines(system):
    return {"|".join(whole(system).codes_of(cell).values()) for cell in whole(system).cells}


def set_figure(admin, codes, field, value):
    apply_edits(admin, edits=[Edit(Figure(key(admin.system, *codes), field), value)])


def test_a_new_item_in_another_hierarchy_gives_no_other_branch_a_line(budget, head, admin, people):
    before = lines(budget)
    new = add(head, "OPT", fund(budget), request="=5*12", reason="A bequest")
    assert lines(budget) == before | {"OPT|Gifts"}
    assert notes(admin) == {new: Note("A bequest", "=5*12", is_new=True)}
    assert notes_of(access_to(people.chemistry_head, budget.pk)) == {}
    # Physics is still held to 100, but can now draw it from Gifts: 180 + 80, and Chemistry's 80.
    assert Decimal(solved(people.admin, budget).run.objective) == 340
    start_round(admin)
    assert not notes(admin)[new].is_new
    with pytest.raises(Invalid, match="in this round"):
        remove_line(head, key=new)


@pytest.mark.parametrize("is_listed", [False, True])
def test_removing_a_line_leaves_the_system_as_it_was(budget, head, admin, is_listed):
    if is_listed:
        remove_cells(admin, key=key(budget, "LAS", "Grants"))
    before, had = dumps(whole(budget).changed(listed_cells=whole(budget).cells)), lines(budget)
    new = add(head, lab(budget), "State", request="=5*12", reason="Typed by mistake")
    assert lines(budget) == had | {"Quantum|State"}
    remove_line(head, key=new)
    assert dumps(whole(budget)) == dumps(snapshots.from_rows(budget)) == before
    assert notes(admin) == {}


def test_an_item_stays_while_another_line_has_it(budget, head, people):
    other = access_to(people.chemistry_head, budget.pk)
    first, second = add(head, "OPT", fund(budget)), add(other, "CAT", "Gifts")
    with pytest.raises(NotFound):
        remove_line(head, key=second)
    remove_line(head, key=first)
    assert {line for line in lines(budget) if "Gifts" in line} == {"CAT|Gifts"}
    remove_line(other, key=second)
    assert whole(budget).dimensions[1].codes == ("State", "Grants")


def test_a_head_picks_nothing_of_another_branch(head):
    assert [
        ([item.code for item in each.items], [item.code for item in each.parents], each.takes_top_item)
        for each in line_choices(head)
    ] == [(["OPT", "LAS"], ["PHY"], False), (["State", "Grants"], [], True)]


def test_what_is_refused_saves_nothing(budget, head):
    before = dumps(whole(budget))
    for items, more, cause in (
        (["CAT", fund(budget)], {}, "not among"),
        ([lab(budget, parent="CHE"), "State"], {}, "not among"),
        ([lab(budget, parent=None), "State"], {}, "cannot go there"),
        ([lab(budget, parent="OPT"), "State"], {}, "cannot go there"),
        (["OPT", fund(budget, parent="State")], {}, "cannot go there"),
        ([lab(budget, code="CAT"), "State"], {}, "“CAT” is taken"),
        ([lab(budget, "optics"), "State"], {}, "there already"),
        (["OPT", "State"], {}, "already a line"),
        (["OPT", "LAS"], {}, "each hierarchy"),
        ([lab(budget), fund(budget)], {"request": "=1/0"}, "by zero"),
    ):
        with pytest.raises((Invalid, NotFound), match=cause):
            add(head, *items, **more)
        assert dumps(whole(budget)) == before


def test_the_setting_and_a_submitted_branch_stop_it(budget, head, admin):
    new = add(head, lab(budget), "State")
    change_settings(admin, heads_add_lines=False)
    with pytest.raises(Forbidden, match="only an admin"):
        add(head, "OPT", fund(budget))
    change_settings(admin, heads_add_lines=True)
    budget.branches.update(state="submitted")
    with pytest.raises(Forbidden, match="submitted"):
        add(head, lab(budget, "Another"), "State")
    with pytest.raises(Forbidden, match="submitted"):
        remove_line(head, key=new)


def test_no_way_round_locked_ceilings_that_hold_every_line(budget, head, admin):
    set_figure(admin, ["PHY"], "max", "")
    set_figure(admin, ["LAS"], "max", "40")
    for code in ("OPT", "LAS"):
        lock_limit(admin, key=key(budget, code))
    with pytest.raises(Forbidden, match="outside the ceilings"):
        add(head, lab(budget), "State")
    add(head, "OPT", fund(budget))


def test_no_way_round_a_ceiling_on_all_the_lines(budget, head, admin):
    remove_cells(admin, key=key(budget, "PHY", "Grants"))
    set_figure(admin, ["PHY", "State"], "max", "90")
    with pytest.raises(Forbidden, match="outside the ceilings"):
        add(head, "OPT", "Grants")
    add(head, lab(budget), "State")


@pytest.mark.parametrize("bound", [{"max": "110%", "of": "Before"}, {"min": 5}])
def test_no_way_round_a_rule(budget, head, admin, bound):
    add_reference(admin, name="Before")
    change_reference(admin, name="Before", amounts={key(budget, "OPT"): Decimal(50)})
    change_settings(admin, minimums_need_consent=True)
    rule = json.dumps({"each": {"department": 2}, **bound})
    apply_edits(admin, edits=[Edit(Figure("", "rule", "Labs"), rule)])
    with pytest.raises(Forbidden, match="rule of the policy"):
        add(head, lab(budget), "State")
    add(head, "OPT", fund(budget))
    add(admin, lab(budget), "State")


def test_a_system_of_one_hierarchy_goes_on_without_a_list(make_system, people):
    system = make_system(BUDGET | {"dimensions": BUDGET["dimensions"][:1], "limits": BUDGET["limits"][2:]})
    system.branches.create(element=element(system, "PHY")).heads.add(people.physics_head.memberships.get())
    head, before = access_to(people.physics_head, system.pk), dumps(whole(system))
    new = add(head, lab(system), request="5")
    assert "Quantum" in lines(system) and not system.lists_cells
    remove_line(head, key=new)
    assert dumps(whole(system)) == before
