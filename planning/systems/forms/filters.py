"""The filters above lists."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from django import forms
from django.http import QueryDict
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from planning.common.errors import Invalid
from planning.common.snapshot import Snapshot
from planning.organisations.models import User, Via
from planning.systems.forms.pickers import WhereForm
from planning.systems.history.changes import ChangeFilter
from planning.systems.keys import key_of


def require_valid(form: forms.Form) -> None:
    for name in form.errors:
        message = _("The filter “%(name)s” has a value that is not there, or no longer.")
        raise Invalid(message % {"name": form[name].label})


def choice(label: str, blank: str, choices: Sequence[tuple[Any, Any]]) -> forms.ChoiceField:
    return forms.ChoiceField(label=label, choices=[("", blank), *choices], required=False)


class PartFilter(WhereForm):
    """Raises Invalid for a value that its page never offered."""

    search = forms.CharField(
        label=gettext_lazy("Find"),
        required=False,
        widget=forms.SearchInput({"placeholder": gettext_lazy("Type names or codes"), "autocomplete": "off"}),
    )

    def __init__(self, snapshot: Snapshot, query: QueryDict, **choices: forms.ChoiceField) -> None:
        super().__init__(snapshot, query, auto_id="filter_%s")
        self.fields.update(choices)
        self.choice_fields = [self[name] for name in choices]
        require_valid(self)
        self.under = key_of(snapshot, self.where)
        self.wanted = {name: self.cleaned_data[name] for name in ("search", *choices)} | {"under": self.under}
        self.is_set = any(self.wanted.values())


class HistoryFilter(forms.Form):
    def __init__(self, query: QueryDict, people: Iterable[User], kinds: Mapping[str, Any]) -> None:
        super().__init__(query, auto_id="filter_%s")
        day: dict[str, Any] = {"required": False, "widget": forms.DateInput({"type": "date"})}
        self.fields.update(
            person=choice(_("Person"), _("Anyone"), [(user.pk, str(user)) for user in people]),
            kind=choice(_("Kind"), _("Anything"), list(kinds.items())),
            via=choice(_("Way"), _("Any way"), Via.choices),
            since=forms.DateField(label=_("From"), **day),
            until=forms.DateField(label=_("To"), **day),
        )
        require_valid(self)

    def wanted(self, under: str = "") -> ChangeFilter:
        chosen = dict(self.cleaned_data)
        person = chosen.pop("person")
        return ChangeFilter(user_id=int(person) if person else None, under=under, **chosen)
