import pytest

from planning.systems.access import access_to
from planning.systems.models import Element, System
from planning.systems.notes import ReasonEdit, notes_of, set_reasons
from planning.systems.structure.cells import set_cell_listing
from tests.planning.sheets.files import saved
from tests.planning.sheets.test_imports import Wizard, figures, workbook_of
from tests.site_fixtures import key

pytestmark = pytest.mark.slow

REQUESTS = {"OPT": 70, "LAS": 50, "CAT": 45, "POL": 35}
FILE = """department,Lab,fund,Request
Physics,Optics,Gifts,5
Physics,Quantum,State,7
Chemistry,Enzymes,Loans,9
Biology,Cells,State,3
"""


@pytest.fixture(params=[False, True], ids=["every combination", "listed"])
def system(budget, people, request):
    set_cell_listing(access_to(people.admin, budget.pk), lists_cells=request.param)
    return budget


def notes(people, system):
    return notes_of(access_to(people.admin, system.pk))


def wizard_of(user, system):
    return Wizard(user, FILE, system).choose(
        levels0=["department", "Lab"], name0="department", levels1=["fund"], name1="fund", target="Request"
    )


def test_a_head_adds_lines_of_their_own_branch_from_a_spreadsheet(people, system):
    wizard = wizard_of(people.physics_head, system)
    assert len(wizard.review(known_only=1)["passed_over"]) == 4
    assert len(wizard.review()["passed_over"]) == 2
    wizard.save()
    assert figures(system) == REQUESTS | {"OPT|Gifts": 5, "Quantum|State": 7}
    assert set(notes(people, system)) == {key(system, "OPT", "Gifts"), key(system, "Quantum", "State")}
    assert not Element.objects.filter(name__in=["Enzymes", "Loans", "Biology"]).exists()
    assert len(access_to(people.chemistry_head, system.pk).snapshot().cells) == 4
    assert not wizard_of(people.physics_head, system).review()["changes"]["has_any"]


def test_with_the_setting_off_they_are_left_out(people, system):
    System.objects.update(heads_add_lines=False)
    assert len(wizard_of(people.physics_head, system).review()["passed_over"]) == 4


def test_a_head_adds_a_line_with_its_reason_in_their_workbook(people, system):
    book = workbook_of(people.physics_head, system)
    book["Elements"].append(["department", "QUA", "Quantum", "PHY"])
    assert "no line of its own" in Wizard(people.physics_head, saved(book), system).review()["error"]
    book["Lines"].append(["QUA", None, "State", 7, None, None, None, "A new group"])
    wizard = Wizard(people.physics_head, saved(book), system)
    assert wizard.review()["changes"]["reasons"] == [
        {"subject": "Quantum · State", "old": "", "new": "A new group"}
    ]
    wizard.save()
    assert figures(system) == REQUESTS | {"QUA|State": 7}
    note = notes(people, system)[key(system, "QUA", "State")]
    assert (note.reason, note.is_new) == ("A new group", True)
    book["Elements"]["C3"] = "Renamed"
    assert "Only an admin can rename" in Wizard(people.physics_head, saved(book), system).review()["error"]


def test_reasons_travel_as_text_and_an_older_workbook_leaves_them(people, system):
    texts = {("OPT",): "=1+1", ("PHY", "State"): "Two\nlines", ("CAT", "State"): "Secret"}
    reasons = [ReasonEdit(key(system, *codes), text) for codes, text in texts.items()]
    set_reasons(access_to(people.admin, system.pk), reasons=reasons)
    book = workbook_of(people.physics_head, system)
    cells = {cell.value: cell for sheet in book for row in sheet for cell in row}
    assert "Secret" not in cells and cells["=1+1"].data_type == "s"
    assert not Wizard(people.physics_head, saved(book), system).review()["changes"]["has_any"]

    Wizard(people.admin, saved(workbook_of(people.admin, system))).save()
    assert {note.reason for note in notes(people, System.objects.last()).values()} == set(texts.values())

    cells["=1+1"].value = None
    system.branches.update(state="submitted")
    assert "submitted" in Wizard(people.physics_head, saved(book), system).review()["error"]
    system.branches.update(state="open")
    Wizard(people.physics_head, saved(book), system).save()
    for sheet in ("Lines", "Limits"):
        book[sheet].delete_cols(8)
    assert not Wizard(people.physics_head, saved(book), system).review()["changes"]["has_any"]
    assert {note.reason for note in notes(people, system).values()} == {"Two\nlines", "Secret"}
