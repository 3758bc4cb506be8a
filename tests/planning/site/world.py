"""One of everything that a route can name, around the small budget."""

from planning.api.models import Token
from planning.organisations.invitations import invite
from planning.plans.appeals import ask_for_change
from planning.plans.budget.comments import add_comment
from planning.systems.access import access_to
from planning.systems.figures import Figure
from planning.systems.scenarios import create_scenario
from tests.site_fixtures import element, key, solved


def make_world(budget, people):
    """Returns a value for each route parameter. What has an owner is the head of Physics'."""
    admin, head = (access_to(user, budget.pk) for user in (people.admin, people.physics_head))
    physics = key(budget, "PHY")
    return {
        "organisation_id": budget.organisation_id,
        "system_id": budget.pk,
        "plan_id": solved(people.physics_head, budget).pk,
        "dimension_id": budget.dimensions.first().pk,
        "element_id": element(budget, "OPT").pk,
        "criterion_id": budget.criteria.get().pk,
        "member_id": head.member.pk,
        "branch_id": head.branches[0].pk,
        "invitation_id": invite(admin, email="new@example.org", roles=["viewer"]).invitation.pk,
        "scenario_id": create_scenario(head, name="More lasers").pk,
        "appeal_id": ask_for_change(
            head, figure=Figure(physics, "max"), value="110", reason="A new laser"
        ).pk,
        "comment_id": add_comment(head, key=physics, field="max", text="Tight").pk,
        "token_id": Token.objects.create(user=people.physics_head, name="Ledger", digest="0").pk,
        "kind": "csv",
    }
