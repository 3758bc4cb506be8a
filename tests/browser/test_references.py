"""References from a spreadsheet or the keyboard, through the policy, to a plan."""

import csv
from collections import Counter
from decimal import Decimal

import openpyxl
from playwright.sync_api import expect

from tests.browser.test_import import check, downloaded, upload
from tests.paths import shared
from tests.planning.plans.test_references import approved
from tests.references import entries
from tests.town import town_of

LONG = 180_000
DEBT_SERVICE = (
    "Bond Redemption and Interest",
    "Capital Finance Administration",
    "Tax and Revenue Anticipation Notes",
)


def choose(page, control, value):
    """Each choice redraws the wizard."""
    control.wait_for(timeout=LONG)
    with page.expect_response(lambda response: response.request.method == "POST"):
        control.select_option(value)
    expect(page.locator(".htmx-request, .htmx-settling")).to_have_count(0)


def add_rule(page, title):
    page.get_by_text("Add a rule").click()
    page.get_by_role("button", name=title, exact=True).click()
    expect(page.locator(".htmx-request, .htmx-settling")).to_have_count(0, timeout=LONG)


def solved_lines(page, tmp_path):
    page.get_by_role("button", name="Save and solve").first.click()
    page.locator("summary", has_text="Export").click(timeout=LONG)
    path = downloaded(page, page.get_by_role("link", name="Lines (CSV)"), tmp_path / "plan.csv")
    with path.open(encoding="utf-8-sig") as file:
        return list(csv.DictReader(file))


def added_up(rows, by, column):
    sums = Counter()
    for row in rows:
        sums[row[by]] += Decimal(row[column] or 0)
    return sums


def test_oakland_with_each_fund_capped_by_its_revenue(visit, people, tmp_path):
    path, page = shared("budgets/oakland_fy2016_17.xlsx"), visit(people.admin)
    page.get_by_role("link", name="Import a spreadsheet").click()
    upload(page, path)
    expect(page.locator("#figures")).to_contain_text("1,237,091,825.00", timeout=LONG)
    with page.expect_response(lambda response: response.request.method == "POST"):
        page.get_by_label("Called, for Income").fill("Revenue")
        page.get_by_label("Called, for Income").blur()
    expect(page.locator(".htmx-request, .htmx-settling")).to_have_count(0)
    check(page)
    page.get_by_role("button", name="Continue").click()
    expect(page.locator(".facts").last).to_contain_text("1,237,091,825.00", timeout=LONG)
    check(page)
    page.get_by_role("button", name="Save").click()
    page.get_by_role("link", name="References", exact=True).click(timeout=LONG)
    page.get_by_role("link", name="Revenue").click(timeout=LONG)
    check(page)

    page.get_by_role("link", name="Policy", exact=True).click()
    page.get_by_label("Income", exact=True).select_option("Revenue")
    lines = solved_lines(page, tmp_path)
    expect(page.locator("main")).to_contain_text("1,235,396,452.00")

    header, *values = openpyxl.load_workbook(path, read_only=True, data_only=True).active.values
    rows = [dict(zip(header, row, strict=True)) for row in values]
    asked, income = (
        added_up((row for row in rows if row["Account Type"] == kind), "Fund", "AMT")
        for kind in ("Expense", "Revenue")
    )
    expected = {fund: min(amount, income.get(fund, amount)) for fund, amount in asked.items()}
    assert added_up(lines, "Fund", "Allocated") == expected
    assert sum(expected.values()) == 1_235_396_452
    assert {fund for fund in asked if expected[fund] < asked[fund]} == {"2128", "2250"}


def fair_shares(total, asked, last_year, fixed):
    """Whoever would get more than they ask for takes just that; the rest get one percentage of last year."""
    settled = {name: asked[name] for name in fixed}
    while True:
        short = asked.keys() - settled.keys()
        rate = (total - sum(settled.values())) / sum(last_year[name] for name in short)
        if not (content := {name: asked[name] for name in short if asked[name] <= rate * last_year[name]}):
            return settled | {name: rate * last_year[name] for name in short}
        settled |= content


