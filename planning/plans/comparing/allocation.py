"""What two plans give to the parts of one sum. Their hierarchies and decimals may differ."""

from dataclasses import dataclass, field
from decimal import Decimal
from functools import cached_property

import numpy as np
from django.utils.translation import gettext as _

from planning.common.errors import NotFound
from planning.common.paging import Rows
from planning.common.snapshot import Snapshot
from planning.plans.comparing.effects import Outcome, Shift, Side, outcome_of
from planning.plans.reading import OpenPlan
from planning.plans.rollups import along, children
from planning.plans.showing.references import (
    ReferenceColumn,
    Versus,
    chosen_reference,
    undivided,
    usual_reference,
)
from planning.systems.diff import paired_axes
from planning.systems.keys import elements_of, ids_of, key_of, keys_of, labels_of, where_of
from solver.model.amounts import EXACT, from_steps
from solver.model.arrays import Ints
from solver.model.exact import Exact, add_up, plus, times
from solver.model.policy import Reference
from solver.model.system import ANY, Where
from solver.problem.selection import sums


@dataclass(frozen=True)
class Part:
    shift: Shift
    note: str
    """How the element itself changed: added, removed or moved."""
    versus: Versus


@dataclass(frozen=True)
class Split:
    """A dimension that the sum can be divided by."""

    position: int
    name: str


@dataclass(frozen=True)
class Allocation:
    outcome: Outcome
    """Of the two plans as wholes."""
    total: Shift
    trails: list[list[tuple[str, str]]]
    """For each dimension that the sum names: the key and name of each step down to it."""
    splits: list[Split]
    split: Split | None
    """None where the sum has no parts."""
    parts: Rows[Part]
    """The largest change first."""
    undivided: Shift | None
    """What a plan gave to the sum before it had these parts."""
    reference: Reference | None = None
    """One of the second plan's. `versus` sets that plan's amounts against it, in its steps."""
    versus: Versus = field(default_factory=Versus)
    unlisted: int = 0
    """How much of the reference is in none of the parts."""


@dataclass(frozen=True, eq=False)
class _Children:
    """One plan's parts of the sum."""

    side: Side
    where: Where | None
    axis: int | None

    @cached_property
    def wheres(self) -> Ints:
        if self.where is None or self.axis is None:
            return np.empty((0, len(self.side.snapshot.dimensions)), np.int32)
        return children(self.side.snapshot, self.where, self.axis)

    @cached_property
    def ids(self) -> Ints:
        if self.axis is None:
            return np.empty(0, np.int64)
        return ids_of(self.side.snapshot.dimensions[self.axis])[self.wheres[:, self.axis]]

    def amounts(self, ids: Ints, decimals: int) -> Exact:
        """For each of `ids`, which rise."""
        own = sums(self.side.snapshot, self.side.amounts, self.wheres)
        scaled = times(own, 10 ** (decimals - self.side.snapshot.decimals))
        return add_up(np.searchsorted(ids, self.ids), scaled, len(ids))

    def details(self, ids: Ints) -> dict[int, tuple[str, str, Decimal | None]]:
        """The key, name and funded share of those of `ids` that are among these parts."""
        if self.axis is None:
            return {}
        snapshot, chosen = self.side.snapshot, np.isin(self.ids, ids)
        wheres = self.wheres[chosen]
        names = [snapshot.dimensions[self.axis].short_names[element] for element in wheres[:, self.axis]]
        details = zip(keys_of(snapshot, wheres), names, self.side.shares(wheres), strict=True)
        return dict(zip(self.ids[chosen].tolist(), details, strict=True))

    def against(self, reference: Reference | None, ids: Ints) -> dict[int, Versus]:
        """For those of `ids` that are parts of the sum in this plan, with lines or without."""
        if reference is None or self.where is None or self.axis is None:
            return {}
        elements = self._among(ids)
        column = ReferenceColumn(self.side.rollup(along(self.where, self.axis, elements)), reference)
        found = ids_of(self.side.snapshot.dimensions[self.axis])[elements]
        return {pk: column[row] for row, pk in enumerate(found.tolist())}

    def unlisted(self, reference: Reference | None, ids: Ints) -> int:
        if reference is None or self.where is None or self.axis is None:
            return 0
        return undivided(self.side.snapshot, reference, self.where, {self.axis: self._among(ids)})

    def _among(self, ids: Ints) -> Ints:
        assert self.where is not None and self.axis is not None
        dimension = self.side.snapshot.dimensions[self.axis]
        elements = dimension.children(self.where[self.axis])
        return elements[np.isin(ids_of(dimension)[elements], ids)]

    def parent_of(self, pk: int) -> int | None:
        """The parent's id, 0 at a root; None where the plan lacks the element."""
        if self.axis is None:
            return None
        dimension = self.side.snapshot.dimensions[self.axis]
        (element,) = elements_of(dimension, np.array([pk]))
        return None if element == ANY else int(np.append(ids_of(dimension), 0)[dimension.parents[element]])


