"""The round: branches, heads' change requests, and what waits for whom."""

from collections.abc import Sequence

from django.db.models import QuerySet
from rest_framework import serializers

from planning.api.endpoint import Endpoint, Values, operation
from planning.api.fields import Body, Exact, FigureSerializer, FigureValue, WhereField, optional_text
from planning.plans.models import ChangeRequest
from planning.plans.round import branches, change_requests, heads, notifications
from planning.plans.round.excesses import Excess, Excesses
from planning.plans.round.takings import Taking, takings_of
from planning.systems.models import Branch

_BRANCH_STEPS = {
    "submit": branches.submit_branch,
    "return": branches.return_branch,
    "accept": branches.accept_branch,
    "reopen": branches.reopen_branch,
}


class HeadSerializer(serializers.Serializer):
    member = serializers.IntegerField(source="pk")
    name = serializers.CharField(source="user")


class BranchSerializer(serializers.Serializer):
    id = serializers.IntegerField()
    element = serializers.IntegerField(source="element_id")
    name = serializers.CharField(source="element.name")
    heads = HeadSerializer(many=True)
    state = serializers.ChoiceField(Branch.State.choices)
    comment = serializers.CharField()


class GrantSerializer(Body):
    element = serializers.IntegerField(source="element_id", min_value=1, max_value=2**62)
    member = serializers.IntegerField(source="member_id", min_value=1, max_value=2**62)


class BranchStepSerializer(Body):
    action = serializers.ChoiceField(list(_BRANCH_STEPS))
    comment = optional_text(help_text="Needed to return a branch.")


class AskSerializer(FigureSerializer):
    value = FigureValue()
    reason = serializers.CharField()


class ChangeRequestSerializer(serializers.Serializer):
    id = serializers.IntegerField()
    figure = FigureSerializer()
    old = FigureValue()
    value = FigureValue()
    reason = serializers.CharField()
    asked_by = serializers.CharField(source="member")
    created_at = serializers.DateTimeField()
    state = serializers.ChoiceField(ChangeRequest.State.choices)
    comment = serializers.CharField()


class DecisionSerializer(Body):
    action = serializers.ChoiceField(["accept", "decline", "withdraw"])
    comment = optional_text(help_text="Needed to decline.")
    seen = FigureValue(required=False, help_text="To accept after the figure has changed: its present value.")


class WaitingSerializer(serializers.Serializer):
    system = serializers.IntegerField(source="system.pk")
    text = serializers.CharField()
    comment = serializers.CharField()
    path = serializers.CharField(help_text="The page where it is dealt with.")
    since = serializers.DateTimeField(allow_null=True)
    due = serializers.DateField(allow_null=True)


class ExcessSerializer(serializers.Serializer):
    where = WhereField(source="key")
    requested = Exact(allow_null=True)
    allocated = Exact()
    reason = serializers.CharField(help_text="Empty where no limit explains it.")


class ClaimSerializer(serializers.Serializer):
    figure = FigureSerializer()
    value = FigureValue()
    instead = FigureValue(help_text="What the figure is without the heads' changes.")
    set_by = serializers.CharField(source="who")
    set_at = serializers.DateTimeField(source="at")


class TakingSerializer(serializers.Serializer):
    where = WhereField(source="key", help_text="The branch.")
    figures = ClaimSerializer(source="claims", many=True)
    gain = Exact(allow_null=True, help_text="Null while pending, or if there is no plan without the figures.")
    loss = Exact(allow_null=True, help_text="Of all the other lines together.")
    is_pending = serializers.BooleanField(help_text="Time ran out. Ask again.")


class AboveRequest(Endpoint):
    @operation("List the lines that get more than they asked for", returns=ExcessSerializer, paged=True)
    def get(self) -> Sequence[Excess]:
        return Excesses(self.opened).rows


class HeadsMinimums(Endpoint):
    @operation("List, by branch, what heads' minimums moved", returns=TakingSerializer, paged=True)
    def get(self) -> list[Taking]:
        return takings_of(self.opened)


class Waiting(Endpoint):
    @operation("List what waits for you", returns=WaitingSerializer, paged=True)
    def get(self) -> list[notifications.Waiting]:
        return notifications.waiting_for(self.actor.member)


class Branches(Endpoint):
    @operation("List branches and where they stand", returns=BranchSerializer, paged=True)
    def get(self) -> QuerySet[Branch]:
        return branches.branches_of(self.access).prefetch_related("heads__user")

    @operation("Give a head a branch", body=GrantSerializer, returns=BranchSerializer, status=201)
    def post(self, body: Values) -> Branch:
        return heads.give_branch(self.access, **body)


class BranchHead(Endpoint):
    @operation("Take a branch from a head")
    def delete(self, branch_id: int, member_id: int) -> None:
        heads.take_branch(self.access, branch_id=branch_id, member_id=member_id)


class BranchState(Endpoint):
    @operation(
        "Submit, return, accept or reopen a branch", body=BranchStepSerializer, returns=BranchSerializer
    )
    def post(self, body: Values, branch_id: int) -> Branch:
        return _BRANCH_STEPS[body["action"]](
            self.access, branch_id=branch_id, comment=body.get("comment", "")
        )


class ChangeRequests(Endpoint):
    @operation("List change requests", returns=ChangeRequestSerializer, paged=True)
    def get(self) -> QuerySet[ChangeRequest]:
        return change_requests.change_requests_of(self.access)

    @operation("Ask the admin for a change", body=AskSerializer, returns=ChangeRequestSerializer, status=201)
    def post(self, body: Values) -> ChangeRequest:
        return change_requests.ask_for_change(self.access, **body)


class ChangeRequestState(Endpoint):
    @operation(
        "Accept, decline or withdraw a change request",
        body=DecisionSerializer,
        returns=ChangeRequestSerializer,
    )
    def post(self, body: Values, change_request_id: int) -> ChangeRequest:
        comment = body.get("comment", "")
        if body["action"] == "accept":
            return change_requests.accept_change_request(
                self.access, change_request_id=change_request_id, comment=comment, seen=body.get("seen")
            )
        if body["action"] == "decline":
            return change_requests.decline_change_request(
                self.access, change_request_id=change_request_id, comment=comment
            )
        return change_requests.withdraw_change_request(self.access, change_request_id=change_request_id)
