"""Organisations, their members and invitations."""

from django.db.models import QuerySet
from rest_framework import serializers

from planning.api.endpoint import Endpoint, Values, operation
from planning.api.fields import Body
from planning.organisations import invitations, members
from planning.organisations.actors import user_of
from planning.organisations.models import Invitation, Member, Organisation, Role


def roles(**options: bool) -> serializers.ListField:
    return serializers.ListField(child=serializers.ChoiceField(Role.choices), **options)  # type: ignore[arg-type]


class OrganisationSerializer(Body):
    id = serializers.IntegerField(read_only=True)
    name = serializers.CharField(required=False)
    heads_read_everything = serializers.BooleanField(required=False)
    heads_set_costs = serializers.BooleanField(required=False)
    self_approval = serializers.BooleanField(required=False)


class MemberSerializer(Body):
    id = serializers.IntegerField(read_only=True)
    name = serializers.CharField(source="user", read_only=True)
    email = serializers.CharField(source="user.email", read_only=True)
    roles = roles(required=False)
    is_active = serializers.BooleanField(required=False)


class InvitationSerializer(Body):
    id = serializers.IntegerField(read_only=True)
    email = serializers.EmailField()
    roles = roles()
    expires_at = serializers.DateTimeField(read_only=True)


class InvitedSerializer(serializers.Serializer):
    invitation = InvitationSerializer()
    path = serializers.CharField(
        allow_null=True, help_text="The link to hand over; null where it was mailed."
    )


class Organisations(Endpoint):
    @operation("List your organisations", returns=OrganisationSerializer, paged=True)
    def get(self) -> list[Organisation]:
        return [member.organisation for member in Member.objects.of(user_of(self.request))]


class OneOrganisation(Endpoint):
    @operation("Read an organisation", returns=OrganisationSerializer)
    def get(self) -> Organisation:
        return self.actor.organisation

    @operation(
        "Change an organisation's settings", body=OrganisationSerializer, returns=OrganisationSerializer
    )
    def patch(self, body: Values) -> Organisation:
        return members.update_organisation(self.actor, **body)


class Members(Endpoint):
    @operation("List members", returns=MemberSerializer, paged=True)
    def get(self) -> QuerySet[Member]:
        return members.members_of(self.actor)


class OneMember(Endpoint):
    @operation("Change a member's roles, or deactivate them", body=MemberSerializer, returns=MemberSerializer)
    def patch(self, body: Values, member_id: int) -> Member:
        return members.update_member(self.actor, member_id=member_id, **body)


class Invitations(Endpoint):
    @operation("List open invitations", returns=InvitationSerializer, paged=True)
    def get(self) -> QuerySet[Invitation]:
        return invitations.invitations_of(self.actor)

    @operation("Invite somebody", body=InvitationSerializer, returns=InvitedSerializer, status=201)
    def post(self, body: Values) -> invitations.Invited:
        return invitations.invite(self.actor, **body)


class OneInvitation(Endpoint):
    @operation("Revoke an invitation")
    def delete(self, invitation_id: int) -> None:
        invitations.revoke_invitation(self.actor, invitation_id=invitation_id)
