"""The policy page, as it is typed into."""

from playwright.sync_api import expect

from tests.browser.checks import assert_accessible, assert_fits_a_phone
from tests.town import town_of


def test_an_admin_changes_the_policy_and_undoes_it(visit, people, make_system):
    address = f"/systems/{town_of(make_system, people).pk}/share-out/"
    page = visit(people.admin, address)
    roads = page.get_by_role("row", name="Roads")
    expect(roads).to_contain_text("270,000.00")

    page.get_by_label("Total available").fill("95%")
    expect(page.locator("#outlook")).to_contain_text("950,000.00")
    page.get_by_role("button", name="Fix the amount").click()
    expect(page.get_by_label("Total available")).to_have_value("950,000")

    page.get_by_text("Add a rule").click()
    page.get_by_role("button", name="Protect", exact=True).click()
    expect(page.get_by_label("Protect", exact=True).nth(1)).to_be_focused()
    page.keyboard.type("Roads")
    expect(roads).to_contain_text("100.0%")
    page.locator("li.protect").last.get_by_role("button", name="Except…").click()
    expect(page.get_by_label("Exception")).to_be_focused()
    page.keyboard.type("Repa")
    expect(page.get_by_role("alert").first).to_contain_text("Do you mean “Repairs”?")
    assert_accessible(page)
    assert_fits_a_phone(page)
    page.keyboard.type("irs")
    # 550,000 is left for 600,000 of requests, of which Repairs has a sixth.
    expect(roads).to_contain_text("291,666.6")

    page.keyboard.press("Enter")
    page.get_by_role("button", name="Undo").click()
    expect(page.get_by_label("Total available")).to_have_value("920,000")
    expect(roads).to_contain_text("270,000.00")

    with page.expect_popup() as opened:
        page.get_by_role("link", name="How cuts are shared").click()
    expect(opened.value.locator("main")).to_contain_text("can lose one step when the total rises")
    for other in (opened.value, visit(people.viewer, address), visit(people.physics_head, address)):
        assert_accessible(other)
        assert_fits_a_phone(other)
