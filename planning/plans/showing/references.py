"""A reference beside the requests or a plan: its figure for each sum, and the change from it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property

import numpy as np
from django.utils.translation import gettext as _

from planning.common.numbers import format_number
from planning.common.snapshot import Snapshot
from planning.plans.rollups import Rollup
from planning.systems.figures import amount_text
from planning.systems.scope import Scope
from solver.model.amounts import ABSENT, decimal_text
from solver.model.arrays import Ints, Mask
from solver.model.policy import REQUESTED, Reference
from solver.model.system import Where
from solver.problem.selection import select

NO_REFERENCE = REQUESTED
"""As a choice: no reference can have this name."""
REFERENCE_FIELDS = ("reference", "change", "percent")
"""The columns that a reference adds to a table."""


@dataclass(frozen=True)
class Versus:
    """One sum against a reference, in steps. No figure is not a figure of 0."""

    figure: int | None = None
    change: int | None = None

    @classmethod
    def of(cls, figure: int | None, amount: int) -> "Versus":
        return cls() if figure is None and not amount else cls(figure, amount - (figure or 0))

    @property
    def share(self) -> Decimal | None:
        """The change as a share of the figure's size, so that a rise is above 0 from a negative one too."""
        return Decimal(self.change) / abs(self.figure) if self.figure and self.change is not None else None

    def document(self, decimals: int) -> dict[str, str | None]:
        """As programs get it."""
        return {
            "amount": amount_text(self.figure, decimals) or None,
            "change": amount_text(self.change, decimals) or None,
            "percent": None if self.share is None else decimal_text(round(self.share * 100, 4)),
        }

    @property
    def percent_text(self) -> str:
        if self.share is None:
            return _("new") if self.change else ""
        return format_number(self.share * 100, 1, signed=True) + "%"


@dataclass(frozen=True, eq=False)
class ReferenceColumn:
    """The change is that of the allocation where the roll-up has a plan, and else that of the request."""

    rollup: Rollup
    reference: Reference

    def __getitem__(self, row: int) -> Versus:
        rollup = self.rollup
        steps = int(rollup.reference(self.reference)[row])
        figure = None if steps == ABSENT else steps
        amount = int((rollup.requested if rollup.amounts is None else rollup.allocated)[row])
        if amount == ABSENT:
            return Versus(figure) if rollup.cell_counts[row] else Versus.of(figure, 0)
        return Versus() if figure is None and self.is_in_a_wider_entry[row] else Versus.of(figure, amount)

    def together(self, rows: Sequence[int]) -> Versus:
        parts = [self[row] for row in rows]
        figures = [part.figure for part in parts if part.figure is not None]
        changes = [part.change for part in parts if part.change is not None]
        return Versus(sum(figures) if figures else None, sum(changes) if changes else None)

    @cached_property
    def is_in_a_wider_entry(self) -> Mask:
        """A department has no figure in an income given by fund, and yet it is not new."""
        snapshot, wheres = self.rollup.snapshot, self.reference.where
        wide = wheres[~snapshot.names_leaves(wheres)]
        return self.rollup.sums(select(snapshot, wide).spread(np.ones(len(wide), np.int64))) > 0


def usual_reference(
    scope: Scope, references: Sequence[Reference], where: Where, axis: int, last_year: Reference | None = None
) -> Reference | None:
    """Last year, that which the shares follow, or else the first, of those with figures for the parts."""
    share = scope.whole.share if scope.whole.follows_share else None

    def fit(reference: Reference) -> tuple[bool, ...]:
        elements = reference.where[:, axis][scope.snapshot.under(where, reference.where)]
        is_followed = share is not None and share.by == reference.name
        return bool((elements != where[axis]).any()), len(elements) > 0, reference is last_year, is_followed

    return max(references, key=fit, default=None)


def chosen_reference(references: Sequence[Reference], name: str, usual: Reference | None) -> Reference | None:
    """A name that is no longer known gives way to the usual one, so that an open page keeps working."""
    return None if name == NO_REFERENCE else next((each for each in references if each.name == name), usual)


def reference_options(
    references: Sequence[Reference], name: str, chosen: Reference | None
) -> list[tuple[str, str, bool]]:
    """Each value, label and whether it is chosen. The usual one has no value until it is picked."""
    options = [
        ("" if each is chosen and each.name != name else each.name, each.name, each is chosen)
        for each in references
    ]
    return [*options, (NO_REFERENCE, _("None"), chosen is None)] if options else []


def undivided(snapshot: Snapshot, reference: Reference, where: Where, listed: Mapping[int, Ints]) -> int:
    """The total of the entries under `where` that lie in none of the lowest elements listed for an axis."""
    left_out = np.zeros(len(reference), bool)
    for axis, elements in listed.items():
        if len(elements):
            ends, entries = snapshot.dimensions[axis].ends, reference.where[:, axis]
            lowest = elements[np.append(elements[1:] >= ends[elements[:-1]], True)]
            before = np.searchsorted(lowest, entries, side="right") - 1
            left_out |= (before < 0) | (entries >= ends[lowest[before]])
    return int(reference.amount[left_out & snapshot.under(where, reference.where)].sum())
