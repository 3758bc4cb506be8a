from decimal import Decimal

import pytest

from planning.common.errors import Forbidden
from planning.common.numbers import FORMATS, current_format
from planning.systems.access import access_to
from planning.systems.edits import Collision, Edit, apply_edits, undo
from planning.systems.entering import read_entries
from planning.systems.figures import Figure
from planning.systems.last_year import mark_last_year
from planning.systems.notes import Note, notes_of
from planning.systems.references import add_reference, change_reference
from planning.systems.scenarios import create_scenario, promote_scenario
from planning.systems.structure.elements import delete_element, move_element
from planning.systems.structure.lifecycle import change_settings, copy_system
from tests.site_fixtures import element, key


@pytest.fixture
def head(budget, people):
    return access_to(people.physics_head, budget.pk)


@pytest.fixture
def admin(budget, people):
    return access_to(people.admin, budget.pk)


@pytest.fixture
def commas():
    token = current_format.set(FORMATS["comma"])
    yield
    current_format.reset(token)


def read(access, text, seen=None, scenario=None, codes=("OPT",)):
    return read_entries(access, [Edit(Figure(key(access.system, *codes), "target"), text, seen)], scenario)


def enter(access, text, seen=None, scenario=None):
    entries = read(access, text, seen, scenario)
    return apply_edits(access, edits=entries.edits, formulas=entries.formulas, scenario=scenario)


def typed(access, scenario=None):
    access.system.refresh_from_db()
    return notes_of(access, scenario).get(key(access.system, "OPT"), Note()).typed


def test_arithmetic_is_exact(head):
    by_hand = {
        "=1200*12": "14400",
        "= 84,000 * 1.03": "86520",
        "=0.1+0.2": "0.3",
        "=2+3*4": "14",
        "=(2+3)*4": "20",
        "=10-2-3": "5",
        "=100/3*3": "100",
        "=2*-3": "-6",
        "=$12×2÷4": "6",
        "=200+3%": "206",
        "=200*3%": "6",
        "=200*(1+3%)": "206",
        "=200*(100%+2%+3%)": "210",
        "=200-10%-10%": "162",
        "=1/8": "0.13",
        "=-1/8": "-0.13",
        "+3%": "72.1",
        "−2.5%": "68.25",
        "(5)": "-5",
        "": "",
    }
    assert {text: read(head, text).edits[0].value for text in by_hand} == by_hand
    assert list(read(head, "=1/8").remarks.values()) == ["Rounded to 0.13."]
    assert read(head, "=1/4").remarks == {}


def test_mistakes_say_their_cause(head):
    causes = {
        "=1/(2-2)": "divides by zero",
        "=" + "1+" * 100 + "1": "too long",
        "=" + "(" * 30 + "1" + ")" * 30: "too many brackets",
        "=(1+2": "closing bracket",
        "=1+2)": "out of place",
        "=2**3": "out of place",
        "=2(3)": "out of place",
        "=1+": "missing at the end",
        "=": "missing at the end",
        "=12 12": "sign such as",
        "=1,5*2": "not a number",
        "=SUM(A1)": "not a number",
        "=1e9": "not a number",
        "=999999999999*999999999": "large",
        "3%": "its sign",
    }
    for text, cause in causes.items():
        [problem] = read(head, text).problems.values()
        assert cause in problem, text
    assert "no amount" in str(read(head, "+3%", codes=("OPT", "State")).problems)


def test_each_reads_it_in_their_own_format(head, commas):
    assert list(enter(head, "=1.200*1,5").values.values()) == ["1800"]
    assert typed(head) == "=1.200*1,5"
    current_format.set(FORMATS["point"])
    assert typed(head) == "=1,200*1.5"


def test_a_percentage_never_compounds(head):
    enter(head, "+10%", seen="70")
    assert typed(head) == "=70+10%"
    for text, seen in (("+10%", "70"), ("+10%", "77"), ("+10%", None), ("=70+10%", "77")):
        assert enter(head, text, seen).values == {}
    assert list(enter(head, "+20%", seen="77").values.values()) == ["84"]


def test_a_percentage_builds_on_last_year(head, admin):
    add_reference(admin, name="Before")
    change_reference(admin, name="Before", amounts={key(admin.system, "OPT"): Decimal(50)})
    mark_last_year(admin, name="Before")
    head.system.refresh_from_db()
    assert list(read(head, "+10%").remarks.values()) == ["+10% on Before, which is 50."]
    assert list(enter(head, "+10%", seen="70").values.values()) == ["55"]
    assert typed(head) == "=50+10%"


def test_it_follows_edits_undo_and_redo(head, admin):
    first = enter(head, "=6*12")
    second = apply_edits(admin, edits=[Edit(Figure(key(admin.system, "OPT"), "target"), "90")])
    assert typed(head) == ""
    with pytest.raises(Collision):
        enter(head, "=9*9", seen="72")
    undo(admin, batch=second.batch)
    assert typed(head) == "=6*12"
    undone = undo(head, batch=first.batch)
    assert typed(head) == ""
    undo(head, batch=undone.batch)
    assert typed(head) == "=6*12"
    enter(head, "=8*9")
    assert typed(head) == "=8*9"
    enter(head, "72")
    assert typed(head) == ""


def test_a_locked_branch_keeps_what_was_typed(head, budget):
    enter(head, "=6*12")
    budget.branches.update(state="submitted")
    enter(head, "=8*9")
    with pytest.raises(Forbidden):
        enter(head, "=9*9")
    assert typed(head) == "=6*12"


def test_a_scenario_has_its_own_until_it_is_promoted(head):
    enter(head, "=6*12")
    scenario = create_scenario(head, name="More")
    assert typed(head, scenario) == "=6*12"
    enter(head, "=7*12", scenario=scenario)
    twin = create_scenario(head, name="Twin", source=scenario)
    assert [typed(head, each) for each in (None, scenario, twin)] == ["=6*12", "=7*12", "=7*12"]
    promote_scenario(head, scenario=twin)
    assert typed(head) == "=7*12"


def test_it_goes_with_copies_and_moves_but_not_with_finer_decimals(head, admin, people, budget):
    enter(head, "=100/3")
    assert typed(admin) == "=100/3"
    assert typed(copy_system(admin, name="Copy")) == "=100/3"
    move_element(admin, element_id=element(budget, "OPT").pk, parent_id=element(budget, "CHE").pk)
    assert (typed(head), typed(access_to(people.chemistry_head, budget.pk))) == ("", "=100/3")
    change_settings(admin, decimals=3)
    assert typed(admin) == ""
    change_settings(admin, decimals=2)
    assert typed(admin) == "=100/3"
    delete_element(admin, element_id=element(budget, "OPT").pk)
    assert notes_of(admin) == {}
