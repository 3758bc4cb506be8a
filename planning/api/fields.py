"""The API's vocabulary: exact numbers, `where`s and figures."""

import json
from collections.abc import Iterable, Mapping
from decimal import Decimal, InvalidOperation
from typing import Any

from django.utils.translation import gettext as _
from drf_spectacular.utils import extend_schema_field
from rest_framework import serializers

import solver
from planning.api.protocol import read_json
from planning.systems import keys
from planning.systems.edits import Edit
from planning.systems.figures import Field, Figure
from solver.formats.system_file.records import read_where
from solver.model import capacity
from solver.model.amounts import decimal_text
from solver.model.system import SIDES


def refuse_unknown(sent: Iterable[str], known: Iterable[str]) -> None:
    """So that a misspelt key is never silently passed over."""
    if unknown := sorted(set(sent) - set(known)):
        raise serializers.ValidationError({name: [_("There is no such key.")] for name in unknown})


def file_text(sent: Mapping[str, Any]) -> str:
    """Part of a body, for the system file's reader, which takes an exact number as a string too."""
    return json.dumps(sent, default=str)


class Body(serializers.Serializer):
    def to_internal_value(self, data: Any) -> Any:
        if isinstance(data, Mapping):
            refuse_unknown(data, self.fields)
        return super().to_internal_value(data)


@extend_schema_field({"type": "string", "format": "decimal"})
class Exact(serializers.Field):
    """Goes out as a string. Comes in as a string or a JSON number."""

    def to_representation(self, value: Decimal | str) -> str | None:
        return None if value == "" else decimal_text(Decimal(value))

    def to_internal_value(self, data: Any) -> Decimal:
        try:
            number = Decimal(str(data))
            capacity.check_value(number)
        except InvalidOperation:
            raise serializers.ValidationError(_("A number is needed.")) from None
        except solver.InputError as error:
            raise serializers.ValidationError(str(error)) from error
        return number


@extend_schema_field({"type": "string", "nullable": True})
class FigureValue(serializers.CharField):
    """A figure's text, with null for none."""

    def __init__(self, **options: Any) -> None:
        super().__init__(allow_null=True, allow_blank=True, **options)

    def to_representation(self, value: str) -> Any:
        return value or None

    def run_validation(self, data: Any = serializers.empty) -> str:
        if isinstance(data, dict):
            return file_text(data)
        return super().run_validation(str(data) if isinstance(data, Decimal) else data) or ""


@extend_schema_field({"type": "object", "additionalProperties": {"type": "string"}, "nullable": True})
class WhereField(serializers.Field):
    """A key inside, `{dimension: code}` outside; null where its elements are gone."""

    def to_representation(self, key: str) -> dict[str, str] | None:
        snapshot = self.context["view"].snapshot
        wheres, known = keys.wheres_of(snapshot, [key])
        return snapshot.codes_of(wheres[0]) if known[0] else None

    def to_internal_value(self, data: Any) -> str:
        snapshot = self.context["view"].snapshot
        try:
            return keys.key_of(snapshot, read_where(snapshot.dimensions, data))
        except solver.InputError as error:
            raise serializers.ValidationError(str(error)) from error


@extend_schema_field({"type": "string"})
class WhereParameter(WhereField):
    def __init__(self, **options: Any) -> None:
        super().__init__(default="", help_text='JSON, such as {"department": "HR"}.', **options)

    def to_internal_value(self, data: Any) -> str:
        try:
            where = read_json(data)
        except ValueError as error:
            raise serializers.ValidationError(_("JSON is needed: %(cause)s") % {"cause": error}) from error
        return super().to_internal_value(where)


def codes() -> serializers.DictField:
    """A `where` that is already in codes."""
    return serializers.DictField(child=serializers.CharField())


def optional_text(**options: Any) -> serializers.CharField:
    return serializers.CharField(required=False, allow_blank=True, **options)


def rule_name(source: str, **options: Any) -> serializers.CharField:
    help_text = "The rule that it comes from. A head is not given a name that speaks of another branch."
    return serializers.CharField(source=source, help_text=help_text, **options)


class FigureSerializer(Body):
    where = WhereField(source="key")
    field = serializers.ChoiceField(Field.choices)
    criterion = optional_text(help_text="For a cost or a weight, by default the first. For a rule, its name.")

    def validate(self, data: dict[str, Any]) -> dict[str, Any]:
        has_criterion = data["field"] in (Field.COST, Field.WEIGHT)
        first = self.context["view"].snapshot.criteria[0].name if has_criterion else ""
        figure = Figure(data.pop("key"), data.pop("field"), data.pop("criterion", "") or first)
        return {"figure": figure, **data}


class EditSerializer(FigureSerializer):
    value = FigureValue(
        help_text='A number; null clears it. A cost in tranches reads "5 up to 100; 2". A rule, less its '
        "name, or the share is its object of the system file, or that as JSON text."
    )
    seen = FigureValue(
        required=False, help_text="The value you last read. Left out, whatever is there is replaced."
    )


class BoundSerializer(serializers.Serializer):
    where = WhereField(source="key")
    label = serializers.CharField()  # type: ignore[assignment]
    side = serializers.ChoiceField(SIDES)
    bound = Exact(source="value")
    rule = rule_name("rule.title", allow_null=True)


class ScenarioChoice(Body):
    scenario = serializers.IntegerField(
        required=False, allow_null=True, help_text="By default the main system."
    )


class TrialSerializer(ScenarioChoice):
    edits = EditSerializer(many=True)

    def validate_edits(self, sent: list[dict[str, Any]]) -> list[Edit]:
        edits = [Edit(**edit) for edit in sent]
        places: dict[Figure, int] = {}
        for place, edit in enumerate(edits):
            first = places.setdefault(edit.figure, place)
            if edits[first].value != edit.value:
                message = _("This is the same figure as edits[%(first)s], with another value.")
                raise serializers.ValidationError({place: [message % {"first": first}]})
        return edits


class ErrorDetailSerializer(serializers.Serializer):
    code = serializers.CharField()
    message = serializers.CharField()
    details = serializers.ListField(child=serializers.DictField())


class ErrorSerializer(serializers.Serializer):
    error = ErrorDetailSerializer()


class ClashSerializer(serializers.Serializer):
    figure = FigureSerializer()
    yours = FigureValue()
    theirs = FigureValue()
    who = serializers.CharField()
    when = serializers.DateTimeField()
