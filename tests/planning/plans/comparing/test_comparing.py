"""Two plans side by side. Expected figures are worked out by hand."""

from decimal import Decimal

import pytest

from planning.common.errors import NotFound
from planning.plans.comparing.allocation import compare_allocation
from planning.plans.comparing.inputs import compare_inputs
from planning.plans.reading import open_plan
from planning.plans.round.approval import submit_plan
from planning.systems.access import access_to
from planning.systems.edits import Edit, apply_edits
from planning.systems.figures import Figure
from planning.systems.scenarios import create_scenario
from planning.systems.structure.dimensions import add_dimension
from planning.systems.structure.elements import add_element, delete_element, move_element, rename_element
from planning.systems.structure.lifecycle import change_settings
from tests.site_fixtures import element, key, signed_in, solved


@pytest.fixture
def admin(budget, people):
    return access_to(people.admin, budget.pk)


@pytest.fixture
def since(budget, people):
    """Solves now. `since(user)` solves again, and gives both plans."""
    first = solved(people.admin, budget)
    return lambda user: [open_plan(user, plan.pk) for plan in (first, solved(people.admin, budget))]


def set_ceilings(access, **values):
    edits = [Edit(Figure(key(access.system, code), "max"), str(value)) for code, value in values.items()]
    apply_edits(access, edits=edits)


def parts(allocation):
    return {part.shift.label: (part.shift.before, part.shift.after, part.note) for part in allocation.parts}


def inputs(found):
    return [(change.label, change.before, change.after) for change in found.figures]


def test_inputs_and_allocation_with_drill_down(budget, admin, people, since):
    set_ceilings(admin, PHY=115, CHE=65)
    a, b = since(people.admin)
    assert inputs(compare_inputs(a, b)) == [("Physics", "100", "115"), ("Chemistry", "80", "65")]
    assert parts(compare_allocation(a, b)) == {"Physics": (100, 115, ""), "Chemistry": (50, 35, "")}
    physics = key(budget, "PHY")
    assert parts(compare_allocation(a, b, physics)) == {"Lasers": (40, 55, ""), "Optics": (60, 60, "")}
    assert inputs(compare_inputs(a, b, physics)) == [("Physics", "100", "115")]
    assert compare_allocation(a, b, key(budget, "LAS")).split.name == "fund"


def test_a_head_compares_only_their_branch(budget, admin, people, since):
    set_ceilings(admin, PHY=115, CHE=65)
    a, b = since(people.physics_head)
    found, allocation = compare_inputs(a, b), compare_allocation(a, b)
    assert (inputs(found), found.differ_outside) == ([("Physics", "100", "115")], True)
    assert (list(parts(allocation)), allocation.outcome.objective_after) == (["Physics"], None)
    with pytest.raises(NotFound):
        compare_allocation(a, b, key(budget, "CHE"))


def test_elements_that_were_moved_renamed_added_or_removed(budget, admin, people, since):
    physics, chemistry = (element(budget, code) for code in ("PHY", "CHE"))
    move_element(admin, element_id=element(budget, "LAS").pk, parent_id=chemistry.pk)
    rename_element(admin, element_id=element(budget, "OPT").pk, name="Photonics")
    add_element(admin, dimension_id=physics.dimension_id, name="Plasma", parent_id=physics.pk)
    delete_element(admin, element_id=element(budget, "POL").pk)
    a, b = since(people.admin)
    assert parts(compare_allocation(a, b, str(physics.pk))) == {
        "Lasers": (40, 0, "moved away"),
        "Photonics": (60, 60, ""),
        "Plasma": (0, 0, "new"),
    }
    assert compare_inputs(a, b).structure == [
        "“Optics” was renamed “Photonics”.",
        "Plasma was added under Physics.",
        "Lasers was moved under Chemistry.",
        "Polymers was removed.",
        "Lines added: 2.",
        "Lines removed: 2.",
    ]
    assert ("Polymers", "35", "") in inputs(compare_inputs(a, b))


def test_a_hierarchy_that_only_one_plan_has(admin, people, since):
    add_dimension(admin, name="half")
    a, b = since(people.admin)
    allocation = compare_allocation(a, b, by=2)
    assert (allocation.undivided.before, allocation.undivided.after) == (150, 0)
    assert list(parts(allocation).values()) == [(0, 150, "new")]
    assert "The hierarchy “half” was removed." in compare_inputs(b, a).structure


def test_plans_with_different_decimals(budget, admin, people, since):
    change_settings(admin, decimals=3)
    set_ceilings(admin, OPT="60.125")
    a, b = since(people.admin)
    assert inputs(compare_inputs(a, b)) == [("Optics", "60", "60.125")]
    assert parts(compare_allocation(a, b, key(budget, "PHY")))["Lasers"] == (40, Decimal("39.875"), "")


def test_by_default_the_newest_plan_is_set_against_the_one_before(budget, admin, people, since):
    set_ceilings(admin, PHY=115)
    a, b = (opened.plan for opened in since(people.admin))
    for query in ({}, {"a": a.pk}, {"b": b.pk}):
        context = signed_in(people.approver).get(f"/systems/{budget.pk}/compare/", query).context
        assert (context["a"], context["b"]) == (a, b)


def test_the_page_takes_any_pair_and_refuses_nonsense(budget, admin, people, since):
    set_ceilings(admin, PHY=1)
    a, b = (opened.plan.pk for opened in since(people.admin))
    client, address = signed_in(people.viewer), f"/systems/{budget.pk}/compare/"
    assert "only the inputs can be compared" in client.get(address, {"a": a, "b": b}).text
    assert "It takes two plans" in client.get(address).text
    assert client.get(address, {"a": a, "b": a, "by": "²", "page": "x"}).status_code == 200
    for nonsense in ({"a": "x"}, {"a": a, "b": 10**30}, {"a": a, "b": b, "at": "1--"}):
        assert client.get(address, nonsense).status_code == 404


@pytest.mark.slow
def test_every_plan_leads_to_the_comparison_that_suits_it(admin, budget, people):
    client = signed_in(people.admin)
    first = solved(people.admin, budget)
    assert "/compare/" not in client.get(first.get_absolute_url()).text

    def with_ceiling(value):
        apply_edits(admin, edits=[Edit(Figure(key(budget, "OPT"), "max"), value)])
        return solved(people.admin, budget)

    submit_plan(admin, plan=first)
    second, third = with_ceiling("55"), with_ceiling("50")
    submit_plan(admin, plan=third)
    fourth = with_ceiling("45")
    what_if = solved(people.admin, budget, create_scenario(admin, name="Lean year"))
    for plan, rival in ((second, first), (third, first), (fourth, third), (what_if, fourth)):
        address = f"/systems/{budget.pk}/compare/?b={plan.pk}"
        assert address in client.get(plan.get_absolute_url()).text
        assert client.get(address).context["a"] == rival
    assert "/promote/" in client.get(what_if.get_absolute_url()).text


def test_moves_beneath_unchanged_totals_are_named(admin, budget, people):
    before = solved(people.admin, budget)
    apply_edits(admin, edits=[Edit(Figure(key(budget, "OPT"), "max"), "45")])
    after = solved(people.admin, budget)
    page = signed_in(people.approver).get(f"/systems/{budget.pk}/compare/?a={before.pk}&b={after.pk}")
    shifts = page.context["further_down"].shifts
    assert [(shift.label, shift.change) for shift in shifts] == [("Lasers", 15), ("Optics", -15)]
