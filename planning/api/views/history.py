"""Who changed what, in a system or in the organisation."""

from django.db.models import QuerySet
from django.utils.translation import gettext as _
from rest_framework import serializers

from planning.api.endpoint import Endpoint, Values, operation
from planning.api.fields import FigureValue, WhereField, WhereParameter
from planning.common.errors import NotFound
from planning.organisations.actors import Actor
from planning.organisations.models import Change, Via
from planning.systems.history import changes


class HistoryQuery(serializers.Serializer):
    member = serializers.IntegerField(required=False, min_value=1, max_value=2**62, help_text="Who made it.")
    action = serializers.CharField(source="kind", required=False, help_text="Such as plan, or plan.approved.")
    via = serializers.ChoiceField(Via.choices, required=False)
    since = serializers.DateField(required=False)
    until = serializers.DateField(required=False)


class SystemHistoryQuery(HistoryQuery):
    where = WhereParameter(source="under")


class EntrySerializer(serializers.Serializer):
    id = serializers.IntegerField()
    at = serializers.DateTimeField()
    who = serializers.CharField(source="user")
    via = serializers.ChoiceField(Via.choices)
    action = serializers.CharField()
    subject = serializers.CharField()
    old = FigureValue()
    new = FigureValue()
    note = serializers.CharField()


class ChangeSerializer(EntrySerializer):
    scenario = serializers.IntegerField(source="scenario_id", allow_null=True)
    where = WhereField(source="key")
    field = serializers.CharField()
    criterion = serializers.CharField()

    def to_representation(self, change: Change) -> Values:
        view = self.context["view"]
        return super().to_representation(changes.as_seen(view.access, view.snapshot, change))


def _wanted(actor: Actor, query: Values) -> changes.ChangeFilter:
    if "member" in query:
        member = actor.organisation.members.filter(pk=query.pop("member")).first()
        if member is None:
            raise NotFound(_("There is no such member."))
        query["user_id"] = member.user_id
    return changes.ChangeFilter(**query)


class History(Endpoint):
    @operation(
        "List a system's history, newest first",
        query=SystemHistoryQuery,
        returns=ChangeSerializer,
        paged=True,
    )
    def get(self, query: Values) -> QuerySet[Change]:
        return changes.system_changes(self.access, _wanted(self.access, query))


class OrganisationHistory(Endpoint):
    @operation(
        "List changes of members and settings, newest first",
        query=HistoryQuery,
        returns=EntrySerializer,
        paged=True,
    )
    def get(self, query: Values) -> QuerySet[Change]:
        return changes.organisation_changes(self.actor, _wanted(self.actor, query))
