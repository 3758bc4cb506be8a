"""A plan's overview on real budgets, measured in the browser."""

from itertools import combinations

import pytest
from playwright.sync_api import expect

from solver.formats.system_file import loads
from tests.browser.checks import assert_accessible, assert_fits_a_phone
from tests.paths import shared
from tests.planning.sheets.files import convert  # noqa: F401
from tests.site_fixtures import solved

LOS_ANGELES = [
    *("--dimension", "Department=Dept Name>Prog Name", "--dimension", "Fund=Source Fund Name"),
    *("--dimension", "Account=Account Name", "--amount", "2021-22 Proposed Budget"),
    *("--reference", "2019-20 Actuals=2019-20 Actuals"),
    *("--reference", "2020-21 Adopted=2020-21 Adopted Budget"),
]
LABELS = """labels => labels.map(label => {
    const {left, right, top, bottom} = label.getBoundingClientRect();
    return {text: label.textContent, left, right, top, bottom};
})"""
BROKEN_FIGURES = """figures => figures.filter(figure => figure.scrollWidth > figure.clientWidth
    || figure.clientHeight > 2 * parseFloat(getComputedStyle(figure).fontSize)).length"""


def collisions(page):
    labels = page.locator(".sankey .node-label").evaluate_all(LABELS)
    assert len(labels) > 20
    return [
        (a["text"], b["text"])
        for a, b in combinations(labels, 2)
        if a["left"] < b["right"]
        and b["left"] < a["right"]
        and a["top"] < b["bottom"]
        and b["top"] < a["bottom"]
    ]


@pytest.mark.parametrize(
    ("name", "flags", "total"),
    [
        ("oakland_fy2016_17.xlsx", [], "Total 1,239,428,331.00 1,239,428,331.00"),
        # The totals that the file prints, and their difference.
        (
            "los_angeles_2021_22.csv",
            LOS_ANGELES,
            "Total 10,531,278,041.00 11,230,298,313.00 11,230,298,313.00 +699,020,272.00+6.6%",
        ),
    ],
)
def test_figures_lead_and_nothing_collides_or_wraps(convert, make_system, people, visit, name, flags, total):  # noqa: F811
    converted = convert(shared(f"budgets/{name}"), *flags, "--unit", "USD")
    plan = solved(people.admin, make_system(loads(converted.out)))
    page = visit(people.admin, plan.get_absolute_url())
    expect(page.locator("#breakdown tr.total")).to_contain_text(total)
    expect(page.locator("#breakdown")).not_to_contain_text("Other (")
    page.locator(".node-label").first.wait_for()
    assert_accessible(page)
    for width in (1440, 1024, 840, 390, 320):
        page.set_viewport_size({"width": width, "height": 900})
        # The labels glide to their new places.
        page.wait_for_timeout(900)
        assert collisions(page) == [], width
        assert page.locator(".stats dd:not(.hint)").evaluate_all(BROKEN_FIGURES) == 0, width
    assert_fits_a_phone(page)
    named = page.locator(".node-label").count()
    page.locator(".folded a").first.click()
    page.locator(".node-label").nth(named).wait_for()
    page.wait_for_timeout(900)
    assert collisions(page) == []
