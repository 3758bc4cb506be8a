"""A whole round: an admin, two heads and an approver."""

from django.urls import reverse
from playwright.sync_api import expect

from planning.plans.models import Plan
from tests.browser.checks import assert_accessible, assert_fits_a_phone
from tests.site_fixtures import BUDGET, PASSWORD, element

REQUESTED = 1


def check(page):
    assert_accessible(page)
    assert_fits_a_phone(page)


def press(scope, name):
    """A button is on the page before the scripts that make it work."""
    button = scope.get_by_role("button", name=name, exact=True)
    button.wait_for()
    button.page.wait_for_load_state()
    button.click()


def answer(page, opener, button, fields=None):
    """Opens a dialog, fills it in and sends it."""
    press(page, opener)
    dialog = page.get_by_role("dialog")
    for label, text in (fields or {}).items():
        field = dialog.get_by_label(label, exact=True)
        field.select_option(label=text) if field.evaluate("e => e.tagName") == "SELECT" else field.fill(text)
    expect(dialog).to_be_visible()
    check(page)
    press(dialog, button)
    return dialog


def step(page, opener, button, fields=None):
    """Like `answer`, for a dialog after which a page loads."""
    with page.expect_navigation():
        answer(page, opener, button, fields)


def follow_inbox(page, text):
    page.get_by_role("link", name="Inbox").click()
    expect(page.get_by_role("link", name=text)).to_be_visible()
    check(page)
    page.get_by_role("link", name=text).click()


def request_amount(page, name, amount):
    page.locator("#grid tbody tr", has_text=name).locator("td").nth(REQUESTED).click()
    page.keyboard.type(f"{amount}\n")
    expect(page.locator("#save-state")).to_contain_text("All changes saved")


def join(new_page, link):
    page = new_page(link.partition("/join/")[0])
    page.goto(link)
    page.get_by_label("Your name").fill("Head of Chemistry")
    page.get_by_label("New password").fill(PASSWORD)
    page.get_by_label("Repeat it").fill(PASSWORD)
    check(page)
    press(page, "Create my account")
    expect(page.get_by_text("You have joined Institute")).to_be_visible()
    return page


def test_a_whole_round(visit, new_page, make_system, people):
    system = make_system(BUDGET)
    round_url = reverse("plans:round", args=[system.pk])

    admin = visit(people.admin, round_url)
    check(admin)
    admin.get_by_role("link", name="Set heads").click()
    admin.get_by_label("Physics").fill("physics-head")
    admin.get_by_label("Chemistry").fill("chem@example.org")
    press(admin, "Save")
    link = admin.get_by_label("chem@example.org").input_value()
    check(admin)
    admin.get_by_role("link", name="Done").click()
    chemistry, physics = join(new_page, link), visit(people.physics_head)

    follow_inbox(physics, "Fill in and submit Physics")
    request_amount(physics, "Lasers", "65")
    asked = {"Change it to": "110", "Reason": "The new laser arrives in March"}
    press(answer(physics, "Ask for another ceiling", "Send to the admin", asked), "Done")
    expect(physics.locator("#my-branches")).to_contain_text("from 100 to 110 EUR")
    check(physics)
    step(physics, "Submit Physics", "Submit", {"Comment (optional)": "Lasers need more"})
    expect(physics.locator("#my-branches")).to_contain_text("locked unless an admin returns it")

    follow_inbox(chemistry, "Fill in and submit Chemistry")
    request_amount(chemistry, "Polymers", "60")
    step(chemistry, "Submit Chemistry", "Submit")
    assert "Physics" not in chemistry.content()

    follow_inbox(admin, "Decide a change request from physics-head")
    expect(admin.get_by_role("row", name="Lasers")).to_contain_text("+10.00")
    check(admin)
    press(admin, "Accept")
    expect(admin.get_by_role("row", name="Physics")).to_contain_text("25.00 over")
    check(admin)
    admin.get_by_role("link", name="Review Physics").click()
    step(admin, "Accept", "Accept")
    admin.get_by_role("link", name="Review Chemistry").click()
    step(admin, "Return", "Return", {"What should change?": "Stay within your ceiling"})

    follow_inbox(chemistry, "Chemistry was returned")
    expect(chemistry.locator("#my-branches")).to_contain_text("Stay within your ceiling")
    check(chemistry)
    request_amount(chemistry, "Polymers", "30")
    step(chemistry, "Submit Chemistry", "Submit")

    admin.goto(round_url)
    admin.get_by_role("link", name="Review Chemistry").click()
    step(admin, "Accept", "Accept")
    expect(admin.get_by_text("Every branch is accepted")).to_be_visible()
    press(admin, "Solve")
    step(admin, "Submit for approval", "Submit", {"Comment (optional)": "As agreed with both heads"})

    approver = visit(people.approver)
    follow_inbox(approver, "Approve or reject Plan")
    expect(approver.locator("#approval")).to_contain_text("As agreed with both heads")
    check(approver)
    step(approver, "Approve", "Approve")
    plan = Plan.objects.get(state="approved")
    expect(approver.locator("#approval")).to_contain_text(plan.fingerprint)

    follow_inbox(physics, f"approver approved {plan}")
    expect(physics.locator("#approval")).to_contain_text("Approved by approver")
    assert "Chemistry" not in physics.content()

    # By hand: Physics takes its new ceiling of 110, which leaves Chemistry 40 of the funds' 150.
    admin.goto(round_url)
    for name, allocated in (("Physics", "110.00"), ("Chemistry", "40.00")):
        expect(admin.get_by_role("row", name=name).locator("[data-label=Allocated]")).to_have_text(allocated)
    check(admin)


def test_an_admin_manages_people(visit, budget, people, organisation):
    page = visit(people.admin, reverse("organisations:members", args=[organisation.pk]))
    invited = {
        "Mail address": "optics@example.org",
        "Head of a branch in (optional)": "Small budget › department",
        "Branch": "\u2003Optics",
    }
    dialog = answer(page, "Invite somebody", "Invite", invited)
    press(dialog, "Copy link")
    expect(dialog.get_by_role("button", name="Copied")).to_be_visible()
    page.keyboard.press("Escape")
    expect(page.get_by_role("button", name="Revoke optics@example.org")).to_be_visible()
    assert [str(head) for head in element(budget, "OPT").branch.invited_heads.all()] == ["optics@example.org"]
    check(page)

    press(page, "Edit admin")
    dialog.get_by_label("Active").uncheck()
    press(dialog, "Save")
    expect(dialog.get_by_role("alert")).to_contain_text("only admin")
    check(page)

    page.goto(reverse("organisations:account"))
    check(page)
    new = "another long password"
    passwords = {"Current password": PASSWORD, "New password": new, "Repeat it": new}
    step(page, "Change password", "Change password", passwords)
    expect(page.get_by_text("Your password is changed")).to_be_visible()
