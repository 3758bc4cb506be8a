from playwright.sync_api import expect

from planning.plans.models import Plan
from tests.browser.checks import assert_accessible, assert_fits_a_phone
from tests.browser.test_round import press


def check(page):
    assert_accessible(page)
    assert_fits_a_phone(page)


def save(page, name="Save"):
    with page.expect_event("load"):
        press(page.get_by_role("dialog"), name)


def one_for_each(page, hierarchies, typed, figure=None):
    dialog = page.get_by_role("dialog")
    press(page, "Add many at once")
    if figure:
        dialog.get_by_label("Figure").select_option(label=figure)
    for name, level in hierarchies.items():
        dialog.get_by_label(name).first.select_option(str(level))
    press(dialog, "Next")
    for name, value in typed.items():
        dialog.get_by_label(name, exact=True).fill(value)
    save(page)


def test_a_planner_builds_a_factory_schedule_from_nothing(people, visit):
    page = visit(people.admin)
    dialog = page.get_by_role("dialog")
    page.get_by_role("link", name="New system").click()
    page.get_by_role("link", name="From nothing").click()
    page.get_by_label("Name").fill("Spring schedule")
    page.get_by_label("Unit").fill("pieces")
    page.get_by_label("Decimal places").select_option("0")
    page.get_by_label("Get the best value").check()
    check(page)
    press(page, "Create")

    outlines = {"Plant": "North\nSouth", "Month": "April\nMay", "Product": "Furniture\n  Chairs\n  Desks"}
    for name, outline in outlines.items():
        press(page, "Add a hierarchy")
        dialog.get_by_label("Name").fill(name)
        dialog.get_by_label("Elements").fill(outline)
        save(page, "Add")
    page.get_by_role("button", name="Furniture", exact=True).focus()
    for stroke in ("ArrowDown", "ArrowDown", "Alt+ArrowUp"):
        page.keyboard.press(stroke)
    expect(page.locator(".node .name")).to_have_text(["Furniture", "Desks", "Chairs"])
    expect(page.get_by_role("button", name="Desks", exact=True)).to_be_focused()
    page.wait_for_function("() => !document.querySelector('.htmx-settling')")
    page.keyboard.press("Enter")
    dialog.get_by_label("Name").fill("Tables")
    save(page)
    check(page)

    page.get_by_role("link", name="Set limits").click()
    capacities = {"North · April": "100", "North · May": "120", "The same for all": "50"}
    one_for_each(page, {"Plant": 0, "Month": 0}, capacities, "Ceiling")
    press(page, "Add a limit")
    dialog.get_by_label("Product").select_option(index=2)
    dialog.get_by_label("Ceiling").fill("90")
    check(page)
    save(page)
    check(page)

    page.get_by_role("link", name="Enter costs or values").click()
    one_for_each(page, {"Product": 1}, {"Tables": "40", "Chairs": "15"})
    check(page)
    press(page, "Solve")

    # By hand: of the 320 pieces of capacity, 90 are tables at 40 and the other 230 chairs at 15.
    expect(page.get_by_role("main")).to_contain_text("7,050")
    assert Plan.objects.get().run.status == "optimal"
