"""The forms of a reference: its name, the level at which it is shown, and its figures."""

from collections.abc import Iterable
from decimal import Decimal

from django import forms
from django.http import QueryDict
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from planning.common.forms import NumberField
from planning.common.web import errors_on
from planning.systems.access import Access
from planning.systems.browsing.levels import level_examples
from planning.systems.browsing.references import ENTRIES, LINES, TOTAL, AmountRow, Listed, usual_level
from planning.systems.figures import amount_text, display
from planning.systems.forms.filters import PartFilter
from planning.systems.forms.structure import name_field
from planning.systems.keys import checked_wheres, label
from planning.systems.references import ChangedMeanwhile, change_reference
from solver.errors import InputError
from solver.model.amounts import decimal_text, to_steps

_SEEN = "seen"


class NameForm(forms.Form):
    name = name_field(help_text=gettext_lazy("Such as “2026 budget”, “2025 actuals” or “2027 income”."))


def level_filter(listed: Listed, query: QueryDict) -> PartFilter:
    levels = [
        (dimension.name, [(f"{axis}.{depth}", f"{dimension.name}: {names}") for depth, names in examples])
        for axis, dimension in enumerate(listed.snapshot.dimensions)
        if (examples := level_examples(dimension))
    ]
    choices = [(ENTRIES, _("Its entries")), (TOTAL, _("The total")), (LINES, _("Each line")), *levels]
    sent = query.copy()
    sent["level"] = query.get("level") or usual_level(listed)
    return PartFilter(listed.snapshot, sent, level=forms.ChoiceField(label=_("Show"), choices=choices))


class AmountsForm(forms.Form):
    """A field for each row that is not a sum of entries. Only what the user changed is saved."""

    def __init__(self, listed: Listed, rows: Iterable[AmountRow], data: QueryDict | None) -> None:
        self.sent = None if data is None else data.copy()
        super().__init__(self.sent)
        self.listed, self.keys = listed, list[str]()
        snapshot = listed.snapshot
        # What was typed is saved even if its row has left the page since.
        sent = [name.removeprefix(_SEEN) for name in self.data if name.startswith(_SEEN)]
        self.rows = [(row, self._add(row) if row.key in sent or not row.parts else None) for row in rows]
        gone = [key for key in sent if key not in self.keys]
        for key, where in zip(gone, checked_wheres(snapshot, gone), strict=True):
            row = AmountRow(key, label(snapshot, where), {}, 0, 0)
            self.rows.append((row, self._add(row)))

    def _add(self, row: AmountRow) -> forms.BoundField:
        text = amount_text(row.amount, self.listed.snapshot.decimals)
        self.keys.append(row.key)
        self.fields[f"at{row.key}"] = NumberField(
            label=row.label, initial=Decimal(text) if text else None, required=False
        )
        self.fields[_SEEN + row.key] = forms.CharField(initial=text, required=False, widget=forms.HiddenInput)
        return self[f"at{row.key}"]

    def clean(self) -> None:
        for name in (f"at{key}" for key in self.keys):
            try:
                to_steps(self.cleaned_data.get(name) or Decimal(0), self.listed.snapshot.decimals)
            except InputError as error:
                self.add_error(name, str(error))

    def save(self, access: Access) -> int | None:
        """How many figures changed; None where nothing could be saved, and the form then says why."""
        if not self.is_valid():
            return None
        seen = {key: self.cleaned_data[_SEEN + key] for key in self.keys}
        amounts = {
            key: amount
            for key in self.keys
            if ("" if (amount := self.cleaned_data[f"at{key}"]) is None else decimal_text(amount))
            != seen[key]
        }
        with errors_on(self):
            try:
                change_reference(access, name=self.listed.name, amounts=amounts, seen=seen)
            except ChangedMeanwhile as clash:
                self._face(clash.theirs)
            else:
                return len(amounts)
        return None

    def _face(self, theirs: dict[str, str]) -> None:
        """Having now seen the other value, the user may save over it."""
        assert self.sent is not None
        for key, value in theirs.items():
            self.sent[_SEEN + key] = value
            message = _("Somebody has changed this to %(value)s meanwhile. Save again to keep yours.")
            self.add_error(f"at{key}", message % {"value": display(value) or _("nothing")})
