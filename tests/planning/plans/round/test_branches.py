import pytest

from planning.common.errors import Forbidden, Invalid, NotFound, Outdated
from planning.organisations.invitations import accept_invitation
from planning.organisations.models import Change, Organisation
from planning.plans.round import branches, heads
from planning.plans.round.standings import listed, newest_plan, standings
from planning.systems.access import access_to
from planning.systems.edits import Edit, apply_edits
from planning.systems.figures import Figure
from tests.site_fixtures import element, key, solved
from tests.town import TOWN, set_line, town_of


@pytest.fixture
def admin(budget, people):
    return access_to(people.admin, budget.pk)


@pytest.fixture
def physics(budget):
    return element(budget, "PHY").branch.pk


def request_for_optics(user, system, value):
    apply_edits(access_to(user, system.pk), edits=[Edit(Figure(key(system, "OPT"), "target"), value)])


def give(admin, user, code):
    member = user.memberships.get()
    return heads.give_branch(admin, element_id=element(admin.system, code).pk, member_id=member.pk)


def heads_of(user, system):
    return [str(branch) for branch in access_to(user, system.pk).branches]


def test_a_branch_goes_through_the_round(budget, people, admin, physics):
    head = access_to(people.physics_head, budget.pk)
    branches.submit_branch(head, branch_id=physics)
    with pytest.raises(Forbidden, match="has been submitted"):
        request_for_optics(people.physics_head, budget, "65")
    with pytest.raises(Invalid, match="should change"):
        branches.return_branch(admin, branch_id=physics, comment="")
    assert branches.return_branch(admin, branch_id=physics, comment="Less").comment == "Less"
    request_for_optics(people.physics_head, budget, "65")
    branches.submit_branch(head, branch_id=physics)
    branches.accept_branch(admin, branch_id=physics)
    with pytest.raises(Forbidden, match="has been accepted"):
        request_for_optics(people.physics_head, budget, "60")
    branches.reopen_branch(admin, branch_id=physics)
    request_for_optics(people.physics_head, budget, "60")
    steps = Change.objects.filter(action__startswith="branch.", key=key(budget, "PHY")).reverse()
    assert [step.new for step in steps] == ["Submitted", "Returned", "Submitted", "Accepted", "Open"]


def test_a_step_from_a_stale_page_is_refused(admin, physics):
    with pytest.raises(Outdated, match="open"):
        branches.accept_branch(admin, branch_id=physics)
    branches.submit_branch(admin, branch_id=physics)
    with pytest.raises(Outdated, match="submitted"):
        branches.submit_branch(admin, branch_id=physics)


def test_only_its_own_head_submits_and_only_an_admin_decides(budget, people, physics):
    with pytest.raises(NotFound):
        branches.submit_branch(access_to(people.chemistry_head, budget.pk), branch_id=physics)
    Organisation.objects.update(heads_read_everything=True)
    for user in (people.chemistry_head, people.approver, people.viewer):
        with pytest.raises(Forbidden):
            branches.submit_branch(access_to(user, budget.pk), branch_id=physics)
    head = access_to(people.physics_head, budget.pk)
    branches.submit_branch(head, branch_id=physics)
    for step in (branches.accept_branch, branches.return_branch, branches.reopen_branch):
        with pytest.raises(Forbidden):
            step(head, branch_id=physics, comment="Mine")


def test_a_new_round_opens_every_branch(budget, admin, physics):
    branches.submit_branch(admin, branch_id=physics, comment="Old")
    branches.start_round(admin, comment="By Friday")
    assert set(budget.branches.values_list("state", "comment")) == {("open", "By Friday")}


def test_a_branch_is_not_returned_into_a_locked_one(people, admin, physics):
    optics = give(admin, people.viewer, "OPT").pk
    for branch in (optics, physics):
        branches.submit_branch(admin, branch_id=branch)
    with pytest.raises(Invalid, match="lies in Physics"):
        branches.return_branch(admin, branch_id=optics, comment="Less")


def test_a_heads_branches_lie_in_one_dimension(budget, people, admin):
    give(admin, people.physics_head, "CAT")
    with pytest.raises(Invalid, match="one hierarchy"):
        give(admin, people.physics_head, "Grants")
    assert heads_of(people.physics_head, budget) == ["Physics", "Catalysis"]
    assert budget.branches.count() == 3
    give(admin, people.viewer, "Grants")
    assert heads_of(people.viewer, budget) == ["Grants"]


def test_neither_a_stranger_nor_another_systems_element_is_given(people, admin, make_system):
    with pytest.raises(NotFound):
        give(admin, people.outsider, "PHY")
    other = make_system({"format": 1, "dimensions": [{"name": "team", "elements": ["Red"]}]})
    with pytest.raises(NotFound):
        heads.give_branch(admin, element_id=element(other, "Red").pk, member_id=admin.member.pk)


def test_taking_the_last_branch_ends_access(budget, people, admin, physics):
    heads.take_branch(admin, branch_id=physics, member_id=people.physics_head.memberships.get().pk)
    assert [str(branch) for branch in budget.branches.all()] == ["Chemistry"]
    with pytest.raises(NotFound):
        access_to(people.physics_head, budget.pk)


def test_an_invited_head_gets_their_branches_on_joining(budget, people, admin):
    for code in ("OPT", "CAT"):
        invited = heads.invite_head(admin, email="new@example.org", element_id=element(budget, code).pk)
    with pytest.raises(Invalid, match="one hierarchy"):
        heads.invite_head(admin, email="new@example.org", element_id=element(budget, "State").pk)
    accept_invitation(people.outsider, invitation=invited.invitation)
    assert heads_of(people.outsider, budget) == ["Optics", "Catalysis"]


def test_standings_count_the_rules(make_system, people):
    """Parks had 500,000 last year, and is promised 85% of the 700,000 it now asks for."""
    cap = {"name": "Growth cap", "each": {"Department": 1}, "max": "110%", "of": "Last year"}
    town = town_of(make_system, people, rules=[*TOWN["rules"], cap])
    set_line(people.physics_head, town, "Playgrounds", 300_000)
    for user in (people.admin, people.physics_head):
        access = access_to(user, town.pk)
        rows = standings(access, list(listed(access, None)), None)
        parks = next(row for row in rows if row.name == "Parks")
        assert (parks.ceiling, parks.excess, parks.shortfall) == (550_000_00, 150_000_00, 45_000_00)


def test_standings_hold_each_branchs_figures(budget, people):
    def figures(user):
        access = access_to(user, budget.pk)
        rows = standings(access, list(listed(access, None)), newest_plan(access))
        return [(row.name, row.ceiling, row.requested, row.allocated, row.excess) for row in rows]

    assert figures(people.physics_head) == [("Physics", 10000, 12000, None, 2000)]
    solved(people.admin, budget)
    assert figures(people.chemistry_head) == [("Chemistry", 8000, 8000, 5000, 0)]
    assert figures(people.admin) == [("Physics", 10000, 12000, 10000, 2000), *figures(people.chemistry_head)]
