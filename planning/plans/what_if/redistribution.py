"""Redistribution: a proposed change of bounds, which is previewed, and then applied and solved."""

from collections.abc import Mapping
from dataclasses import dataclass
from decimal import Decimal

from django.db import transaction
from django.utils.translation import gettext as _

from planning.common.errors import Invalid
from planning.plans.models import Plan
from planning.plans.reading import plans_of
from planning.plans.solving import request_plan
from planning.systems import edits as editing
from planning.systems import figures, snapshots
from planning.systems.access import Access
from planning.systems.authority import Authority, Denial
from planning.systems.edits import Edit, Saved, apply_edits, check_edits
from planning.systems.figures import Field, Figure
from planning.systems.holds import holds_of, remember
from planning.systems.keys import label, where_of
from planning.systems.models import Hold, Scenario
from planning.systems.scenarios import LONGEST_NAME, create_scenario
from solver.model.amounts import EXACT, decimal_text
from solver.model.system import SIDES


@dataclass(frozen=True)
class Proposal:
    summary: str
    edits: list[Edit]
    """Each with `seen` set to the value it replaces."""
    hold: Hold | None = None
    """Not yet saved."""


@dataclass(frozen=True)
class Step:
    """One edit of a proposal, as the member may read it."""

    label: str
    edit: Edit
    denial: Denial | None


@dataclass(frozen=True)
class Applied:
    plan: Plan
    before: Plan | None
    """The last plan with amounts until now."""
    batch: str
    """For `undo`."""


def change_bounds(
    access: Access, scenario: Scenario | None, *, key: str, bounds: Mapping[str, Decimal | None]
) -> Proposal:
    """`bounds` has "min", "max" or both. None removes one."""
    name = _name(access, key)
    edits = _edits(access, scenario, {Figure(key, side): _text(value) for side, value in bounds.items()})
    if not edits:
        raise Invalid(_("These are the figures it has already. Type a new one."))
    if len(edits) > 1:
        return Proposal(_("Change the minimum and ceiling of %(name)s") % {"name": name}, edits)
    figure, value, _seen = edits[0]
    sentence = {
        ("min", True): _("Set the minimum of %(name)s to %(value)s"),
        ("max", True): _("Set the ceiling of %(name)s to %(value)s"),
        ("min", False): _("Remove the minimum of %(name)s"),
        ("max", False): _("Remove the ceiling of %(name)s"),
    }[figure.field, bool(value)]
    return Proposal(sentence % {"name": name, "value": figures.display(value)}, edits)


def move_amount(
    access: Access, scenario: Scenario | None, *, source: Figure, target: Figure, amount: Decimal
) -> Proposal:
    """Lowers one bound and raises another by the same amount."""
    if amount <= 0:
        raise Invalid(_("The amount to move must be above 0."))
    if source == target or source.field not in SIDES or target.field not in SIDES:
        raise Invalid(_("Choose two different limits."))
    check_edits(access, [Edit(figure, _text(amount)) for figure in (source, target)])
    names = {"source": _name(access, source.key), "target": _name(access, target.key)}
    giving, taking = figures.read(snapshots.snapshot_of(access.system, scenario), [source, target])
    if not giving or not taking:
        missing = _("%(name)s has no such limit, so nothing can be moved. Set one first.")
        raise Invalid(missing % {"name": names["target" if giving else "source"]})
    if 0 <= Decimal(giving) < amount:
        raise Invalid(
            _("%(source)s has only %(most)s to give.") % (names | {"most": figures.display(giving)})
        )
    values = {
        source: _text(EXACT.subtract(Decimal(giving), amount)),
        target: _text(EXACT.add(Decimal(taking), amount)),
    }
    summary = _("Move %(amount)s from %(source)s to %(target)s")
    return Proposal(
        summary % (names | {"amount": figures.display(_text(amount))}), _edits(access, scenario, values)
    )


