"""What every page must pass."""

from axe_playwright_python.base import AXE_SCRIPT
from django.db import connection

# The rest of axe's report is large, and slow to bring out of the browser.
VIOLATIONS = "async () => (await axe.run({resultTypes: ['violations']})).violations"


def assert_accessible(page):
    """On SQLite only: PostgreSQL gives the same markup."""
    if connection.vendor == "postgresql":
        return
    if not page.evaluate("'axe' in window"):
        page.evaluate(AXE_SCRIPT)
    violations = page.evaluate(VIOLATIONS)
    serious = {
        violation["id"]: [node["html"][:160] for node in violation["nodes"][:3]]
        for violation in violations
        if violation["impact"] in ("serious", "critical")
    }
    assert serious == {}, page.url


def assert_fits_a_phone(page):
    size = page.viewport_size
    page.set_viewport_size({"width": 390, "height": 800})
    # Charts follow a moment after the window.
    page.wait_for_timeout(300 if page.locator(".chart").count() else 0)
    assert page.evaluate("document.documentElement.scrollWidth") <= 390, page.url
    page.set_viewport_size(size)
