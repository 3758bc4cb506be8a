import pytest

from tests.round_fixtures import mailbox  # noqa: F401
from tests.site_fixtures import budget, make_system, organisation, people, worker  # noqa: F401


def needs_of(item):
    fixtures = set(item.fixturenames)
    if "browser" in fixtures:
        yield "browser"
    if "live_server" in fixtures or hasattr(getattr(item, "module", None), "Machine"):
        yield "server"
    if fixtures & {"db", "transactional_db", "live_server"} or item.get_closest_marker("django_db"):
        yield "database"


def turn_of(item):
    """Tests of servers, which wait the most, lead."""
    marks = {mark.name for mark in item.iter_markers()}
    return "browser" in marks or "server" not in marks, "browser" not in marks, "slow" not in marks


@pytest.hookimpl(wrapper=True)
def pytest_collection_modifyitems(items):
    """Marks what each test needs. Long tests go first, so that the short ones even out the workers."""
    for item in items:
        for need in needs_of(item):
            item.add_marker(need)
    yield
    items.sort(key=turn_of)
