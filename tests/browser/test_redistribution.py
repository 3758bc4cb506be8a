"""From a critical limit to a better plan, and from no plan back to one."""

from playwright.sync_api import expect

from tests.browser.checks import assert_accessible, assert_fits_a_phone
from tests.site_fixtures import solved
from tests.town import town_of


def check(page):
    assert_accessible(page)
    assert_fits_a_phone(page)


def limit(page, name):
    return page.get_by_role("group", name=name, exact=True)


def row(within, name):
    return within.get_by_role("row").filter(has_text=name).first


def test_move_an_amount_preview_apply_and_compare(visit, budget, people):
    page = visit(people.admin, solved(people.admin, budget).get_absolute_url())
    page.get_by_role("link", name="All critical limits").click()
    expect(
        page.get_by_text("Each extra 10 EUR for Physics adds 10 in value, for the next 20.")
    ).to_be_visible()
    check(page)

    dialog = page.get_by_role("dialog")
    limit(page, "Physics").get_by_role("button", name="Curve").click()
    expect(dialog.locator(".js-plotly-plot")).to_be_visible()
    check(page)
    dialog.get_by_role("button", name="Change this limit").click()
    dialog.get_by_role("button", name="Move an amount").click()
    dialog.get_by_label("Amount (EUR)").fill("15")
    dialog.get_by_label("Other ceiling").select_option(label="Chemistry: 80")
    dialog.get_by_role("button", name="Preview").click()
    expect(dialog).to_contain_text("310 → 325")
    expect(row(dialog, "Lasers")).to_contain_text("+15.00")
    expect(dialog.locator(".js-plotly-plot")).to_be_visible()
    check(page)

    dialog.get_by_role("button", name="Apply").click()
    page.get_by_role("link", name="Compare with the plan before").click()
    expect(page.get_by_role("heading", name="From Plan 1 to Plan 2")).to_be_visible()
    expect(row(page.locator("#inputs"), "Physics")).to_contain_text("115")
    expect(row(page.locator("#allocation"), "Chemistry")).to_contain_text("−15.00")
    check(page)
    page.locator("#allocation").get_by_role("link", name="Physics").click()
    expect(row(page.locator("#allocation"), "Lasers")).to_contain_text("55.00")


def test_make_it_infeasible_read_why_and_repair(visit, budget, people):
    page = visit(people.admin, f"/plans/{solved(people.admin, budget).pk}/critical/")
    dialog = page.get_by_role("dialog")
    limit(page, "Physics").get_by_role("button", name="Why?").click()
    expect(dialog).to_contain_text("It cannot rise")
    check(page)
    dialog.get_by_role("button", name="Change a limit").click()
    dialog.get_by_label("Ceiling (EUR)").fill("25")
    dialog.get_by_label("Ceiling (EUR)").press("Enter")
    dialog.get_by_role("button", name="Apply anyway").click()

    expect(page.get_by_role("heading", name="There is no plan")).to_be_visible()
    expect(page.locator(".conflict")).to_contain_text(
        "Optics needs at least 20 and Lasers at least 10, together 30, "
        "but Physics may have at most 25: 5 short."
    )
    expect(page.get_by_role("heading", name="The last good plan")).to_be_visible()
    repair = page.locator("#repair")
    expect(repair).to_contain_text("by 5 EUR")
    check(page)
    repair.get_by_role("table").get_by_role("checkbox").first.click()
    expect(repair.get_by_role("group", name="Must not move").get_by_role("checkbox")).to_be_checked()
    repair.get_by_role("button", name="Apply this repair").click()
    expect(page.get_by_role("heading", name="Plan 3", exact=True)).to_be_visible()
    expect(page.get_by_role("link", name="All critical limits")).to_be_visible()


def test_read_a_rules_cost_lose_the_plan_and_ease_a_rule(visit, make_system, people):
    """The library needs 200,000, which leaves the others 90% of what they ask."""
    page = visit(people.admin, f"/plans/{solved(people.admin, town_of(make_system, people)).pk}/critical/")
    expect(page.get_by_text("16,000 EUR more, which costs the others 2.2%.")).to_be_visible()
    check(page)
    dialog = page.get_by_role("dialog")
    limit(page, "Total").get_by_role("button", name="Redistribute").click()
    dialog.get_by_label("Ceiling (EUR)").fill("850000")
    dialog.get_by_label("Ceiling (EUR)").press("Enter")
    dialog.get_by_role("button", name="Apply anyway").click()

    expect(page.get_by_text("Allow cuts of 18.8% instead of 15%")).to_be_visible()
    page.get_by_text("Make an exception to a rule").click()
    exceptions = page.locator("#exceptions")
    row(exceptions, "Staff (Parks)").get_by_role("checkbox").click()
    expect(row(exceptions, "Staff (Roads)")).to_contain_text("140,000.00")
    check(page)
    limit(page, "Deepest cut").get_by_role("button", name="Preview").click()
    expect(dialog).to_contain_text("With this change there is one")
    check(page)
    dialog.get_by_role("button", name="Discard").click()
    limit(page, "Deepest cut").get_by_role("button", name="Ease this rule").click()
    expect(page.get_by_role("heading", name="Plan 3", exact=True)).to_be_visible()
    expect(page.get_by_role("link", name="All critical limits")).to_be_visible()
