from django.urls import reverse
from playwright.sync_api import expect

from tests.browser.checks import assert_accessible, assert_fits_a_phone
from tests.planning.plans.what_if.test_trade_off import TWO_CRITERIA
from tests.site_fixtures import solved


def test_a_click_on_the_curve_picks_that_plan(visit, people, make_system):
    plan = solved(people.admin, make_system(TWO_CRITERIA))
    page = visit(people.admin, reverse("plans:trade_off", args=[plan.pk]))
    own_row = page.locator("#curve tr", has_text="This plan")
    expect(own_row).to_contain_text("310.00")
    expect(page.locator(".ytitle")).to_contain_text("<b>paperwork</b> %{x}")

    page.locator(".scatterlayer .trace").first.locator(".point").nth(1).click(force=True)
    expect(own_row).to_contain_text("240.00", timeout=30_000)
    expect(page.get_by_role("heading", level=1)).to_have_text("Plan 2")
    assert_accessible(page)
    assert_fits_a_phone(page)

    page.get_by_label("Weight of value").fill("0.1")
    page.get_by_role("button", name="Save the weights and solve").click()
    expect(own_row).to_contain_text("160.00", timeout=30_000)
