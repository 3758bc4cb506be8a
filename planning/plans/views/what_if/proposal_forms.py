"""The ways to redistribute. Each form starts from the bounds as they are now, and gives a proposal."""

from decimal import Decimal
from functools import cached_property
from typing import Any

from django import forms
from django.http import QueryDict
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from planning.common.errors import Invalid, NotFound
from planning.common.forms import NumberField
from planning.plans.explaining.naming import NamedBound, bounds_on, spoken, whole_where
from planning.plans.reading import OpenPlan
from planning.plans.what_if import redistribution
from planning.plans.what_if.moves import move_amount
from planning.plans.what_if.peers import peers_of
from planning.plans.what_if.redistribution import Proposal
from planning.systems import figures, snapshots
from planning.systems.figures import Field, Figure
from planning.systems.holds import holds_of
from planning.systems.keys import label, where_of
from planning.systems.policy import rule_text
from solver.model.amounts import from_steps
from solver.model.policy import Percent
from solver.model.system import ANY, SIDES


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

    @property
    def address(self) -> dict[str, str]:
        return {"at": self.key, "side": self.side}

    @cached_property
    def in_force(self) -> dict[str, NamedBound]:
        """By side, the tightest of its typed bound and those of the rules."""
        return bounds_on(redistribution.live_scope(self.access, self.scenario, {}), self.key)

    @property
    def movable_side(self) -> str | None:
        """The side, if a move can shift a typed bound there."""
        bound = self.in_force.get(self.side)
        return self.side if bound and not bound.rule and not self.hold else None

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


class RuleSubject:
    """The rule that a dialog is about, as it is today."""

    def __init__(self, opened: OpenPlan, query: QueryDict) -> None:
        self.access, self.scenario, self.query = opened.access, opened.plan.scenario, query
        self.label = query.get("rule", "")
        self.snapshot, self.rule = redistribution.rule_named(self.access, self.scenario, self.label)
        self.sentence = figures.display(rule_text(self.snapshot, self.rule), self.snapshot)
        self.address = {"rule": self.label}


class ProposalForm(forms.Form):
    title: Any
    previews_at_once = False

    def __init__(self, subject: Any, data: QueryDict | None = None) -> None:
        super().__init__(data, auto_id="proposal-%s")
        self.subject = subject
        self.add_fields()

    @staticmethod
    def suits(subject: Any) -> bool:
        return True

    def add_fields(self) -> None:
        pass

    def proposal(self) -> Proposal:
        raise NotImplementedError


class BoundsForm(ProposalForm):
    """A bound that was left alone is not sent, so that somebody else's change of it stays."""

    def add_bound(self, side: str, title: str, value: Decimal | None, *, is_first: bool) -> None:
        self.fields[side] = NumberField(label=title, required=False, initial=value)
        self.fields[f"was_{side}"] = NumberField(widget=forms.HiddenInput, required=False, initial=value)
        self.fields[side].widget.attrs |= {"placeholder": _("None"), "autofocus": is_first}
        if is_first and (suggested := self.subject.query.get("to")):
            self.initial[side] = suggested
            self.previews_at_once = True

    @property
    def changed_bounds(self) -> dict[str, Decimal | None]:
        typed = self.cleaned_data
        return {side: typed[side] for side in SIDES if typed.get(side) != typed.get(f"was_{side}")}


class ChangeForm(BoundsForm):
    title = gettext_lazy("Change a limit")

    def add_fields(self) -> None:
        subject = self.subject
        for side, value in subject.bounds.items():
            self.add_bound(side, subject.titled(Field(side).label), value, is_first=side == subject.side)

    def proposal(self) -> Proposal:
        subject, bounds = self.subject, self.changed_bounds
        return redistribution.change_bounds(subject.access, subject.scenario, key=subject.key, bounds=bounds)


class RuleForm(BoundsForm):
    title = gettext_lazy("Change the rule")

    def add_fields(self) -> None:
        rule, snapshot = self.subject.rule, self.subject.snapshot
        sides = [side for side in SIDES if getattr(rule, side) is not None]
        first = self.subject.query.get("side") or sides[0]
        for side in sides:
            title = _("At least") if side == "min" else _("At most")
            unit = "%" if isinstance(getattr(rule, side), Percent) else snapshot.unit
            value = redistribution.rule_bound(snapshot, rule, side)
            self.add_bound(side, f"{title} ({unit})" if unit else title, value, is_first=side == first)

    def proposal(self) -> Proposal:
        subject, bounds = self.subject, self.changed_bounds
        return redistribution.change_rule(subject.access, subject.scenario, name=subject.label, bounds=bounds)


class DropForm(ProposalForm):
    title = gettext_lazy("Drop the rule")
    previews_at_once = True

    def proposal(self) -> Proposal:
        return redistribution.drop_rule(self.subject.access, self.subject.scenario, name=self.subject.label)


class MoveForm(ProposalForm):
    title = gettext_lazy("Move an amount")

    @staticmethod
    def suits(subject: Subject) -> bool:
        return subject.movable_side is not None or max(subject.where, default=ANY) != ANY

    def add_fields(self) -> None:
        subject, name = self.subject, {"name": self.subject.label}
        side = subject.movable_side
        self.fields["amount"] = NumberField(label=subject.titled(_("Amount")))
        self.fields["amount"].widget.attrs["autofocus"] = "search" not in subject.query
        self.fields["direction"] = forms.ChoiceField(
            label=_("Direction"),
            choices=[("in", _("To %(name)s, from") % name), ("out", _("From %(name)s, to") % name)],
            initial="out" if side == "min" else "in",
        )
        # The total's key is empty, so each key is sent after a mark.
        self.fields["other"] = forms.RegexField(
            "^@",
            label={"max": _("Other ceiling"), "min": _("Other minimum")}.get(side or "", _("Other sum")),
            widget=forms.Select(choices=[] if self.is_bound else self._choices()),
        )
        if subject.access.member.is_admin:
            self.fields["holds_others"] = forms.BooleanField(label=_("Hold the others too"), required=False)

    def _choices(self) -> list[tuple[str, Any]]:
        subject = self.subject
        search = subject.query.get("search", "")
        peers, self.lists_all = peers_of(subject.snapshot, subject.where, subject.movable_side, search)
        groups: dict[str, list[tuple[str, str]]] = {}
        for peer in peers:
            value = "" if peer.value is None else f": {spoken(peer.value, subject.snapshot.decimals)}"
            option = (f"@{peer.key}", peer.label + value)
            groups.setdefault(_("Beside it") if peer.is_sibling else _("Elsewhere"), []).append(option)
        return list(groups.items()) or [("", _("Nothing else to choose"))]

    def proposal(self) -> Proposal:
        typed, subject = self.cleaned_data, self.subject
        own, other = Figure(subject.key, subject.side), Figure(typed["other"][1:], subject.side)
        source, target = (other, own) if typed["direction"] == "in" else (own, other)
        return move_amount(
            subject.access,
            subject.scenario,
            source=source,
            target=target,
            amount=typed["amount"],
            holds_others=typed.get("holds_others", False),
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
RULE_FORMS: dict[str, type[ProposalForm]] = {"change": RuleForm, "drop": DropForm}
