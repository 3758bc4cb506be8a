"""A head's whole job, on the budget that Los Angeles published."""

import csv
from decimal import Decimal

import pytest
from django.urls import reverse
from playwright.sync_api import expect

from planning.plans.round.heads import give_branch
from planning.systems.access import access_to
from planning.systems.edits import Edit, apply_edits
from planning.systems.figures import Figure
from planning.systems.models import Branch, Element, Limit
from planning.systems.structure.lifecycle import change_settings
from solver.formats.system_file import loads
from tests.browser.checks import assert_accessible, assert_fits_a_phone
from tests.browser.test_budget_grid import PASTE, expect_saved
from tests.paths import shared
from tests.planning.sheets.files import convert  # noqa: F401
from tests.site_fixtures import solved

PROPOSED, ADOPTED = "2021-22 Proposed Budget", "2020-21 Adopted Budget"
DESKTOP = {"width": 1440, "height": 900}
LINES = "#grid tbody tr:not(.subtotal, .total, .gap)"
IN_VIEW = """boxes => boxes.filter(box => {
    const { left, right, top, bottom } = box.getBoundingClientRect();
    const corners = [[left + 3, top + 3], [right - 3, bottom - 3]];
    return corners.every(corner => document.elementFromPoint(...corner) === box);
}).length"""
CUT_SHORT = "boxes => boxes.filter(box => box.scrollWidth > box.clientWidth).map(box => box.textContent)"


def published(column, **cells):
    with shared("budgets/los_angeles_2021_22.csv").open(encoding="utf-8-sig") as file:
        rows = [row for row in csv.DictReader(file) if row["Dept Code"]]
    chosen = [row for row in rows if all(row[f"{name} Name"] == value for name, value in cells.items())]
    return sum(Decimal(row[column].replace(",", "") or 0) for row in chosen)


@pytest.fixture
def city(convert, make_system, people):  # noqa: F811
    flags = ["--amount", PROPOSED, "--reference", f"2020-21 Adopted={ADOPTED}"]
    for dimension in (
        "Department=Dept Name>Prog Name",
        "Fund=Fund Name",
        "Account=Account Code+Account Name",
    ):
        flags += ["--dimension", dimension]
    system = make_system(loads(convert(shared("budgets/los_angeles_2021_22.csv"), *flags).out))
    admin = access_to(people.admin, system.pk)
    police = Element.objects.get(dimension__name="Department", name="Police", parent=None)
    give_branch(admin, element_id=police.pk, member_id=people.physics_head.memberships.get().pk)
    change_settings(admin, heads_add_lines=True, reason_above_amount="500000000")
    return system


def total(page, field="target"):
    return page.locator(f"#grid tr.total td.{field}")