def resolved(a: OpenPlan, b: OpenPlan, at: str) -> list[Where | None]:
    """The key's `where` in each plan. Raises NotFound where the member sees it in neither."""
    wheres: list[Where | None] = []
    missing = None
    for opened in (a, b):
        try:
            wheres.append(where_of(opened.snapshot, at))
        except NotFound as error:
            wheres.append(None)
            missing = error
    if missing and wheres == [None, None]:
        raise missing
    return wheres


def compare_allocation(
    a: OpenPlan, b: OpenPlan, at: str = "", by: int | None = None, beside: str = ""
) -> Allocation:
    """Both plans have amounts. `by` is a split's position; by default the first that has parts.

    `beside` is a reference's name, as `chosen_reference` takes it.
    """
    old, new = (Side(opened.result, opened.scope, opened.amounts) for opened in (a, b))
    then, now = resolved(a, b, at)
    candidates = {
        position: (_Children(old, then, earlier), _Children(new, now, later))
        for position, (earlier, later) in enumerate(paired_axes(old.snapshot, new.snapshot))
    }
    splits = [Split(position, name) for position, pair in candidates.items() if (name := _divisible(pair))]
    split = next((split for split in splits if split.position == by), next(iter(splits), None))
    outcome = outcome_of(old, new)
    (before, share_before), (after, share_after) = _total(old, then), _total(new, now)
    name = labels_of([at], new.snapshot, old.snapshot)[0]
    total = Shift(at, name, before, after, share_before, share_after)
    trails = _trails(new.snapshot, now) if now is not None else _trails(old.snapshot, then or ())
    reference, versus = None, Versus()
    if now and b.references:
        axis = split and candidates[split.position][1].axis
        usual = usual_reference(b.scope, b.references, now, axis or 0, b.last_year)
        reference = chosen_reference(b.references, beside, usual)
        if reference is not None:
            versus = ReferenceColumn(new.rollup(np.array([now], np.int32)), reference)[0]
    if split is None:
        nothing: Rows[Part] = Rows(np.arange(0), lambda rows: [])
        return Allocation(outcome, total, trails, [], None, nothing, None, reference, versus)
    earlier, later = candidates[split.position]
    parts, listed = _parts(earlier, later, outcome.decimals, reference)
    unlisted = later.unlisted(reference, np.union1d(earlier.ids, later.ids))
    rest = [EXACT.subtract(whole, part) for whole, part in zip((before, after), listed, strict=True)]
    rest_shift = Shift("", _("Not divided this way"), rest[0], rest[1]) if any(rest) else None
    return Allocation(outcome, total, trails, splits, split, parts, rest_shift, reference, versus, unlisted)


def _divisible(pair: tuple[_Children, _Children]) -> str:
    """The dimension's name, if the sum has parts along it in either plan."""
    for parts in reversed(pair):
        if parts.where is not None and parts.axis is not None:
            dimension = parts.side.snapshot.dimensions[parts.axis]
            if len(dimension.children(parts.where[parts.axis])):
                return dimension.name
    return ""


def _total(side: Side, where: Where | None) -> tuple[Decimal, Decimal | None]:
    if where is None:
        return Decimal(0), None
    share = side.shares(np.array([where], np.int32))[0]
    return side.decimal(int(side.amounts[side.snapshot.under(where)].sum())), share


def _parts(
    old: _Children, new: _Children, decimals: int, reference: Reference | None
) -> tuple[Rows[Part], list[Decimal]]:
    ids = np.union1d(old.ids, new.ids)
    before, after = old.amounts(ids, decimals), new.amounts(ids, decimals)
    order = np.argsort(-abs(plus(after, -before)), kind="stable")

    def page(rows: Ints) -> list[Part]:
        earlier, later = old.details(ids[rows]), new.details(ids[rows])
        beside, parts = new.against(reference, ids[rows]), []
        for row, pk in zip(rows, ids[rows].tolist(), strict=True):
            key, name, _share = later.get(pk) or earlier[pk]
            shares = (side[pk][2] if pk in side else None for side in (earlier, later))
            shift = Shift(
                key, name, from_steps(before[row], decimals), from_steps(after[row], decimals), *shares
            )
            note = "" if pk in earlier and pk in later else _note(old, new, pk, pk in later)
            parts.append(Part(shift, note, beside.get(pk, Versus())))
        return parts

    return Rows(order, page), [from_steps(sum(side.tolist()), decimals) for side in (before, after)]


def _note(old: _Children, new: _Children, pk: int, is_here_now: bool) -> str:
    then, now = old.parent_of(pk), new.parent_of(pk)
    if then is None or now is None:
        return _("new") if then is None else _("removed")
    if then == now:
        return ""
    return _("moved here") if is_here_now else _("moved away")


def _trails(snapshot: Snapshot, where: Where) -> list[list[tuple[str, str]]]:
    trails = []
    for axis, (dimension, element) in enumerate(zip(snapshot.dimensions, where, strict=True)):
        if element != ANY:
            path = [ANY, *dimension.path(element)]
            names = [dimension.name, *(dimension.short_names[step] for step in path[1:])]
            keys = [key_of(snapshot, step) for step in along(where, axis, np.array(path))]
            trails.append(list(zip(keys, names, strict=True)))
    return trails
