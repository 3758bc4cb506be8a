"""The forms of one cost, plain or in tranches, and of one criterion."""

from typing import Any

from django import forms
from django.db import transaction
from django.http import QueryDict
from django.utils.translation import gettext as _

from planning.common.web import errors_on
from planning.systems import figures
from planning.systems.access import Access
from planning.systems.edits import Saved
from planning.systems.figures import UP_TO, Field, Figure
from planning.systems.forms.edits import EditsForm
from planning.systems.forms.structure import WEIGHT_HELP
from planning.systems.models import Criterion, Scenario
from planning.systems.structure.criteria import rename_criterion
from solver.model import capacity


class CostForm(EditsForm):
    """Each tranche has a value per unit (`rate0`, `rate1`…) and, unless it is the last, an end (`end0`…).

    Sending `add_tranche` or `remove_tranche` draws the form again with one more or one fewer.
    """

    def __init__(
        self,
        access: Access,
        scenario: Scenario | None,
        data: QueryDict | None,
        *,
        figure: Figure,
        is_new: bool,
    ) -> None:
        super().__init__(access, scenario, data)
        value = "" if is_new else figures.read(access.snapshot(scenario), [figure])[0]
        self.track("value", figure, value)
        self.has_values = bool(value)
        self.is_reshaped = "add_tranche" in self.data or "remove_tranche" in self.data
        tranches = [part.partition(UP_TO)[::2] for part in value.split("; ")]
        if self.sent is not None:
            tranches = [("", "")] * self._reshape(self.sent)
        self.count = len(tranches)
        readonly = not is_new and not self.is_editable()
        noun = _("Value per unit") if access.system.sense == "max" else _("Cost per unit")
        for number, (rate, end) in enumerate(tranches):
            self.add_number(f"rate{number}", rate, readonly=readonly, label=_("Then") if number else noun)
            if number < self.count - 1:
                label = _("Up to")
                self.add_number(f"end{number}", end, readonly=readonly, label=label)
        self.fields["rate0"].widget.attrs["autofocus"] = not is_new or self.is_reshaped

    def tranches(self) -> list[tuple[forms.BoundField, forms.BoundField | None]]:
        return [
            (self[f"rate{number}"], self[f"end{number}"] if number < self.count - 1 else None)
            for number in range(self.count)
        ]

    def clean(self) -> dict[str, Any]:
        names = [field.name for tranche in self.tranches() for field in tranche if field is not None]
        blank = [name for name in names if name in self.cleaned_data and self.cleaned_data[name] is None]
        if len(blank) < len(names) and not self.is_reshaped:
            for name in blank:
                self.add_error(name, _("Fill this in, or remove the tranche."))
        return self.cleaned_data

    def typed(self, name: str) -> str:
        number = super().typed
        if not number("rate0"):
            return ""
        return "; ".join(
            number(rate.name) + ("" if end is None else UP_TO + number(end.name))
            for rate, end in self.tranches()
        )

    def _reshape(self, sent: QueryDict) -> int:
        tranches: list[tuple[str, str]] = []
        while f"rate{len(tranches)}" in sent and len(tranches) < capacity.MAX_TRANCHES:
            tranches.append((str(sent[f"rate{len(tranches)}"]), str(sent.get(f"end{len(tranches)}", ""))))
        tranches = [
            tranche for number, tranche in enumerate(tranches) if str(number) != sent.get("remove_tranche")
        ]
        if "add_tranche" in sent or not tranches:
            tranches.append(("", ""))
        for number, tranche in enumerate(tranches):
            sent[f"rate{number}"], sent[f"end{number}"] = tranche
        return len(tranches)


class CriterionForm(EditsForm):
    """A scenario can change the weight, but not the name."""

    def __init__(
        self, access: Access, scenario: Scenario | None, data: QueryDict | None, *, criterion: Criterion
    ) -> None:
        super().__init__(access, scenario, data)
        self.criterion = criterion
        if scenario is None:
            self.fields["name"] = forms.CharField(
                label=_("Name"),
                initial=criterion.name,
                max_length=capacity.MAX_TEXT,
                show_hidden_initial=True,
            )
        figure = Figure("", Field.WEIGHT.value, criterion.name)
        [weight] = figures.read(access.snapshot(scenario), [figure])
        self.add_number("weight", weight, label=_("Weight"), help_text=WEIGHT_HELP)
        self.fields["weight"].widget.attrs["autofocus"] = True
        self.track("weight", figure, weight)

    @transaction.atomic
    def save(self) -> Saved | None:
        saved = super().save()
        if saved is not None and "name" in self.changed_data:
            with errors_on(self, "name"):
                rename_criterion(self.access, criterion_id=self.criterion.pk, name=self.cleaned_data["name"])
        transaction.set_rollback(bool(self.errors))
        return None if self.errors else saved
