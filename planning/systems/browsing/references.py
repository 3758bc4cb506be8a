"""A system's references as a member sees them, and one reference's figures at any level."""

from dataclasses import dataclass

import numpy as np
from django.utils.translation import gettext as _

from planning.common.errors import NotFound
from planning.common.paging import Rows
from planning.common.snapshot import Snapshot
from planning.systems.access import Access
from planning.systems.browsing.searching import general_first, matching
from planning.systems.keys import key_of, keys_of, label
from planning.systems.last_year import last_year
from solver.model.amounts import ABSENT
from solver.model.arrays import Ints, distinct_rows, find_rows
from solver.model.policy import Reference
from solver.model.system import ANY, Where
from solver.problem.selection import select

ENTRIES, LINES, TOTAL = "entries", "lines", "total"
"""With "AXIS.DEPTH" for a level of one dimension, the ways in which a reference is shown."""


@dataclass(frozen=True)
class Listed:
    id: int
    snapshot: Snapshot
    reference: Reference
    is_last_year: bool

    @property
    def name(self) -> str:
        return self.reference.name

    @property
    def total(self) -> int:
        return int(self.reference.amount.sum()) if len(self.reference) else ABSENT

    @property
    def count(self) -> int:
        return len(self.reference)

    @property
    def hierarchies(self) -> list[str]:
        """Those by which it is split."""
        named = (self.reference.where != ANY).any(axis=0)
        return [self.snapshot.dimensions[axis].name for axis in np.flatnonzero(named)]

    @property
    def rules(self) -> list[str]:
        return [rule.name for rule in self.snapshot.rules if self.name in rule.of]

    @property
    def is_shared_by(self) -> bool:
        return self.snapshot.share is not None and self.snapshot.share.by == self.name


@dataclass(frozen=True)
class AmountRow:
    key: str
    label: str
    where: dict[str, str]
    amount: int
    """Steps, or ABSENT."""
    parts: int
    """How many entries add up to it; 0 where it is an entry itself, or has none."""


@dataclass(frozen=True)
class Amounts:
    rows: Rows[AmountRow]
    elsewhere: int | None
    """The total of the entries that no sum of the level holds, if there are any."""


def list_references(access: Access) -> list[Listed]:
    """A head gets those that have a figure in their branches."""
    snapshot = access.snapshot()
    ids = dict(access.system.references.values_list("name", "pk"))
    last = last_year(access.system, snapshot.references)
    return [
        Listed(ids[each.name], snapshot, each, each is last)
        for each in snapshot.references
        if each.name in ids
    ]


def find_reference(access: Access, reference_id: int) -> Listed:
    for listed in list_references(access):
        if listed.id == reference_id:
            return listed
    raise NotFound(_("There is no such reference. It may have been deleted."))


def usual_level(listed: Listed) -> str:
    """The level that holds all of its entries, so that the elements without one are seen too."""
    wheres, dimensions = listed.reference.where, listed.snapshot.dimensions
    if not len(wheres):
        return "0.0" if dimensions else TOTAL
    axes = np.flatnonzero((wheres != ANY).any(axis=0))
    if len(axes) == 1:
        level = f"{axes[0]}.{dimensions[axes[0]].depths[wheres[:, axes[0]]].max()}"
        if (find_rows(_sums(listed.snapshot, level, listed.snapshot.everything), wheres) >= 0).all():
            return level
    return ENTRIES if len(axes) else TOTAL


def list_amounts(listed: Listed, *, level: str = ENTRIES, within: Where, search: str = "") -> Amounts:
    snapshot, reference = listed.snapshot, listed.reference
    elsewhere = None
    if level == ENTRIES:
        wheres, amounts, parts = reference.where, reference.amount, np.zeros(len(reference), np.int64)
    else:
        wheres = _sums(snapshot, level, within)
        held = select(snapshot, wheres, among=reference.where)
        amounts = np.where(held.sizes > 0, held.sums(reference.amount), ABSENT)
        parts = np.where(held.sizes == (find_rows(reference.where, wheres) >= 0), 0, held.sizes)
        others = snapshot.under(within, reference.where) & (held.spread(np.ones(len(wheres), np.int64)) == 0)
        elsewhere = int(reference.amount[others].sum()) if others.any() else None
    found = np.flatnonzero(matching(snapshot, wheres, search=search, under=key_of(snapshot, within)))

    def build(rows: Ints) -> list[AmountRow]:
        return [
            AmountRow(
                key, label(snapshot, where), snapshot.codes_of(where), int(amounts[row]), int(parts[row])
            )
            for key, where, row in zip(keys_of(snapshot, wheres[rows]), wheres[rows], rows, strict=True)
        ]

    return Amounts(Rows(general_first(snapshot, wheres, found), build), elsewhere)


def _sums(snapshot: Snapshot, level: str, within: Where) -> Ints:
    """A level has all of its elements, with or without lines: a fund may have income and no spending."""
    if level == LINES:
        return snapshot.cells[snapshot.under(within)]
    if level == TOTAL:
        return np.array([within], np.int32)
    axis, depth = map(int, level.split("."))
    dimension, top = snapshot.dimensions[axis], within[axis]
    leaves = dimension.leaves
    if top != ANY:
        leaves = leaves[(leaves >= top) & (leaves < dimension.ends[top])]
    above = dimension.ancestors_at(depth)[leaves]
    wheres = np.tile(np.array(within, np.int32), (len(leaves), 1))
    wheres[:, axis] = np.maximum(np.where(above == ANY, leaves, above), top)
    return distinct_rows(wheres)
