"""Follows docs/first-budget.md. With PICTURES=docs/images and pdftoppm, it makes the pictures."""

import io
import os
import subprocess
from pathlib import Path

from PIL import Image
from playwright.sync_api import expect
from pypdf import PdfReader

from tests.browser.checks import assert_accessible
from tests.browser.test_import import downloaded
from tests.browser.test_round import follow_inbox, press
from tests.site_fixtures import PASSWORD

GUIDE = Path(__file__).parents[2] / "docs" / "first-budget.md"
PICTURES = os.environ.get("PICTURES")
WINDOW = {"width": 1440, "height": 900}


def keep(name, png):
    picture = Image.open(io.BytesIO(png)).convert("RGB").quantize(256, dither=Image.Dither.NONE)
    picture.save(Path(PICTURES) / f"{name}.png", optimize=True)


def photograph(page, name, height):
    if PICTURES:
        page.mouse.move(0, 0)
        page.evaluate("scrollTo(0, 0)")
        keep(name, page.screenshot(clip=WINDOW | {"x": 0, "y": 0, "height": height}, animations="disabled"))


def confirm(page, opener, button):
    press(page, opener)
    expect(page.get_by_role("dialog")).to_be_visible()
    assert_accessible(page)
    with page.expect_navigation():
        press(page.get_by_role("dialog"), button)


def test_from_a_spreadsheet_to_the_approved_report(visit, new_page, people, tmp_path):
    (town := tmp_path / "town.csv").write_text(GUIDE.read_text().split("```csv\n")[1].split("```")[0])
    if PICTURES:
        organisation = people.admin.memberships.get().organisation
        organisation.name = "Town hall"
        organisation.save()
    admin = visit(people.admin, viewport=WINDOW)
    admin.get_by_role("link", name="Import a spreadsheet").click()
    admin.get_by_label("Spreadsheet").set_input_files(town)
    press(admin, "Read the file")
    expect(admin.locator(".stats")).to_contain_text("1,000,000.00")
    press(admin, "Continue")
    admin.get_by_role("textbox", name="Name", exact=True).fill("Town budget")
    admin.get_by_role("textbox", name="Unit", exact=True).fill("EUR")
    press(admin, "Save")

    admin.get_by_label("Total available").fill("920000")
    admin.get_by_label("Deepest cut").fill("15")
    admin.get_by_label("Protect", exact=True).fill("Library")
    expect(admin.locator("#outlook")).to_contain_text("880,000.00")
    photograph(admin, "policy", 900)
    admin.get_by_role("button", name="Save and solve").first.click()
    expect(admin.locator("summary", has_text="Export")).to_be_visible()
    expect(admin.get_by_role("row", name="Parks").first).to_contain_text("450,000.00")
    expect(admin.locator("main")).to_contain_text("91.3%")
    photograph(admin, "plan", 765)

    admin.locator(".sidebar").get_by_role("link", name="Round").click()
    admin.get_by_role("link", name="Set heads").click()
    admin.get_by_label("Parks").fill("parks@example.org")
    press(admin, "Save")
    link = admin.get_by_label("parks@example.org").input_value()
    admin.get_by_role("link", name="Done").click()

    head = new_page(link.partition("/join/")[0], viewport=WINDOW)
    head.goto(link)
    head.get_by_label("Your name").fill("Head of Parks")
    head.get_by_label("New password").fill(PASSWORD)
    head.get_by_label("Repeat it").fill(PASSWORD)
    press(head, "Create my account")
    follow_inbox(head, "Fill in and submit Parks")
    request = head.locator("#grid tbody tr:not(.subtotal, .total, .gap) td.target").first
    expect(request).to_be_focused()
    head.keyboard.type("=400000*1.05")
    head.keyboard.press("Tab")
    head.keyboard.type("A pay award of 5%\n")
    expect(request).to_have_text("420,000.00")
    expect(head.locator("#save-state")).to_contain_text("All changes saved")
    photograph(head, "my-budget", 490)
    confirm(head, "Submit Parks", "Submit")

    admin.reload()
    admin.get_by_role("link", name="Review Parks").click()
    expect(admin.get_by_role("row", name="Staff").first).to_contain_text("A pay award of 5%")
    photograph(admin, "review", 540)
    confirm(admin, "Accept", "Accept")
    press(admin, "Solve")
    expect(admin.get_by_role("row", name="Parks").first).to_contain_text("456,585.37")
    # The check of heads' minimums never answers here, and the button must work all the same.
    admin.route("**/heads-minimums/", lambda route: None)
    confirm(admin, "Submit for approval", "Submit")

    approver = visit(people.approver)
    follow_inbox(approver, "Approve or reject Plan")
    confirm(approver, "Approve", "Approve")
    approver.locator("summary", has_text="Export").click()
    report = downloaded(approver, approver.get_by_role("link", name="Report (PDF)"), tmp_path / "plan.pdf")
    text = " ".join(" ".join(page.extract_text() for page in PdfReader(report).pages).split())
    # The library keeps its 200,000, and the other 820,000 of requests share 720,000.
    assert "Parks 500,000.00 520,000.00 456,585.37 87.8% −43,414.63 −8.7%" in text
    assert "420,000.00 368,780.49 87.8% −11,219.51 −3.0% A pay award of 5%" in text
    assert "APPROVED" in text and "DRAFT" not in text
    if PICTURES:
        keep("report", subprocess.check_output(["pdftoppm", "-png", "-r", "80", "-singlefile", report]))
