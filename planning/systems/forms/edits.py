"""The base of every form that changes figures: it remembers what the user saw, and reports collisions."""

from collections.abc import Mapping
from decimal import Decimal
from typing import Any, NamedTuple

from django import forms
from django.http import QueryDict
from django.utils.translation import gettext as _

from planning.common.errors import Forbidden, Invalid
from planning.common.forms import NumberField
from planning.systems.access import Access
from planning.systems.authority import Authority, Denial
from planning.systems.edits import Clash, Collision, Edit, Saved, apply_edits
from planning.systems.figures import Figure
from planning.systems.models import Scenario
from solver.model.amounts import decimal_text


class Denied(NamedTuple):
    denial: Denial
    figures: list[Figure]


class EditsForm(forms.Form):
    """Only what the user changed is sent on, so edits of different figures never collide."""

    def __init__(self, access: Access, scenario: Scenario | None, data: QueryDict | None) -> None:
        self.sent = None if data is None else data.copy()
        super().__init__(self.sent)
        self.access, self.scenario = access, scenario
        self.authority = Authority(access, scenario)
        self.figures: dict[str, Figure] = {}
        self.clashes: dict[str, Clash] = {}

    def track(self, name: str, figure: Figure, value: str) -> None:
        self.figures[name] = figure
        self.fields[f"seen_{name}"] = forms.CharField(initial=value, required=False, widget=forms.HiddenInput)

    def add_number(self, name: str, value: str, *, readonly: bool = False, **options: Any) -> None:
        field = self.fields[name] = NumberField(
            initial=Decimal(value) if value else None, required=False, **options
        )
        field.widget.attrs["readonly"] = readonly
        if self.sent is not None and "clear" in self.sent and not readonly:
            self.sent[name] = ""

    def typed(self, name: str) -> str:
        """A field's value in the fixed form of a figure."""
        number = self.cleaned_data[name]
        return "" if number is None else decimal_text(number)

    def edits(self) -> list[Edit]:
        given_up = self.data.get("keep", "").split()
        edits = (
            Edit(figure, self.typed(name), self.cleaned_data[f"seen_{name}"])
            for name, figure in self.figures.items()
            if name not in given_up
        )
        return [edit for edit in edits if edit.value != edit.seen]

    def denied(self) -> list[Denied]:
        by_denial: dict[Denial, list[Figure]] = {}
        for name, figure in self.figures.items():
            if denial := self.authority.denial(figure):
                # Nobody asks to be given a ceiling.
                is_worth_asking = figure.field != "max" or bool(self.fields[f"seen_{name}"].initial)
                by_denial.setdefault(denial, []).extend([figure] * is_worth_asking)
        return [Denied(*pair) for pair in by_denial.items()]

    def is_editable(self) -> bool:
        return not all(map(self.authority.denial, self.figures.values()))

    def save(self) -> Saved | None:
        """None where nothing could be saved; the form then says why."""
        if not self.is_valid():
            return None
        try:
            return apply_edits(self.access, edits=self.edits(), scenario=self.scenario)
        except Collision as collision:
            self._face({clash.figure: clash for clash in collision.clashes})
        except Invalid as error:
            self.add_error(None, str(error))
        except Forbidden as error:
            if not self.access.is_planner:
                raise
            self.add_error(None, str(error))
        return None

    def _face(self, clashes: Mapping[Figure, Clash]) -> None:
        """Having now seen the other value, the user may save over it."""
        assert self.sent is not None
        self.clashes = {name: clashes[figure] for name, figure in self.figures.items() if figure in clashes}
        for name, clash in self.clashes.items():
            self.sent[f"seen_{name}"] = clash.theirs
        self.add_error(None, _("Somebody else set a value first. Nothing is saved until you choose."))
