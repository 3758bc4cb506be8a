"""A live site with its worker, and a browser for each user."""

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.services import program
from tests.site_fixtures import PASSWORD

QUIET = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update"]

expect.set_options(timeout=20_000)

# htmx logs the last two when `hx-sync` replaces a request on purpose. A real failure logs more.
NO_FAULTS = ("Failed to load resource", "htmx:sendAbort", "htmx:afterRequest")


@pytest.fixture(scope="session")
def browser():
    path = program("chromium", "chromium-browser", "google-chrome")
    # Playwright runs an event loop in this thread, which Django takes for async code.
    with pytest.MonkeyPatch.context() as patch, sync_playwright() as playwright:
        patch.setenv("DJANGO_ALLOW_ASYNC_UNSAFE", "1")
        yield playwright.chromium.launch(executable_path=path, args=QUIET)


@pytest.fixture
def new_page(browser):
    """Opens a browser of its own on a site. A script error or a broken content policy fails the test."""
    contexts, errors = [], []

    def note(message):
        if message.type == "error" and not message.text.startswith(NO_FAULTS):
            errors.append(message.text)

    def open_page(address, **options):
        defaults = {"base_url": address, "locale": "en-GB", "viewport": {"width": 1360, "height": 900}}
        contexts.append(browser.new_context(**defaults | options))
        page = contexts[-1].new_page()
        page.on("pageerror", lambda error: errors.append(str(error)))
        page.on("console", note)
        return page

    yield open_page
    for context in contexts:
        context.close()
    assert errors == []


@pytest.fixture
def visit(live_server, worker, new_page):
    """`visit(user, path)` signs in, in a browser of the user's own, and opens the path."""

    def sign_in(user, path="/", **options):
        page = new_page(live_server.url, **options)
        page.goto(path)
        page.locator("[name=username]").fill(user.username)
        page.locator("[name=password]").fill(PASSWORD)
        page.get_by_role("button", name="Sign in", exact=True).click()
        page.locator(".account").wait_for()
        return page

    return sign_in
