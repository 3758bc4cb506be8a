"""From a spreadsheet to a plan, and back to a spreadsheet."""

import csv
from decimal import Decimal

import openpyxl
from playwright.sync_api import expect

from planning.sheets.imports import uploads
from planning.systems.models import System
from tests.browser.checks import assert_accessible, assert_fits_a_phone
from tests.paths import shared


def check(page):
    assert_accessible(page)
    assert_fits_a_phone(page)


def upload(page, path):
    check(page)
    page.get_by_label("Spreadsheet").set_input_files(path)
    page.get_by_role("button", name="Read the file").click()


def downloaded(page, control, path):
    with page.expect_download() as download:
        control.click()
    download.value.save_as(path)
    return path


def test_oakland_from_upload_to_a_plan(visit, people, tmp_path):
    page = visit(people.admin)
    page.get_by_role("link", name="Import a spreadsheet").click()
    upload(page, shared("budgets/oakland_fy2016_17.xlsx"))

    expect(page.locator(".stats")).to_contain_text("1,239,428,331.00")
    expect(page.get_by_label("Expense", exact=True)).to_be_hidden()
    page.get_by_text("Change the hierarchies").click()
    expect(page.get_by_label("Expense", exact=True)).to_be_checked()
    expect(page.locator(".trees h2")).to_have_text(["Department", "Fund", "Account"])
    check(page)
    page.get_by_role("button", name="Continue").click()
    page.get_by_role("textbox", name="Unit", exact=True).fill("USD")
    check(page)
    page.get_by_role("button", name="Save").click()

    page.get_by_label("Total available").fill("95%")
    page.get_by_label("Deepest cut").fill("10")
    page.get_by_label("Protect", exact=True).fill("Fire")
    expect(page.locator("#outlook")).to_contain_text("1,177,456,914.45")
    expect(page.get_by_role("row", name="Fire")).to_contain_text("100.0%")
    check(page)
    page.get_by_role("button", name="Save and solve").first.click()
    page.locator("summary", has_text="Export").click(timeout=90_000)
    expect(page.locator("main")).to_contain_text("1,177,456,914.45")

    path = downloaded(page, page.get_by_role("link", name="Lines (CSV)"), tmp_path / "plan.csv")
    with path.open(encoding="utf-8-sig") as file:
        lines = [
            (row["Department"], Decimal(row["Requested"] or 0), Decimal(row["Allocated"]))
            for row in csv.DictReader(file)
        ]
    assert sum(allocated for _, _, allocated in lines) == Decimal("1239428331") * Decimal("0.95")
    for _, requested, allocated in lines:
        assert min(requested, requested * Decimal("0.9")) <= allocated <= requested

    sheet = openpyxl.load_workbook(
        shared("budgets/oakland_fy2016_17.xlsx"), read_only=True, data_only=True
    ).active
    fire = sum(row[-1] for row in sheet.iter_rows(values_only=True) if row[1:3] == ("Expense", "Fire"))
    page.locator("summary", has_text="Export").click()
    path = downloaded(page, page.get_by_role("link", name="Workbook (XLSX)"), tmp_path / "plan.xlsx")
    rows = openpyxl.load_workbook(path, read_only=True, data_only=True)["By Department"].values
    assert next(row for row in rows if row[0] == "Fire")[2:4] == (fire, fire)


def test_a_question_is_answered_and_taken_back_and_the_tree_is_opened(visit, people, tmp_path):
    path = tmp_path / "plans.csv"
    rows = (f"Dept {row // 10},Item {row},{1000 + row},{2000 + row}\n" for row in range(200))
    path.write_text("Dept,Item,North plan,South plan\n" + "".join(rows))
    page = visit(people.admin)
    page.get_by_role("link", name="Import a spreadsheet").click()
    upload(page, path)
    expect(page.get_by_role("cell", name="Item 3", exact=True)).to_be_visible()
    expect(page.get_by_role("button", name="Continue")).to_have_count(0)
    check(page)
    page.get_by_role("button", name="219,900.00").click()
    expect(page.locator(".stats")).to_contain_text("219,900.00")
    page.get_by_role("button", name="Guess afresh").click()
    page.get_by_role("button", name="419,900.00").click()

    page.locator("summary", has_text="Dept 2").click()
    item = page.locator(".node", has_text="Item 25")
    expect(item).to_contain_text("2,025.00")
    page.get_by_text("See the file row by row").click()
    page.get_by_label("North plan (C)").select_option("Requested")
    expect(item).to_contain_text("1,025.00")
    expect(page.get_by_label("South plan (D)")).to_have_value("")
    page.get_by_role("button", name="Leave out row 2", exact=True).click()
    expect(page.locator(".stats")).to_contain_text("218,900.00")
    expect(item).to_be_visible()
    check(page)
    page.get_by_role("button", name="Continue").click()
    page.get_by_role("button", name="Save").click()
    expect(page.get_by_text("has been imported")).to_be_visible()
    assert sum(filter(None, System.objects.get().limits.values_list("target", flat=True))) == 218_900_00


def test_a_head_answers_questions_while_a_worker_reads_the_file(visit, people, budget, tmp_path, monkeypatch):
    monkeypatch.setattr(uploads, "_LARGE_BYTES", 0)
    path = tmp_path / "requests.csv"
    path.write_text('Our requests\nLab,Request\nOptics,"1,250"\nLasers,tbd\nPolymers,7\n')
    page = visit(people.physics_head, f"/systems/{budget.pk}/exchange/")
    upload(page, path)
    expect(page.get_by_role("button", name="Continue")).to_be_disabled()
    page.get_by_role("button", name="They are written like 1,234.50").click()
    page.get_by_role("button", name="Leave it out").click()
    expect(page.locator(".stats")).to_contain_text("Nothing to compare it with")
    expect(page.locator(".stats")).to_contain_text("1,257.00")
    page.get_by_role("button", name="Continue").click()
    expect(page.get_by_role("row", name="Optics Requested 70.00 1,250.00")).to_be_visible()
    expect(page.locator(".notice.warning")).to_contain_text(["Lasers", "Polymers"])
    check(page)
    page.get_by_role("button", name="Save").click()
    expect(page.get_by_text("has been imported")).to_be_visible()
    assert sorted(budget.limits.exclude(target=None).values_list("target", flat=True)) == [
        3500,
        4500,
        5000,
        125000,
    ]