def test_los_angeles_shares_by_last_year_in_thousands_with_debt_service_paid(visit, people, tmp_path):
    path, page = shared("budgets/los_angeles_2021_22.csv"), visit(people.admin)
    requests, last_year = "2021-22 Proposed Budget", "2020-21 Adopted Budget"
    with path.open(encoding="utf-8-sig") as file:
        rows = [row for row in csv.DictReader(file) if row["Dept Code"]]
    codes = {row["Dept Name"]: row["Dept Code"] for row in rows}
    debts = [codes[name] for name in DEBT_SERVICE]

    page.get_by_role("link", name="Import a spreadsheet").click()
    upload(page, path)
    page.get_by_role("button", name=requests).click(timeout=LONG)
    choose(page, page.get_by_role("combobox", name="2021-22 Adopted (Q)"), "")
    for text in ("11,230,298,313.00", "10,531,278,041.00", "Agrees with row"):
        expect(page.locator("#figures")).to_contain_text(text)
    check(page)
    page.get_by_role("button", name="Continue").click()
    expect(page.locator(".facts").last).to_contain_text("10,531,278,041.00", timeout=LONG)
    check(page)
    page.get_by_role("button", name="Save").click()

    page.get_by_label("Total available").fill("10,800,000,000", timeout=LONG)
    page.get_by_label("Share by").select_option(last_year)
    page.get_by_label("Round to").fill("1,000")
    for number, code in enumerate(debts):
        if number:
            add_rule(page, "Fixed cost")
        page.get_by_label("Fixed cost", exact=True).last.fill(code)
    check(page)
    lines = solved_lines(page, tmp_path)

    assert all(
        Decimal(line["Allocated"]) % 1000 == 0 or line["Allocated"] == line["Requested"] for line in lines
    )
    assert all(Decimal(line["Allocated"]) <= Decimal(line["Requested"] or 0) for line in lines)
    assert 0 <= 10_800_000_000 - sum(Decimal(line["Allocated"]) for line in lines) < 1000

    page.locator("summary", has_text="Export").click()
    book = downloaded(page, page.get_by_role("link", name="Workbook (XLSX)"), tmp_path / "plan.xlsx")
    header, *parts = openpyxl.load_workbook(book, read_only=True, data_only=True)["By Dept"].values
    got = {part[header.index("Code")]: part[header.index("Allocated")] for part in parts}
    assert [got[code] for code in debts] == [119_324_987, 253_986_609, 1_327_663_466]
    asked, before = (added_up(rows, "Dept Code", column) for column in (requests, last_year))
    sizes = Counter(row["Dept Code"] for row in rows if row[requests])
    for code, share in fair_shares(10_800_000_000, +asked, before, debts).items():
        # Rounding moves each line by less than a thousand.
        assert abs(Decimal(got[code]) - share) < 1000 * sizes[code], code


def test_income_is_typed_and_a_head_reads_their_part(visit, make_system, people):
    town = town_of(make_system, people)
    page = visit(people.admin, f"/systems/{town.pk}/references/")
    page.get_by_role("button", name="Add a reference").click()
    page.get_by_label("Name").fill("Income")
    page.keyboard.press("Enter")
    page.get_by_label("Show").select_option(label="Fund: General, Grants")
    page.get_by_label("General", exact=True).fill("800,000")
    page.get_by_label("Grants", exact=True).fill("lots")
    page.keyboard.press("Enter")
    expect(page.get_by_text("“lots” is not a number")).to_be_visible()
    check(page)
    with page.expect_event("dialog") as asked:
        page.get_by_label("Find").fill("Gen")
    asked.value.dismiss()
    page.get_by_label("Grants", exact=True).fill("90,000.50")
    page.get_by_role("button", name="Save").click()
    expect(page.locator(".page-head")).to_contain_text("890,000.50")
    assert entries(town, "Income") == {"General": 800_000, "Grants": 90_000.5}
    page.get_by_role("link", name="References").first.click()
    expect(page.get_by_role("row", name="Income")).to_contain_text("890,000.50")
    check(page)

    page = visit(people.physics_head, f"/systems/{town.pk}/references/")
    expect(page.locator("tbody tr")).to_have_count(1)
    page.get_by_role("link", name="Last year").click()
    page.get_by_label("Show").select_option(label="Department: Parks")
    page.get_by_role("link", name="sum of 2 entries").click()
    expect(page.get_by_role("row", name="Playgrounds")).to_contain_text("120,000.00")
    expect(page.get_by_role("button", name="Save")).to_have_count(0)
    check(page)


def test_last_years_plan_is_taken_once_what_does_not_match_is_seen(visit, make_system, people):
    approved(people, town_of(make_system, people))
    dimensions = [{"name": "Fund", "elements": ["General", "Gifts"]}]
    system = make_system({"name": "Next year", "unit": "EUR", "dimensions": dimensions})
    page = visit(people.admin, f"/systems/{system.pk}/references/")
    page.get_by_role("button", name="Take an approved plan").click()
    page.get_by_label("Name").fill("Adopted")
    page.get_by_role("button", name="Take it").click()
    expect(page.get_by_role("alert")).to_contain_text("is not in this system: Grants")
    check(page)
    page.get_by_role("button", name="Take it like this").click()
    expect(page.locator(".page-head")).to_contain_text("920,000.00 EUR")
