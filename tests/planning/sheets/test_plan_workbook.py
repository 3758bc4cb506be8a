"""The levels and formulas of a plan's workbook. LibreOffice, where there is one, works the formulas out."""

import copy
import io
import shutil
import subprocess
from decimal import Decimal

import openpyxl
import pytest

from planning.sheets.writing import workbook as writing
from tests.planning.sheets.test_exports import fetch, workbook
from tests.planning.sheets.test_report import explain
from tests.site_fixtures import solved
from tests.town import TOWN, town_of

pytestmark = pytest.mark.slow


@pytest.fixture
def plan(make_system, people):
    """The mayor has nothing below, and Roads asks for less than its lines do."""
    dimensions = copy.deepcopy(TOWN["dimensions"])
    dimensions[0]["elements"].append({"code": "007", "name": "=Mayor*"})
    limits = [
        *TOWN["limits"],
        {"where": {"Department": "007", "Fund": "General"}, "target": 0.1},
        {"where": {"Department": "Roads"}, "target": 290_000},
    ]
    cells = [*TOWN["cells"], ["007", "General"]]
    town = town_of(make_system, people, dimensions=dimensions, limits=limits, cells=cells)
    explain(people.admin, town, "Books", "=1+1")
    return solved(people.admin, town)


def with_formulas(user, plan):
    return openpyxl.load_workbook(io.BytesIO(fetch(user, plan, "xlsx").content))


def test_lines_have_every_level_even_in_a_ragged_hierarchy(people, plan):
    titles, *lines = workbook(people.admin, plan)["Lines"].values
    assert titles[:5] == ("Department 1 code", "Department 1", "Department 2 code", "Department 2", "Fund")
    assert lines[0][:6] == ("Parks", "Parks", "Parks / Staff", "Staff", "General", 400_000)
    assert lines[-1][:4] == ("007", "=Mayor*", "007", "=Mayor*")
    assert [(line[3], reason) for line in lines if (reason := line[titles.index("Reason")])] == [
        ("Books", "=1+1")
    ]
    cells = [cell for row in with_formulas(people.admin, plan)["Lines"] for cell in row]
    assert "f" not in {cell.data_type for cell in cells}


def test_only_a_figure_that_is_a_sum_is_a_formula(people, plan):
    rows = {row[0]: row[2:4] for row in with_formulas(people.admin, plan)["By Department"].values}
    assert rows["Parks"] == ("=ROUND(SUM(C3:C4),2)", "=ROUND(SUM(D3:D4),2)")
    assert rows["Roads"] == (290_000, "=ROUND(SUM(D6:D7),2)")
    assert "Lines!" in rows["Books"][1]


def test_rows_written_whole_read_like_those_written_by_cell(monkeypatch):
    texts = ["=A1", "R&D <b>", "<r>x</r>", " edge ", "a\nb", "_x0041_", "\x01", "007", "", "公園", "x" * 2000]
    numbers = [Decimal("0.10"), Decimal("-1E+3"), 7, None, Decimal("12345678901234567.89")]
    rows = [[text, number] for text in texts for number in numbers]

    def read():
        book = writing.Workbook(2)
        book.table("Rows", [writing.Column("Text"), writing.Column("Amount", "amount")], rows)
        sheet = openpyxl.load_workbook(io.BytesIO(book.close()), read_only=True)["Rows"]
        return [[(cell.value, cell.data_type, cell.number_format) for cell in row] for row in sheet.rows]

    whole = read()
    monkeypatch.setattr(writing.QuickRows, "write", lambda *_: False)
    assert whole == read()
    assert whole[1] == [("=A1", "s", "@"), (0.1, "n", "#,##0.00")]


def recalculated(book, folder):
    """openpyxl saves no stored value, so each is worked out afresh."""
    if not shutil.which("soffice"):
        pytest.skip("LibreOffice is not installed")
    book.save(folder / "plan.xlsx")
    profile = f"-env:UserInstallation={(folder / 'profile').as_uri()}"
    command = ["soffice", profile, "--headless", "--convert-to", "xlsx", "--outdir", "again", "plan.xlsx"]
    subprocess.run(command, cwd=folder, check=True, capture_output=True, timeout=300)
    return openpyxl.load_workbook(folder / "again" / "plan.xlsx", data_only=True)


def test_lines_that_continue_on_a_second_sheet_recalculate_to_the_stored_values(
    people, make_system, monkeypatch, tmp_path
):
    monkeypatch.setattr(writing, "SHEET_ROWS", 12)
    funds = [f"F{number}" for number in range(5)]
    elements = ["A", {"code": "A1", "parent": "A"}, {"code": "A2", "parent": "A"}, "B"]
    # 15 lines of 600,000,000,000.07 are too much for a plain sum to be sure of the last cent.
    limits = [
        {"where": {"Unit": unit, "Fund": fund}, "target": "600000000000.07"}
        for unit in ("A1", "A2", "B")
        for fund in funds
    ]
    dimensions = [{"name": "Unit", "elements": elements}, {"name": "Fund", "elements": funds}]
    contents = {"name": "Large", "goal": "requests", "dimensions": dimensions}
    plan = solved(people.admin, make_system(contents | {"limits": [*limits, {"where": {}, "max": 1000.01}]}))
    book, stored = with_formulas(people.admin, plan), workbook(people.admin, plan)
    formulas = dict(book["Summary"].values)
    assert formulas["Allocated"] == "=ROUND(SUM(Lines!$E$2:$E$12)+SUM('Lines 2'!$E$2:$E$5),2)"
    assert "SUMPRODUCT" in formulas["Requested"]
    assert dict(stored["Summary"].values)["Requested"] == 9_000_000_000_001.05
    again = recalculated(book, tmp_path)
    for cell in (cell for sheet in book for row in sheet for cell in row if cell.data_type == "f"):
        before, after = (each[cell.parent.title][cell.coordinate].value for each in (stored, again))
        assert after == (pytest.approx(before) if "%" in cell.number_format else before)
