"""Critical limits, conflicts, repairs, reasons and previews."""

from rest_framework import serializers

from planning.api.endpoint import Endpoint, Values, operation
from planning.api.fields import (
    Body,
    BoundSerializer,
    Exact,
    FigureSerializer,
    TrialSerializer,
    WhereField,
    WhereParameter,
)
from planning.api.protocol import Pages
from planning.plans.explaining import why
from planning.plans.explaining.conflicts import Conflicts
from planning.plans.explaining.critical import critical_limits
from planning.plans.what_if import previews, repairs


def bound() -> BoundSerializer:
    return BoundSerializer(source="bound")


class CriticalQuery(serializers.Serializer):
    where = WhereParameter(source="at")
    margin = Exact(required=False, help_text="As a share of the bound. By default 0.05.")
    page = serializers.IntegerField(default=1, min_value=1, max_value=10**6)
    page_size = serializers.IntegerField(default=Pages.page_size, min_value=1, max_value=500)


class CriticalLimitSerializer(serializers.Serializer):
    limit = bound()
    amount = Exact()
    marginal = Exact(allow_null=True, help_text="The gain for each unit of loosening; null if time ran out.")
    holds_for = Exact(allow_null=True, help_text="How far that gain holds.")
    sentence = serializers.CharField()


class RankingSerializer(serializers.Serializer):
    count = serializers.IntegerField(source="total")
    complete = serializers.BooleanField(help_text="False if time ran out, so that the order is not certain.")
    results = CriticalLimitSerializer(source="limits", many=True)


class TermSerializer(serializers.Serializer):
    limit = bound()
    times = serializers.IntegerField()


class ConflictSideSerializer(serializers.Serializer):
    count = serializers.IntegerField()
    total = Exact()
    largest = TermSerializer(source="terms", many=True)


class ConflictSerializer(serializers.Serializer):
    sentence = serializers.CharField()
    minimums = ConflictSideSerializer()
    ceilings = ConflictSideSerializer()
    outside = serializers.IntegerField(help_text="How many of its limits lie outside your branches.")
    short_by = Exact(allow_null=True)


class ConflictsSerializer(serializers.Serializer):
    conflicts = ConflictSerializer(source="found", many=True)
    outside = serializers.IntegerField(help_text="How many more lie wholly outside your branches.")
    complete = serializers.BooleanField()


class KeepSerializer(Body):
    keep = FigureSerializer(many=True, required=False, help_text="By default the locked and held bounds.")


class AdjustmentSerializer(serializers.Serializer):
    limit = bound()
    to = Exact()


class RepairSerializer(serializers.Serializer):
    outcome = serializers.CharField(
        help_text="least, found (it may not be the least), impossible or unknown."
    )
    total = Exact()
    adjustments = AdjustmentSerializer(many=True)


class WhyQuery(serializers.Serializer):
    where = WhereParameter(source="at")


class PushSerializer(serializers.Serializer):
    sentence = serializers.CharField()
    limits = BoundSerializer(many=True)


class WhySerializer(serializers.Serializer):
    amount = Exact()
    rise = PushSerializer()
    fall = PushSerializer()


class ShiftSerializer(serializers.Serializer):
    where = WhereField(source="key")
    before = Exact()
    after = Exact()


class BreakdownSerializer(serializers.Serializer):
    dimension = serializers.CharField()
    largest = ShiftSerializer(source="shifts", many=True)


class EffectSerializer(serializers.Serializer):
    objective_change = Exact(source="outcome.objective_change", allow_null=True)
    total = ShiftSerializer(source="outcome.total")
    moved_cells = serializers.IntegerField()
    breakdowns = BreakdownSerializer(many=True)


class PreviewSerializer(serializers.Serializer):
    status = serializers.CharField()
    effect = EffectSerializer(allow_null=True)
    conflicts = ConflictsSerializer(allow_null=True)


class Critical(Endpoint):
    @operation(
        "List the critical limits, most valuable first", query=CriticalQuery, returns=RankingSerializer
    )
    def get(self, query: Values) -> object:
        page, count = query.pop("page"), query.pop("page_size")
        return critical_limits(self.opened, offset=(page - 1) * count, count=count, **query)


class PlanConflicts(Endpoint):
    @operation("Say why there is no plan", returns=ConflictsSerializer)
    def get(self) -> Conflicts:
        return repairs.conflicts_of(self.opened)


class Repair(Endpoint):
    @operation(
        "Work out the least change that gives a plan; saves nothing",
        body=KeepSerializer,
        returns=RepairSerializer,
    )
    def post(self, body: Values) -> repairs.Repair:
        keep = [named["figure"] for named in body["keep"]] if "keep" in body else None
        return repairs.repair_of(self.opened, keep)


class Why(Endpoint):
    @operation("Say why a sum has its amount", query=WhyQuery, returns=WhySerializer)
    def get(self, query: Values) -> why.Why:
        return why.why(self.opened, **query)


class Preview(Endpoint):
    @operation("Work out what edits would do; saves nothing", body=TrialSerializer, returns=PreviewSerializer)
    def post(self, body: Values) -> previews.Preview:
        return previews.preview(
            self.access, edits=body["edits"], scenario=self.access.scenario(body.get("scenario"))
        )
