"""What `make run` gives: the real server and worker, the demo, and the sign-ins that it prints."""

from playwright.sync_api import expect

from tests.servers.site import Machine


def test_sign_in_change_a_ceiling_solve_and_see_the_flows(new_page, tmp_path):
    with Machine(tmp_path, APPORTION_WEB_PROCESSES="2") as machine:
        site = machine.serve("--demo")
        page = new_page(site.address)
        page.goto("/")
        page.locator("[name=username]").fill("admin")
        page.locator("[name=password]").fill(site.passwords["admin"])
        page.keyboard.press("Enter")
        page.get_by_role("link", name="Institute budget 2027", exact=True).click()
        expect(page.locator(".sankey-node", has_text="Physics")).not_to_contain_text("4,321,000")

        page.get_by_role("link", name="Limits", exact=True).click()
        page.get_by_role("row").filter(has_text="Physics").first.locator("[hx-get]").first.click()
        page.locator("#dialog").get_by_label("Ceiling").fill("4,321,000")
        page.keyboard.press("Enter")
        expect(page.get_by_role("row").filter(has_text="Physics").first).to_contain_text("4,321,000")
        page.get_by_role("button", name="Solve", exact=True).first.click()

        # Physics asks for more and is worth funding, so it takes all of its new ceiling.
        expect(page.get_by_role("heading", name="Plan 2")).to_be_visible()
        expect(page.locator(".sankey-node", has_text="Physics")).to_contain_text("4,321,000")
        page.close()
