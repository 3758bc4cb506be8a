import pytest

from planning.organisations.models import Via
from planning.plans.baseline import changed_requests, snapshot_at_start
from planning.plans.round import branches
from planning.systems import figures
from planning.systems.access import access_to
from planning.systems.contents import replace_contents
from planning.systems.edits import Edit, apply_edits
from planning.systems.figures import Figure
from planning.systems.scenarios import create_scenario
from tests.site_fixtures import key


@pytest.fixture
def admin(budget, people):
    return access_to(people.admin, budget.pk)


@pytest.fixture
def head(budget, people):
    return access_to(people.physics_head, budget.pk)


def request_of(access, code):
    return Figure(key(access.system, code), "target")


def ask(access, code, value, scenario=None):
    apply_edits(access, edits=[Edit(request_of(access, code), value)], scenario=scenario)


def changes(access, scenario=None):
    access.system.refresh_from_db()
    return [(each.start, each.now, each.by_head) for each in changed_requests(access, scenario).values()]


def test_a_request_is_set_against_the_start_until_a_new_round(admin, head):
    [was] = figures.read(head.snapshot(), [request_of(head, "OPT")])
    ask(head, "OPT", "61")
    ask(head, "OPT", "62")
    assert changes(admin) == [(was, "62", True)]
    assert figures.read(snapshot_at_start(head), [request_of(head, "OPT")]) == [was]
    ask(head, "OPT", was)
    assert changes(admin) == []
    ask(head, "OPT", "63")
    branches.start_round(admin)
    assert changes(admin) == []
    ask(admin, "OPT", "")
    assert changes(head) == [("63", "", False)]


def test_a_head_sees_no_other_branch_change(admin, head):
    branches.start_round(admin)
    ask(admin, "CAT", "7")
    assert (len(changes(admin)), changes(head)) == (1, [])


def test_an_import_prepares_the_round_only_until_a_head_begins(budget, people, admin, head):
    importer = access_to(people.admin, budget.pk, Via.IMPORT)
    branches.start_round(admin)
    ask(importer, "OPT", "50")
    assert changes(admin) == []
    replace_contents(admin, contents=figures.overlay(admin.snapshot(), {request_of(admin, "OPT"): "51"}))
    assert changes(admin) == []
    ask(head, "OPT", "52")
    ask(importer, "OPT", "53")
    assert changes(admin) == [("51", "53", True)]


def test_a_scenario_changes_only_itself(admin, head):
    ask(admin, "OPT", "50")
    branches.start_round(admin)
    scenario = create_scenario(head, name="More")
    ask(head, "OPT", "99", scenario)
    assert (changes(head), changes(head, scenario)) == ([], [("50", "99", False)])
