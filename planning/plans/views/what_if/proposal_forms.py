"""The four ways to redistribute. Each form starts from the bounds as they are now, and gives a proposal."""

from decimal import Decimal
from functools import cached_property
from typing import Any

from django import forms
from django.http import QueryDict
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from planning.common.errors import Invalid, NotFound
from planning.common.forms import NumberField
from planning.plans.explaining.naming import spoken, whole_where
from planning.plans.reading import OpenPlan
from planning.plans.what_if import redistribution
from planning.plans.what_if.peers import peers_of
from planning.plans.what_if.redistribution import Proposal
from planning.systems import figures, snapshots
from planning.systems.figures import Field, Figure
from planning.systems.holds import holds_of
from planning.systems.keys import label, where_of
from solver.model.amounts import from_steps
from solver.model.system import SIDES


class Subject:
    """The figure that a dialog is about: its bounds today, and its amount in the plan."""

    def __init__(self, opened: OpenPlan, query: QueryDict) -> None:
        self.opened, self.access, self.scenario = opened, opened.access, opened.plan.scenario
        self.key, self.query = query.get("at", ""), query
        scope = self.access.scope(snapshots.snapshot_of(self.access.system, self.scenario))
        whole_where(scope, self.key)
        self.snapshot = scope.snapshot
        self.where = where_of(self.snapshot, self.key)
        self.label = label(self.snapshot, self.where)
        values = figures.read(self.snapshot, [Figure(self.key, side) for side in SIDES])
        self.bounds: dict[str, Decimal | None] = {
            side: Decimal(value) if value else None for side, value in zip(SIDES, values, strict=True)
        }
        self.hold = holds_of(self.access, self.scenario).get(self.key)
        self.side = query.get("side") or ("max" if values[1] or not values[0] else "min")
        if self.side not in SIDES:
            raise Invalid(_("Choose the minimum or the ceiling."))

    @cached_property
    def amount(self) -> Decimal | None:
        if not self.opened.plan.run.has_plan:
            return None
        frozen = self.opened.snapshot
        try:
            cells = frozen.under(where_of(frozen, self.key))
        except NotFound:
            return None
        return from_steps(int(self.opened.amounts[cells].sum()), frozen.decimals)

    def titled(self, title: Any) -> str:
        return f"{title} ({self.snapshot.unit})" if self.snapshot.unit else str(title)


class ProposalForm(forms.Form):
    title: Any
    previews_at_once = False

    def __init__(self, subject: Subject, data: QueryDict | None = None) -> None:
        super().__init__(data, auto_id="proposal-%s")
        self.subject = subject
        self.add_fields()

    @staticmethod
    def suits(subject: Subject) -> bool:
        return True

    def add_fields(self) -> None:
        pass

    def proposal(self) -> Proposal:
        raise NotImplementedError


class ChangeForm(ProposalForm):
    title = gettext_lazy("Change a limit")

    def add_fields(self) -> None:
        for side, value in self.subject.bounds.items():
            self.fields[side] = NumberField(
                label=self.subject.titled(Field(side).label), required=False, initial=value
            )
            self.fields[f"was_{side}"] = NumberField(widget=forms.HiddenInput, required=False, initial=value)
            self.fields[side].widget.attrs |= {
                "placeholder": _("None"),
                "autofocus": side == self.subject.side,
            }
        if suggested := self.subject.query.get("to"):
            self.initial[self.subject.side] = suggested
            self.previews_at_once = True

    def proposal(self) -> Proposal:
        """A bound that was left alone is not sent, so that somebody else's change of it stays."""
        typed, subject = self.cleaned_data, self.subject
        bounds: dict[str, Decimal | None] = {
            side: typed[side] for side in SIDES if typed[side] != typed[f"was_{side}"]
        }
        return redistribution.change_bounds(subject.access, subject.scenario, key=subject.key, bounds=bounds)


class MoveForm(ProposalForm):
    title = gettext_lazy("Move an amount")

    @staticmethod
    def suits(subject: Subject) -> bool:
        return subject.bounds[subject.side] is not None

    def add_fields(self) -> None:
        subject, name = self.subject, {"name": self.subject.label}
        self.fields["amount"] = NumberField(label=subject.titled(_("Amount")))
        self.fields["amount"].widget.attrs["autofocus"] = "search" not in subject.query
        self.fields["direction"] = forms.ChoiceField(
            label=_("Direction"),
            choices=[("in", _("To %(name)s, from") % name), ("out", _("From %(name)s, to") % name)],
            initial="in" if subject.side == "max" else "out",
        )
        # The total's key is empty, so each key is sent after a mark.
        self.fields["other"] = forms.RegexField(
            "^@",
            label=_("Other ceiling") if subject.side == "max" else _("Other minimum"),
            widget=forms.Select(choices=[] if self.is_bound else self._choices()),
        )

    def _choices(self) -> list[tuple[str, Any]]:
        subject = self.subject
        search = subject.query.get("search", "")
        peers, self.lists_all = peers_of(subject.snapshot, subject.where, subject.side, search)
        groups: dict[str, list[tuple[str, str]]] = {}
        for peer in peers:
            option = (f"@{peer.key}", f"{peer.label}: {spoken(peer.value, subject.snapshot.decimals)}")
            groups.setdefault(_("Beside it") if peer.is_sibling else _("Elsewhere"), []).append(option)
        return list(groups.items()) or [("", _("No other limit to choose"))]

    def proposal(self) -> Proposal:
        typed, subject = self.cleaned_data, self.subject
        own, other = Figure(subject.key, subject.side), Figure(typed["other"][1:], subject.side)
        source, target = (other, own) if typed["direction"] == "in" else (own, other)
        return redistribution.move_amount(
            subject.access, subject.scenario, source=source, target=target, amount=typed["amount"]
        )


class HoldForm(ProposalForm):
    title = gettext_lazy("Hold")

    def add_fields(self) -> None:
        amount = self.subject.amount
        self.fields["amount"] = NumberField(label=self.subject.titled(_("Hold it at")), initial=amount)
        self.previews_at_once = amount is not None and not self.subject.hold

    def proposal(self) -> Proposal:
        subject, amount = self.subject, self.cleaned_data["amount"]
        return redistribution.hold_figure(subject.access, subject.scenario, key=subject.key, amount=amount)


class ReleaseForm(ProposalForm):
    title = gettext_lazy("Release")
    previews_at_once = True

    @staticmethod
    def suits(subject: Subject) -> bool:
        return subject.hold is not None

    def proposal(self) -> Proposal:
        return redistribution.release_figure(self.subject.access, self.subject.scenario, key=self.subject.key)


FORMS: dict[str, type[ProposalForm]] = {
    "change": ChangeForm,
    "move": MoveForm,
    "hold": HoldForm,
    "release": ReleaseForm,
}
