"""The two forms of "one for each": which parts, then their figures."""

from typing import Any

from django import forms
from django.http import QueryDict
from django.utils.translation import gettext as _

import solver.model.system as arrays
from planning.common.forms import NumberField
from planning.common.numbers import format_number
from planning.common.snapshot import Snapshot
from planning.systems import figures
from planning.systems.access import Access
from planning.systems.browsing.levels import each_where, level_examples
from planning.systems.edits import Edit
from planning.systems.figures import Field, Figure
from planning.systems.forms.edits import EditsForm
from planning.systems.forms.pickers import WhereForm
from planning.systems.keys import keys_of, label
from planning.systems.models import Scenario
from solver.model.arrays import Ints
from solver.model.system import ANY, LIMIT_FIELDS, Where

MOST_PARTS = 50_000
MOST_TYPED = 200
"""Up to this many parts get a field each."""


class PartsForm(WhereForm):
    def __init__(self, snapshot: Snapshot, data: QueryDict | None, *, where: Where, costs: bool) -> None:
        super().__init__(snapshot, data, where=where)
        self.costs = costs
        kinds: list[tuple[str, Any]] = [(each.name, each.name) for each in snapshot.criteria]
        if not costs:
            kinds = [(field, Field(field).label) for field in dict.fromkeys(("max", *LIMIT_FIELDS))]
        self.fields["figure"] = forms.ChoiceField(
            choices=kinds, label=_("Criterion") if costs else _("Figure")
        )
        for axis, dimension in enumerate(snapshot.dimensions):
            self.fields[f"each{axis}"] = forms.TypedChoiceField(
                label=dimension.name, choices=_levels(dimension), coerce=int, required=False
            )

    def level_fields(self) -> list[forms.BoundField]:
        return [self[f"each{axis}"] for axis in range(len(self.snapshot.dimensions))]

    def clean(self) -> dict[str, Any]:
        if self.errors:
            return self.cleaned_data
        chosen = (self.cleaned_data[field.name] for field in self.level_fields())
        depths = [ANY if depth == "" else depth for depth in chosen]
        if all(depth == ANY for depth in depths):
            raise forms.ValidationError(_("Choose “Each” in at least one hierarchy."))
        self.wheres = each_where(self.snapshot, self.where, depths)
        if not len(self.wheres):
            raise forms.ValidationError(_("There is no line in that part."))
        if len(self.wheres) > MOST_PARTS:
            message = _("That makes %(count)s figures. Import a spreadsheet for more than %(most)s.")
            counts = {"count": format_number(len(self.wheres)), "most": format_number(MOST_PARTS)}
            raise forms.ValidationError(message % counts)
        return self.cleaned_data

    def figure(self, key: str) -> Figure:
        chosen = self.cleaned_data["figure"]
        return Figure(key, Field.COST.value, chosen) if self.costs else Figure(key, chosen)


class EachForm(EditsForm):
    def __init__(
        self, access: Access, scenario: Scenario | None, data: QueryDict | None, *, parts: PartsForm
    ) -> None:
        super().__init__(access, scenario, data)
        named = list(map(parts.figure, keys_of(parts.snapshot, parts.wheres)))
        values = dict(zip(named, figures.read(parts.snapshot, named), strict=True))
        self.count = len(named)
        self.open = {figure: value for figure, value in values.items() if not self.authority.denial(figure)}
        self.first_denial = next(
            (self.authority.denial(figure) for figure in named if figure not in self.open), None
        )
        self.fields["all"] = NumberField(label=_("The same for all"), required=self.count > MOST_TYPED)
        if any(self.open.values()):
            self.fields["replace"] = forms.BooleanField(
                label=_("Also replace figures already set"), required=False
            )
        if self.count <= MOST_TYPED:
            self.fields["all"].help_text = _("Fills those left empty above.")
            self._add_rows(parts.snapshot, parts.wheres, values)

    def rows(self) -> list[forms.BoundField]:
        return [self[name] for name in self.figures]

    def denied_count(self) -> int:
        return self.count - len(self.open)

    def typed(self, name: str) -> str:
        own, common = super().typed(name), super().typed("all")
        is_replaced = self.cleaned_data.get("replace") and own == self.cleaned_data[f"seen_{name}"]
        return common if common and (not own or is_replaced) else own

    def edits(self) -> list[Edit]:
        common, replaces = super().typed("all"), self.cleaned_data.get("replace")
        shown = set(self.figures.values())
        return super().edits() + [
            Edit(figure, common, value)
            for figure, value in self.open.items()
            if common and figure not in shown and (replaces or not value)
        ]

    def _add_rows(self, snapshot: Snapshot, wheres: Ints, values: dict[Figure, str]) -> None:
        """A row that was denied after it was shown stays, so that what was typed is refused, not dropped."""
        for where, (figure, value) in zip(wheres, values.items(), strict=True):
            name = f"at{figure.key}"
            if name in self.data or (figure in self.open and figures.UP_TO not in value):
                self.add_number(name, "" if figures.UP_TO in value else value, label=label(snapshot, where))
                self.track(name, figure, value)
        self.fields[next(iter(self.figures), "all")].widget.attrs["autofocus"] = True


def _levels(dimension: arrays.Dimension) -> list[tuple[Any, str]]:
    each = [
        (depth, _("Each: %(examples)s") % {"examples": names}) for depth, names in level_examples(dimension)
    ]
    return [("", _("All together")), *each]
