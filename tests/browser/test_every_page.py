"""Every page and dialog passes axe, fits a phone and leaves the console clean."""

import pytest

from tests.browser.checks import assert_accessible, assert_fits_a_phone
from tests.planning.site.routes import all_routes
from tests.planning.site.world import make_world, valid_input

HTMX = {"HX-Request": "true"}
OPEN_DIALOG = "address => htmx.ajax('GET', address, '#dialog-body')"
SETTLED = "!document.querySelector('.htmx-request, [data-chart], .chart:empty')"


@pytest.mark.axe_sweep
@pytest.mark.parametrize("role", ["admin", "physics_head"])
def test_every_page_and_dialog(visit, budget, people, role):
    values, page = make_world(budget, people), visit(getattr(people, role))
    pages, dialogs = ["/nowhere/"], []
    for route in all_routes():
        if route.name == "plotly" or "get" not in route.methods:
            continue
        response = page.request.get(route.address(values), params=valid_input(route, values, budget)[0])
        if response.ok and response.headers.get("content-type", "").startswith("text/html"):
            if "<html" in response.text():
                pages.append(response.url)
            if 'id="dialog-title"' in page.request.get(response.url, headers=HTMX).text():
                dialogs.append(response.url)
    assert len(pages) > 20
    assert len(dialogs) > 8

    for address in dict.fromkeys(pages):
        page.goto(address)
        page.wait_for_function(f"() => {SETTLED}")
        assert_accessible(page)
        assert_fits_a_phone(page)
    page.goto(f"/systems/{budget.pk}/plans/")
    for address in dialogs:
        page.evaluate(OPEN_DIALOG, address)
        page.wait_for_function(f"() => {SETTLED}")
        assert_accessible(page)
