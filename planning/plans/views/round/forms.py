"""The forms of the round, of change requests and of approval."""

from typing import Any

from django import forms
from django.db.models import QuerySet
from django.utils.translation import gettext_lazy as _

from planning.common.forms import NumberField
from planning.organisations.forms import RolesForm
from planning.organisations.models import Member
from planning.plans.round.appointing import Appointment
from planning.systems import snapshots
from planning.systems.forms.pickers import ElementField
from planning.systems.keys import ids_of
from planning.systems.models import Dimension
from solver.model.capacity import MAX_TEXT


def _remark(label: Any, **options: Any) -> forms.CharField:
    return forms.CharField(label=label, max_length=MAX_TEXT, widget=forms.Textarea({"rows": 3}), **options)


class CommentForm(forms.Form):
    comment = _remark(_("Comment (optional)"), required=False)

    def __init__(self, *args: Any, question: str = "", **options: Any) -> None:
        """A `question` has to be answered."""
        super().__init__(*args, **options)
        if question:
            self.fields["comment"] = _remark(question)
        self.fields["comment"].widget.attrs["autofocus"] = True


class DeadlineForm(forms.Form):
    deadline = forms.DateField(
        label=_("Last day to submit (optional)"),
        required=False,
        widget=forms.DateInput({"type": "date"}, "%Y-%m-%d"),
        help_text=_(
            "Heads who have not submitted are reminded a week before, a day before and the day after."
        ),
    )


class StartForm(DeadlineForm, CommentForm):
    pass


class HeadsForm(forms.Form):
    """A field for each branch, named by its element's id."""

    pasted = forms.CharField(
        label=_("Rows from a spreadsheet"),
        required=False,
        strip=False,
        widget=forms.Textarea({"rows": 5}),
        help_text=_("In each row, first a branch’s code or name, and last its head."),
    )

    def __init__(self, element_ids: list[int], *args: Any) -> None:
        super().__init__(*args)
        # What was sent counts, even if the level has gained or lost a branch since.
        sent = [name for name in self.data if name.isascii() and name.isdecimal() and len(name) < 19]
        for name in [*map(str, element_ids), *sent]:
            widget = forms.TextInput({"list": "members", "autocomplete": "off"})
            self.fields[name] = forms.CharField(required=False, widget=widget)

    @property
    def typed(self) -> list[Appointment]:
        return [
            Appointment(int(name), who) for name, who in self.cleaned_data.items() if who and name != "pasted"
        ]


class ApprovalForm(forms.Form):
    """Only the comment is drawn from this; the page fills the others in afresh each time."""

    comment = _remark(_("Comment (optional)"), required=False)
    seen_revision = forms.IntegerField(required=False)
    replaces = forms.IntegerField(required=False)
    has_noticed = forms.BooleanField(required=False)


class AskForm(forms.Form):
    value = NumberField(
        label=_("Change it to"),
        required=False,
        help_text=_("Leave it empty to ask for the figure to be removed."),
    )
    reason = _remark(_("Reason"))


class DecisionForm(forms.Form):
    comment = _remark(_("Comment"), required=False, help_text=_("The head reads this. Declining needs one."))
    decision = forms.ChoiceField(choices=[("accept", "accept"), ("decline", "decline")])
    seen = forms.CharField(required=False)


class BranchPicker(forms.Form):
    """A hierarchy, and an element of the one that is chosen."""

    def __init__(self, dimensions: dict[Dimension, str], *args: Any, reload: str, **options: Any) -> None:
        """`dimensions` has each one's words, and `reload` is the address that draws the form."""
        super().__init__(*args, **options)
        by_id = {str(dimension.pk): dimension for dimension in dimensions}
        self.chosen = by_id.get(str((self.data if self.is_bound else self.initial).get("dimension")))
        swap = {"hx-get": reload, "hx-target": "#picker", "hx-select": "#picker", "hx-swap": "outerHTML"}
        self.fields["dimension"] = forms.ChoiceField(
            label=_("Hierarchy"),
            required=False,
            choices=[("", _("None")), *((dimension.pk, words) for dimension, words in dimensions.items())],
            widget=forms.Select(swap),
        )
        if self.chosen:
            snapshot = snapshots.snapshot_of(self.chosen.system)
            self._elements = next(own for own in snapshot.dimensions if own.name == self.chosen.name)
            self.fields["element"] = ElementField(
                self._elements, blank=str(_("Choose…")), label=_("Branch"), required=True
            )

    @property
    def element_id(self) -> int:
        return int(ids_of(self._elements)[self.cleaned_data["element"]])


class InviteForm(BranchPicker, RolesForm):
    email = forms.EmailField(
        label=_("Mail address"), max_length=254, widget=forms.EmailInput({"autofocus": True})
    )

    def __init__(self, *args: Any, **options: Any) -> None:
        super().__init__(*args, **options)
        self.fields["dimension"].label = _("Head of a branch in (optional)")
        self.fields["roles"].required = self.chosen is None


class AssignForm(forms.Form):
    email = forms.EmailField(
        label=_("Or invite somebody new, by mail address"), max_length=254, required=False
    )

    def __init__(self, *args: Any, members: QuerySet[Member], **options: Any) -> None:
        super().__init__(*args, **options)
        self.fields["member"] = forms.ModelChoiceField(
            members, label=_("Head"), required=False, empty_label=_("Choose…")
        )

    def clean(self) -> None:
        if not self.errors and bool(self.cleaned_data["member"]) == bool(self.cleaned_data["email"]):
            self.add_error("member", _("Either choose a member, or give a mail address to invite."))