def hold_figure(access: Access, scenario: Scenario | None, *, key: str, amount: Decimal) -> Proposal:
    """Sets both bounds to the amount. Holding again keeps the bounds from before the first hold."""
    bounds, value = [Figure(key, side) for side in SIDES], _text(amount)
    edits = _edits(access, scenario, dict.fromkeys(bounds, value))
    if not edits:
        raise Invalid(_("It is fixed at this amount already."))
    held = holds_of(access, scenario).get(key)
    whole = snapshots.snapshot_of(access.system, scenario)
    low, high = (held.min, held.max) if held else figures.read(whole, bounds)
    return Proposal(
        _("Hold %(name)s at %(value)s") % {"name": _name(access, key), "value": figures.display(value)},
        edits,
        Hold(system=access.system, key=key, amount=value, min=low, max=high),
    )


def release_figure(access: Access, scenario: Scenario | None, *, key: str) -> Proposal:
    name, held = _name(access, key), holds_of(access, scenario).get(key)
    if held is None:
        raise Invalid(_("%(name)s is not held.") % {"name": name})
    values = {Figure(key, Field.MIN): held.min, Figure(key, Field.MAX): held.max}
    return Proposal(_("Release %(name)s") % {"name": name}, _edits(access, scenario, values))


def steps_of(access: Access, scenario: Scenario | None, proposal: Proposal) -> list[Step]:
    authority = Authority(access, scenario)
    return [
        Step(_name(access, edit.figure.key), edit, authority.denial(edit.figure)) for edit in proposal.edits
    ]


def may_try(access: Access, proposal: Proposal) -> bool:
    """Whether the member could make the changes in a scenario of their own."""
    authority = Authority(access, Scenario(owner=access.member))
    return not any(authority.denial(edit.figure) for edit in proposal.edits)


@transaction.atomic
def apply_proposal(access: Access, *, proposal: Proposal, scenario: Scenario | None = None) -> Applied:
    """Saves and asks for a plan. Raises as `apply_edits` does."""
    # A note is shown with each changed figure, so it must not name the other one.
    saved = apply_edits(access, edits=proposal.edits, scenario=scenario, note=_("Redistributed"))
    if proposal.hold:
        remember(proposal.hold, scenario)
    return solve_saved(access, saved, scenario)


@transaction.atomic
def try_in_scenario(access: Access, *, proposal: Proposal, source: Scenario | None = None) -> Applied:
    """Applies it in a new scenario, named after it."""
    near = plans_of(access).last_solved(source)
    scenario = create_scenario(access, name=proposal.summary[:LONGEST_NAME], source=source)
    saved = apply_edits(access, edits=proposal.edits, scenario=scenario)
    if proposal.hold:
        remember(proposal.hold, scenario)
    return Applied(request_plan(access, scenario=scenario, near=near), near, saved.batch)


@transaction.atomic
def undo(access: Access, *, batch: str, scenario: Scenario | None, back_to: Plan | None = None) -> Applied:
    """Puts the figures back. Of equally good plans, the new one is the closest to `back_to`."""
    return solve_saved(access, editing.undo(access, batch=batch), scenario, near=back_to)


def solve_saved(access: Access, saved: Saved, scenario: Scenario | None, near: Plan | None = None) -> Applied:
    before = plans_of(access).last_solved(scenario)
    plan = request_plan(access, scenario=scenario, near=near)
    return Applied(plan, before, saved.batch)


def _edits(access: Access, scenario: Scenario | None, values: dict[Figure, str]) -> list[Edit]:
    """Those that change something."""
    checked = check_edits(access, [Edit(*pair) for pair in values.items()])
    present = figures.read(snapshots.snapshot_of(access.system, scenario), list(checked))
    pairs = zip(checked.items(), present, strict=True)
    return [Edit(figure, value, seen) for (figure, value), seen in pairs if value != seen]


def _name(access: Access, key: str) -> str:
    snapshot = access.snapshot()
    return label(snapshot, where_of(snapshot, key))


def _text(amount: Decimal | None) -> str:
    return "" if amount is None else decimal_text(amount)
