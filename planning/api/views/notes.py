"""Arithmetic in entries, the reasons for requests, and new lines."""

from django.utils.translation import gettext as _
from rest_framework import serializers

from planning.api.endpoint import Endpoint, Values, operation
from planning.api.fields import (
    Body,
    Exact,
    FigureValue,
    ScenarioChoice,
    WhereField,
    optional_text,
)
from planning.common.errors import Invalid
from planning.common.numbers import plain_format
from planning.plans import reasons
from planning.plans.round.branches import branch_of
from planning.systems.edits import Edit, apply_edits
from planning.systems.entering import read_entries
from planning.systems.figures import Figure, amount_text
from planning.systems.keys import labels_of
from planning.systems.notes import ReasonEdit, notes_of, set_reasons
from planning.systems.structure.new_lines import NewItem, add_line, remove_line
from planning.systems.structure.pickable import Choices, line_choices
from solver.model.system import AMOUNT_FIELDS


class NoteSerializer(serializers.Serializer):
    where = WhereField(source="key")
    reason = serializers.CharField()
    typed = serializers.CharField(help_text="The arithmetic behind the request, while it still gives it.")
    is_new = serializers.BooleanField(help_text="Whether a head added the line in this round.")


class TypedEntrySerializer(Body):
    where = WhereField(source="key")
    field = serializers.ChoiceField(AMOUNT_FIELDS, default="target")
    typed = serializers.CharField(allow_blank=True, help_text='Such as "1500", "=1200*12" or "+3%".')
    seen = FigureValue(required=False, help_text="The value you last read.")


class TypedEntriesSerializer(ScenarioChoice):
    entries = TypedEntrySerializer(many=True)


class WorkedOutSerializer(serializers.Serializer):
    where = WhereField(source="key")
    field = serializers.CharField()
    value = FigureValue()
    remark = serializers.CharField(help_text="What a percentage built on, and whether it was rounded.")


class EnteredSerializer(serializers.Serializer):
    changed = serializers.IntegerField()
    entries = WorkedOutSerializer(many=True)


class ReasonSerializer(Body):
    where = WhereField(source="key")
    reason = serializers.CharField(source="text", allow_blank=True, help_text="Empty removes it.")
    seen = optional_text(write_only=True, help_text="The reason you last read.")


class ReasonsSerializer(Body):
    reasons = ReasonSerializer(many=True)


class ReasonsSavedSerializer(serializers.Serializer):
    changed = serializers.IntegerField()


class MissingReasonSerializer(serializers.Serializer):
    where = WhereField(source="key")
    before = Exact()
    requested = Exact()
    against = serializers.CharField(help_text="The reference of `before`; empty for the start of the round.")


class ItemChoiceSerializer(serializers.Serializer):
    id = serializers.IntegerField()
    code = serializers.CharField()
    name = serializers.CharField()
    parent = serializers.IntegerField(source="parent_id", allow_null=True)  # type: ignore[assignment]


class LineChoicesSerializer(serializers.Serializer):
    dimension = serializers.IntegerField(source="dimension_id")
    name = serializers.CharField()
    items = ItemChoiceSerializer(many=True)
    parents = ItemChoiceSerializer(many=True, help_text="What a new item may go under.")
    takes_top_item = serializers.BooleanField()


class NewItemSerializer(Body):
    dimension = serializers.IntegerField(source="dimension_id")
    name = serializers.CharField()
    code = optional_text()
    parent = serializers.IntegerField(source="parent_id", required=False, allow_null=True)  # type: ignore[assignment]


class NewLineSerializer(Body):
    where = WhereField(source="key", help_text="Its items in every hierarchy that gets no new one.")
    new_items = NewItemSerializer(many=True, required=False, write_only=True)
    request = optional_text(write_only=True, help_text="A number or arithmetic.")
    reason = optional_text(write_only=True)


class LineSerializer(Body):
    where = WhereField(source="key")


class Notes(Endpoint):
    @operation(
        "List reasons, what was typed and new lines", query=ScenarioChoice, returns=NoteSerializer, paged=True
    )
    def get(self, query: Values) -> list[Values]:
        with plain_format():
            notes = notes_of(self.access, self.access.scenario(query.get("scenario")))
        return [{"key": key, **vars(notes[key])} for key in sorted(notes)]


class Entries(Endpoint):
    @operation(
        "Enter amounts as arithmetic, all or nothing", body=TypedEntriesSerializer, returns=EnteredSerializer
    )
    def post(self, body: Values) -> Values:
        self.access.require_planner()
        scenario = self.access.scenario(body.get("scenario"))
        typed = [
            Edit(Figure(each["key"], each["field"]), each["typed"], each.get("seen"))
            for each in body["entries"]
        ]
        if len({edit.figure for edit in typed}) < len(typed):
            raise Invalid(_("Two entries are for the same figure."))
        with plain_format():
            read = read_entries(self.access, typed, scenario)
        for figure, problem in read.problems.items():
            raise Invalid(f"{labels_of([figure.key], self.snapshot)[0]}: {problem}")
        saved = apply_edits(self.access, edits=read.edits, scenario=scenario, formulas=read.formulas)
        entries = [
            {**edit.figure._asdict(), "value": edit.value, "remark": read.remarks.get(edit.figure, "")}
            for edit in read.edits
        ]
        return {"changed": len(saved.values), "entries": entries}


class Reasons(Endpoint):
    @operation(
        "Give reasons for requests, all or nothing", body=ReasonsSerializer, returns=ReasonsSavedSerializer
    )
    def post(self, body: Values) -> Values:
        return {
            "changed": len(set_reasons(self.access, reasons=[ReasonEdit(**each) for each in body["reasons"]]))
        }


class MissingReasons(Endpoint):
    @operation(
        "List the requests of a branch that need a reason", returns=MissingReasonSerializer, paged=True
    )
    def get(self, branch_id: int) -> list[Values]:
        decimals = self.access.system.decimals
        return [
            each._asdict()
            | {name: amount_text(getattr(each, name), decimals) for name in ("before", "requested")}
            for each in reasons.missing_reasons(self.access, branch_of(self.access, branch_id))
        ]


class PlanReasons(Endpoint):
    @operation(
        "List a plan's reasons, as they were when it was submitted", returns=ReasonSerializer, paged=True
    )
    def get(self) -> list[Values]:
        return [{"key": key, "text": text} for key, text in sorted(reasons.reasons_of(self.opened).items())]


class LineChoices(Endpoint):
    @operation("List what a new line can be made of", returns=LineChoicesSerializer, paged=True)
    def get(self) -> list[Choices]:
        return line_choices(self.access)


class Lines(Endpoint):
    @operation(
        "Add a line, with new items if need be", body=NewLineSerializer, returns=NewLineSerializer, status=201
    )
    def post(self, body: Values) -> Values:
        picked = [int(pk) for pk in body.pop("key").split("-") if pk]
        new = [NewItem(**each) for each in body.pop("new_items", ())]
        with plain_format():
            key = add_line(self.access, items=[*picked, *new], **body)
        self.snapshot = self.access.snapshot()
        return {"key": key}


class RemoveLine(Endpoint):
    @operation("Remove a line that a head added in this round", body=LineSerializer)
    def post(self, body: Values) -> None:
        remove_line(self.access, key=body["key"])
