"""The finance office sets heads and reviews a department of Los Angeles."""

import re
from datetime import timedelta

from django.urls import reverse
from django.utils import timezone
from playwright.sync_api import expect

from planning.plans.round.approval import approve_plan, submit_plan
from planning.systems.access import access_to
from planning.systems.edits import Edit, apply_edits
from planning.systems.figures import Figure, amount_text
from planning.systems.keys import keys_of
from planning.systems.notes import ReasonEdit, set_reasons
from planning.systems.structure.lifecycle import change_settings
from solver.formats.system_file import loads
from tests.browser.test_overview import LOS_ANGELES
from tests.browser.test_round import check, press, step
from tests.paths import shared
from tests.planning.sheets.files import convert  # noqa: F401
from tests.services import wait_for
from tests.site_fixtures import solved


def largest_requests(access):
    snapshot = access.snapshot()
    rows = (-snapshot.limits.target.clip(min=0)).argsort()[:3]
    return keys_of(snapshot, snapshot.limits.where[rows]), snapshot.limits.target[rows].tolist()


def test_a_review(convert, visit, make_system, people):  # noqa: F811
    system = make_system(loads(convert(shared("budgets/los_angeles_2021_22.csv"), *LOS_ANGELES).out))
    admin = visit(people.admin, reverse("plans:round", args=[system.pk]))
    expect(admin.get_by_role("row", name="No head")).to_have_count(57)
    admin.get_by_role("link", name="Set heads").click()
    admin.get_by_label(re.compile(r"^Fire\b")).fill("physics-head")
    admin.get_by_text("Paste a list").click()
    admin.get_by_label("Rows from a spreadsheet").fill("Police\tnobody")
    press(admin, "Save")
    expect(admin.get_by_role("alert")).to_contain_text("“nobody” is not a member")
    check(admin)
    admin.get_by_label("Rows from a spreadsheet").fill("Police\tchemistry-head")
    press(admin, "Save")
    day = timezone.localdate() + timedelta(days=10)
    step(admin, "Set a deadline", "Save", {"Last day to submit (optional)": str(day)})

    fire, office = access_to(people.physics_head, system.pk), access_to(people.admin, system.pk)
    (first, second, third), amounts = largest_requests(fire)
    moves = {first: amounts[0] + 90_000_000_000, second: amounts[1] - 50_000_000}
    apply_edits(
        fire, edits=[Edit(Figure(at, "target"), amount_text(steps, 2)) for at, steps in moves.items()]
    )
    apply_edits(office, edits=[Edit(Figure(third, "target"), amount_text(amounts[2] - 1_000_000, 2))])
    change_settings(office, reason_above_amount="800000000")

    head = visit(people.physics_head)
    expect(head.get_by_text("Due by")).to_be_visible()
    head.goto(reverse("plans:round", args=[system.pk]))
    press(head, "Submit Fire")
    expect(head.locator("#missing-reasons a")).to_have_count(1)
    check(head)
    head.locator("#missing-reasons a").click()
    expect(head.get_by_role("gridcell", name="Reason needed")).to_be_visible()
    expect(head.locator("tr:has(.wanting) td.target")).to_be_focused()
    expect(head.get_by_text("Due by")).to_be_visible()
    set_reasons(fire, reasons=[ReasonEdit(first, "Forty new stations")])
    step(head, "Submit Fire", "Submit")

    # The live worker may take the run first, and then it is not done yet.
    draft = system.plans.filter(pk=solved(people.admin, system).pk, run__state="done")
    plan = submit_plan(office, plan=wait_for(draft.first))
    approve_plan(access_to(people.approver, system.pk), plan=plan)
    admin.reload()
    check(admin)
    admin.goto("/")
    # The published 11,230,298,313, and the three changes.
    expect(admin.locator(".headline")).to_contain_text("12,129,788,313.00")
    check(admin)
    admin.get_by_role("link", name="Accept or return Fire").click()
    rows = admin.locator("#changes tbody tr")
    expect(rows.locator("[data-label=Change] strong")).to_have_text(
        ["+900,000,000.00", "−500,000.00", "−10,000.00"]
    )
    expect(rows.first).to_contain_text("Forty new stations")
    expect(rows.last).to_contain_text("Changed by admin")
    check(admin)
    admin.get_by_role("link", name="Against last year").click()
    expect(rows.nth(20)).to_be_visible()
    expect(rows.first).to_contain_text("Forty new stations")
    check(admin)
    step(admin, "Return", "Return", {"What should change?": "Four will do"})
    expect(admin.get_by_role("row", name="Four will do")).to_contain_text("Returned")
