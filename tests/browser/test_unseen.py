"""A minimum that a head set before consent was needed, as the head, the admin and the approver meet it."""

from playwright.sync_api import expect

from planning.systems.access import access_to
from planning.systems.structure.lifecycle import change_settings
from tests.browser.test_round import answer, check, press, step
from tests.site_fixtures import key
from tests.town import set_line, town_of


def test_a_heads_minimum_is_seen_all_the_way(visit, make_system, people):
    town = town_of(make_system, people, rules=[])
    set_line(people.physics_head, town, "Playgrounds", 300_000, "min")
    change_settings(access_to(people.admin, town.pk), minimums_need_consent=True)

    head = visit(
        people.physics_head,
        f"/systems/{town.pk}/budget/?show=min&at={key(town, 'Playgrounds')}&rows=1&columns=",
    )
    minimum = head.locator("#grid tbody tr", has_text="Grants").locator("td").first

    def type_minimum(text):
        minimum.click()
        head.keyboard.type(text + "\n")

    type_minimum("400000")
    expect(head.locator("#troubles")).to_contain_text("needs an admin’s consent")
    type_minimum("200000")
    expect(head.locator("#save-state")).to_contain_text("All changes saved")
    minimum.click()
    asked = answer(
        head, "Ask for a change…", "Send to the admin", {"Change it to": "250000", "Reason": "Swings"}
    )
    expect(asked).to_contain_text("250,000")
    head.reload()
    press(head, "Solve")
    expect(head.get_by_text("Not the budget")).to_be_visible()
    check(head)

    admin = visit(people.admin, town.get_absolute_url())
    press(admin, "Solve")
    step(admin, "Submit for approval", "Submit")
    approver = visit(people.approver, town.get_absolute_url())
    expect(approver.locator("main")).to_contain_text(
        "Playgrounds · Grants asked for 100,000.00 and gets 200,000.00"
    )
    expect(approver.locator(".takings")).to_contain_text("Parks gains 60,000.00 EUR, which the others lose")
    check(approver)
