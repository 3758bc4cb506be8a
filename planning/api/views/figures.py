"""Limits and costs, their edits, locks and comments."""

from collections.abc import Sequence

from rest_framework import serializers

from planning.api.endpoint import Endpoint, Values, operation
from planning.api.fields import (
    Body,
    FigureValue,
    TrialSerializer,
    WhereField,
    WhereParameter,
    codes,
    optional_text,
)
from planning.plans.grid import comments
from planning.plans.models import Comment
from planning.systems import locks
from planning.systems.browsing.listings import CostRow, LimitRow, list_costs, list_limits
from planning.systems.edits import apply_edits
from planning.systems.figures import Field
from solver.model.system import LIMIT_FIELDS


class FigureQuery(serializers.Serializer):
    where = WhereParameter(source="under")
    scenario = serializers.IntegerField(required=False)


class LimitSerializer(serializers.Serializer):
    where = codes()
    min = FigureValue()
    max = FigureValue()
    target = FigureValue()
    priority = FigureValue()
    lock = serializers.CharField(allow_null=True, help_text="The reason, where an admin has locked it.")

    def to_representation(self, row: LimitRow) -> Values:
        values = dict(zip(LIMIT_FIELDS, (shown.value for shown in row.figures), strict=True))
        return super().to_representation({"where": row.where, "lock": row.lock, **values})


class CostSerializer(serializers.Serializer):
    where = codes()
    criterion = serializers.CharField(source="cost.figure.criterion")
    value = FigureValue(source="cost.value")


class EditsSerializer(TrialSerializer):
    note = optional_text(max_length=500)


class SavedSerializer(serializers.Serializer):
    changed = serializers.IntegerField()
    revision = serializers.IntegerField()


class LockSerializer(Body):
    where = WhereField(source="key")
    locked = serializers.BooleanField()
    reason = optional_text()


class CommentQuery(serializers.Serializer):
    where = WhereParameter(source="key")
    field = serializers.ChoiceField(Field.choices)


class CommentSerializer(Body):
    id = serializers.IntegerField(read_only=True)
    where = WhereField(source="key")
    field = serializers.ChoiceField(Field.choices)
    text = serializers.CharField()
    author = serializers.CharField(read_only=True)
    created_at = serializers.DateTimeField(read_only=True)


class Limits(Endpoint):
    @operation("List limits, the most general first", query=FigureQuery, returns=LimitSerializer, paged=True)
    def get(self, query: Values) -> Sequence[LimitRow]:
        scenario = self.access.scenario(query.get("scenario"))
        return list_limits(self.access, scenario=scenario, under=query["under"]).rows


class Costs(Endpoint):
    @operation("List costs", query=FigureQuery, returns=CostSerializer, paged=True)
    def get(self, query: Values) -> Sequence[CostRow]:
        return list_costs(
            self.access, scenario=self.access.scenario(query.get("scenario")), under=query["under"]
        )


class Edits(Endpoint):
    @operation(
        "Change limits, costs, weights and rules, all or nothing",
        body=EditsSerializer,
        returns=SavedSerializer,
    )
    def post(self, body: Values) -> Values:
        scenario = self.access.scenario(body.get("scenario"))
        saved = apply_edits(self.access, edits=body["edits"], scenario=scenario, note=body.get("note", ""))
        return {"changed": len(saved.values), "revision": self.access.system.revision}


class Locks(Endpoint):
    @operation("Lock a limit against heads, or unlock it", body=LockSerializer)
    def post(self, body: Values) -> None:
        if body["locked"]:
            locks.lock_limit(self.access, key=body["key"], reason=body.get("reason", ""))
        else:
            locks.unlock_limit(self.access, key=body["key"])


class Comments(Endpoint):
    @operation("List the comments on a figure", query=CommentQuery, returns=CommentSerializer, paged=True)
    def get(self, query: Values) -> list[Comment]:
        return comments.comments_on(self.access, **query)

    @operation("Comment on a figure", body=CommentSerializer, returns=CommentSerializer, status=201)
    def post(self, body: Values) -> Comment:
        return comments.add_comment(self.access, **body)