def test_a_head_does_their_whole_job_in_the_list(visit, people, city):
    solved(people.admin, city)
    page = visit(people.physics_head, reverse("plans:budget", args=[city.pk]), viewport=DESKTOP)
    requests, police = page.locator(f"{LINES} td.target"), published(PROPOSED, Dept="Police")
    expect(requests.first).to_be_focused()
    assert requests.evaluate_all(IN_VIEW) >= 15
    expect(page.locator(f"{LINES} th").first).to_have_text("001010 Salaries General General Fund")
    expect(total(page)).to_have_text(f"{police:,.2f}")
    assert page.locator("#grid td.num").evaluate_all(CUT_SHORT) == []
    expect(total(page, "reference")).to_have_text(f"{published(ADOPTED, Dept='Police'):,.2f}")
    links = ["My budget", "Plan", "Scenarios", "Import and export", "History"]
    expect(page.locator(".sidebar a")).to_have_text(links)
    expect(page.get_by_role("button", name="another ceiling")).to_have_count(0)

    page.get_by_label("Search the lines").fill("printing binding")
    page.keyboard.press("Enter")
    printing = published(PROPOSED, Dept="Police", Account="Printing and Binding")
    expect(total(page)).to_have_text(f"{printing:,.2f}")
    expect(requests.first).to_be_focused()
    before = [Decimal(text.replace(",", "") or 0) for text in requests.all_inner_texts()[:2]]
    page.keyboard.type("5000\n=1200*12")
    page.keyboard.press("Tab")
    page.keyboard.type("Monthly <b>forms</b>\n")
    expect(requests.nth(1)).to_have_text("14,400.00")
    expect(total(page)).to_have_text(f"{printing - sum(before) + 19_400:,.2f}")
    reason = page.locator(f"{LINES} td.reason").nth(1)
    expect(reason).to_have_text("Monthly <b>forms</b>")
    expect_saved(page)
    page.keyboard.press("Control+z")
    expect(reason).to_have_text("")
    page.keyboard.press("Control+y")
    expect(reason).to_have_text("Monthly <b>forms</b>")
    requests.nth(1).click()
    page.keyboard.press("F2")
    expect(page.locator("#grid input")).to_have_value("=1200*12")
    page.keyboard.press("Escape")

    page.get_by_role("button", name="Add a line").click()
    page.get_by_label("Account", exact=True).select_option(label="A new one…")
    page.get_by_label("Its name").last.fill("Drones")
    page.locator("dialog").get_by_label("Requested").fill("=6*100000000")
    assert_accessible(page)
    page.get_by_role("button", name="Add the line").click()
    drones = page.locator(LINES, has_text="Drones")
    expect(drones.locator("td.target")).to_be_focused()
    expect(drones.locator(".badge")).to_have_text("New")
    expect(drones.locator("td.wanting")).to_be_visible()
    page.keyboard.press("Tab")
    page.keyboard.type("A pilot\n")
    expect(drones.locator("td.wanting")).to_have_count(0)

    page.get_by_label("Lines shown").select_option("changed")
    expect(requests).to_have_count(3)
    page.locator("#grid thead").get_by_role("button", name="Requested").click()
    expect(requests).to_have_text(["600,000,000.00", "14,400.00", "5,000.00"])
    assert_accessible(page)

    page.set_viewport_size({"width": 390, "height": 800})
    page.goto(reverse("plans:budget", args=[city.pk]))
    expect(requests.first).to_be_focused()
    assert requests.evaluate_all(IN_VIEW) >= 1
    assert page.locator("#budget .frozen").evaluate("box => box.scrollLeft") == 0
    assert_fits_a_phone(page)

    page.set_viewport_size(DESKTOP)
    expect(total(page)).to_have_text(f"{police - sum(before) + 600_019_400:,.2f}")
    page.get_by_role("button", name="Submit").click()
    page.locator("dialog").get_by_role("button", name="Submit").click()
    expect(page.locator("#my-branches")).to_contain_text("Submitted")
    expect(requests.first).to_have_attribute("aria-readonly", "true")
    assert Branch.objects.get(system=city).state == "submitted"


def test_an_admin_scrolls_and_pastes_through_thousands_of_lines(visit, people, city):
    address = reverse("plans:budget", args=[city.pk])
    page = visit(people.admin, address, viewport=DESKTOP)
    requests, scroller = page.locator(f"{LINES} td.target"), page.locator("#budget .frozen")
    expect(requests.first).to_be_focused()
    height = scroller.evaluate("box => box.scrollHeight")
    scroller.evaluate("box => { box.scrollTop = box.scrollHeight / 2 }")
    page.wait_for_function(f"() => ({IN_VIEW})([...document.querySelectorAll('{LINES} td.target')]) > 10")
    assert scroller.evaluate("box => box.scrollHeight") == pytest.approx(height, abs=5)
    assert requests.count() < 500
    expect(requests.first).to_be_focused()

    page.evaluate(PASTE, "\n".join(f"{number}.07" for number in range(400)))
    expect(page.locator("#outcome")).to_contain_text("passing over the subtotals")
    expect_saved(page)
    pasted = [steps for steps in Limit.objects.values_list("target", flat=True) if steps and steps % 100]
    assert sorted(pasted) == list(range(7, 40_000, 100))
    expect(total(page)).not_to_have_text("11,230,298,313.00")
    page.keyboard.press("Control+z")
    expect(total(page)).to_have_text("11,230,298,313.00")

    page.set_viewport_size({"width": 1360, "height": 900})
    bounds = [Edit(Figure("", "min"), "10000000000"), Edit(Figure("", "max"), "12000000000")]
    apply_edits(access_to(people.admin, city.pk), edits=bounds)
    solved(people.admin, city)
    page.get_by_role("link", name="Pivot").click()
    expect(page.locator("#grid.pivot tr.total td.allocated")).to_contain_text("11,230,298,313.00")
    assert scroller.evaluate("box => box.scrollWidth - box.clientWidth") == 0
