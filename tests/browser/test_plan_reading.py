import copy

from playwright.sync_api import expect

from planning.systems.access import access_to
from planning.systems.edits import Edit, apply_edits
from planning.systems.figures import Figure
from tests.browser.checks import assert_accessible, assert_fits_a_phone
from tests.site_fixtures import BUDGET, key, solved
from tests.town import TOWN, set_line, town_of

NAME = "<i>R&D</i> %{x}"


def check(page):
    assert_accessible(page)
    assert_fits_a_phone(page)


def test_a_plan_is_solved_read_and_goes_out_of_date(visit, people, make_system):
    contents = copy.deepcopy(BUDGET)
    contents["dimensions"][0]["elements"][0]["name"] = NAME
    system = make_system(contents)
    page = visit(people.admin, system.get_absolute_url())
    page.get_by_role("button", name="Solve", exact=True).first.click()
    expect(page.locator(".stats").first).to_contain_text("150.00")
    check(page)

    # The bars are still gliding back from the phone's width, and a forced click does not wait for that.
    page.reload()
    page.locator(".sankey-node", has_text=NAME).locator(".node-rect").click(force=True)
    expect(page.locator(".crumbs")).to_contain_text(NAME)
    expect(page.locator(".sankey-node", has_text="Optics")).to_contain_text("60.00 ▲")
    page.get_by_label("From", exact=True).select_option("Department")
    expect(page.locator(".sankey-node", has_text="State")).to_have_count(0)
    check(page)

    page.get_by_role("link", name="Table", exact=True).click()
    page.locator("#filter-menu").click()
    page.get_by_label("Department", exact=True).select_option("Chemistry")
    page.get_by_role("button", name="Apply").click()
    expect(page.locator("tr.total")).to_contain_text("Total: Chemistry 50.00")
    check(page)

    page.get_by_role("link", name="How this was solved").click()
    expect(page.locator(".chart")).to_contain_text(NAME)
    check(page)
    apply_edits(access_to(people.admin, system.pk), edits=[Edit(Figure(key(system, "PHY"), "max"), "90")])
    expect(page.locator("#freshness-badge")).to_have_text("Out of date")

    page.get_by_role("link", name="All plans").click()
    expect(page.locator("tbody")).to_contain_text("Out of date")
    check(page)


def test_a_reader_picks_the_reference(make_system, people, visit):
    actuals = {"name": "Actuals & more", "amounts": [{"where": {"Department": "Roads"}, "amount": 240_000}]}
    town = town_of(make_system, people, references=[*TOWN["references"], actuals])
    solved(people.admin, town)
    set_line(people.admin, town, "Books", 50_000, "max")
    plan = solved(people.admin, town)
    page = visit(people.approver)
    for path in (f"/plans/{plan.pk}/", f"/plans/{plan.pk}/table/", f"/systems/{town.pk}/compare/"):
        page.goto(path)
        roads = page.locator(".with-reference tr", has_text="Roads")
        expect(roads).to_contain_text("−10.0%")
        page.get_by_label("Reference", exact=True).select_option(label="Actuals & more")
        expect(roads).to_contain_text("+12.5%")
        assert_accessible(page)
        assert_fits_a_phone(page)
        roads.get_by_role("link").click()
        expect(page.locator("thead .reference")).to_have_text("Actuals & more")
        expect(page.locator(".with-reference tr", has_text="Repairs")).to_be_visible()
