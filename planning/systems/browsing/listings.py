"""A system's limits, costs and cells as filtered lists, holding only what the member may see."""

from dataclasses import dataclass

import numpy as np
from django.db import models
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from planning.common.paging import Rows
from planning.common.snapshot import Snapshot
from planning.systems import figures
from planning.systems.access import Access
from planning.systems.browsing.searching import general_first, matching
from planning.systems.figures import Field, Figure
from planning.systems.keys import keys_of, label, wheres_of
from planning.systems.models import Scenario
from solver.model import capacity
from solver.model.amounts import ABSENT
from solver.model.arrays import Ints, Mask, find_rows, row_keys
from solver.model.system import AMOUNT_FIELDS, ANY, LIMIT_FIELDS
from solver.problem.selection import select


class Only(models.TextChoices):
    MIN = "min", gettext_lazy("With a minimum")
    MAX = "max", gettext_lazy("With a ceiling")
    TARGET = "target", gettext_lazy("With a request")
    LOCKED = "locked", gettext_lazy("Locked")
    WARNED = "warned", gettext_lazy("With a warning")
    CHANGED = "changed", gettext_lazy("Changed in this scenario")


@dataclass(frozen=True)
class Shown:
    figure: Figure
    value: str
    base: str | None = None
    """The system's own value, where a scenario differs from it."""


@dataclass(frozen=True)
class LimitRow:
    key: str
    label: str
    kind: str
    """The dimensions it names: "department × fund"."""
    where: dict[str, str]
    figures: list[Shown]
    """Minimum, ceiling, requested and priority."""
    lock: str | None
    """The reason, where it is locked."""
    is_crossed: bool
    """Whether its minimum is above its ceiling."""
    is_empty: bool
    """Whether it selects no cell."""


@dataclass(frozen=True)
class LimitList:
    rows: Rows[LimitRow]
    count: int
    """Before filtering, like `warned`."""
    warned: int


@dataclass(frozen=True)
class CostRow:
    key: str
    label: str
    kind: str
    where: dict[str, str]
    cost: Shown
    is_empty: bool


@dataclass(frozen=True)
class CellRow:
    key: str
    names: list[str]
    where: dict[str, str]


def list_limits(
    access: Access, *, scenario: Scenario | None = None, search: str = "", under: str = "", only: str = ""
) -> LimitList:
    """`under` is a key; `only` is one of `Only`."""
    snapshot = access.snapshot(scenario)
    locks = dict(access.system.locks.values_list("key", "reason"))
    bases = _bases(access, scenario)
    changed = [figure.key for figure in bases if figure.field in LIMIT_FIELDS]
    snapshot = _with_rows(access, snapshot, [*locks, *changed])
    limits = snapshot.limits
    is_crossed = (limits.min > limits.max) & (limits.max != ABSENT)
    is_empty = _selects_nothing(snapshot, limits.where)
    kinds: dict[str, Mask] = {field: limits.amounts(field) != ABSENT for field in AMOUNT_FIELDS}
    kinds |= {Only.LOCKED: _among(snapshot, list(locks)), Only.CHANGED: _among(snapshot, changed)}
    listed = limits.is_set | kinds[Only.LOCKED] | kinds[Only.CHANGED]
    kinds[Only.WARNED] = listed & (is_crossed | is_empty)
    found = listed & kinds.get(only, listed) & matching(snapshot, limits.where, search=search, under=under)

    def build(rows: Ints) -> list[LimitRow]:
        part = snapshot.changed(limits=limits.take(rows))
        keys = keys_of(snapshot, part.limits.where)
        shown = _shown(part, [Figure(key, field) for key in keys for field in LIMIT_FIELDS], bases)
        return [
            LimitRow(
                key,
                *_described(snapshot, limits.where[row]),
                figures=shown[place * len(LIMIT_FIELDS) : (place + 1) * len(LIMIT_FIELDS)],
                lock=locks.get(key),
                is_crossed=bool(is_crossed[row]),
                is_empty=bool(is_empty[row]),
            )
            for place, (key, row) in enumerate(zip(keys, rows, strict=True))
        ]

    rows = Rows(general_first(snapshot, limits.where, np.flatnonzero(found)), build)
    return LimitList(rows, int(listed.sum()), int(kinds[Only.WARNED].sum()))


def list_costs(
    access: Access,
    *,
    scenario: Scenario | None = None,
    search: str = "",
    under: str = "",
    criterion: str = "",
    only: str = "",
) -> Rows[CostRow]:
    """`only` may be `Only.CHANGED`. A cost that a scenario clears stays in the list, with no value."""
    snapshot = access.snapshot(scenario)
    bases = _bases(access, scenario)
    changed = [figure for figure in bases if figure.field == Field.COST]
    positions = figures.criterion_positions(snapshot)
    wheres = wheres_of(snapshot, [figure.key for figure in changed])[0]
    named = np.column_stack([wheres, np.array([positions[each.criterion] for each in changed], np.int32)])
    if only != Only.CHANGED:
        own = np.column_stack([snapshot.costs.where, snapshot.costs.criterion])
        named = np.concatenate([own, named[find_rows(own, named) < 0]])
    wheres, criteria = named[:, :-1], named[:, -1]
    found = matching(snapshot, wheres, search=search, under=under)
    if criterion:
        found &= criteria == positions.get(criterion, -1)

    def build(rows: Ints) -> list[CostRow]:
        keys = zip(keys_of(snapshot, wheres[rows]), criteria[rows], strict=True)
        costs = [Figure(key, Field.COST.value, snapshot.criteria[position].name) for key, position in keys]
        empty = _selects_nothing(snapshot, wheres[rows]).tolist()
        return [
            CostRow(cost.figure.key, *_described(snapshot, wheres[row]), cost, is_empty)
            for row, cost, is_empty in zip(rows, _shown(snapshot, costs, bases), empty, strict=True)
        ]

    return Rows(general_first(snapshot, wheres, np.flatnonzero(found)), build)


def list_weights(access: Access, *, scenario: Scenario | None = None) -> list[Shown]:
    snapshot = access.snapshot(scenario)
    weights = [Figure("", Field.WEIGHT.value, criterion.name) for criterion in snapshot.criteria]
    return _shown(snapshot, weights, _bases(access, scenario))


def list_cells(access: Access, *, search: str = "", under: str = "") -> Rows[CellRow]:
    snapshot = access.snapshot()
    cells = snapshot.cells
    found = np.flatnonzero(matching(snapshot, cells, search=search, under=under))

    def build(rows: Ints) -> list[CellRow]:
        names = [dimension.distinct_names for dimension in snapshot.dimensions]
        return [
            CellRow(key, [names[axis][leaf] for axis, leaf in enumerate(cell)], snapshot.codes_of(cell))
            for key, cell in zip(keys_of(snapshot, cells[rows]), cells[rows], strict=True)
        ]

    return Rows(found if snapshot.listed_cells is None else found[np.argsort(row_keys(cells[found]))], build)


def _bases(access: Access, scenario: Scenario | None) -> dict[Figure, str]:
    """The system's own value of each visible figure that the scenario changes."""
    if scenario is None:
        return {}
    rows = scenario.overrides.values_list("key", "field", "criterion", "value")
    values = {Figure(*row[:3]): row[3] for row in rows}
    main = access.snapshot()
    criteria = {"", *figures.criterion_positions(main)}
    seen = _visible(access, main, [figure.key for figure in values])[1]
    return {
        figure: base
        for figure, base, is_seen in zip(values, figures.read(main, list(values)), seen, strict=True)
        if is_seen and figure.criterion in criteria and base != values[figure]
    }


def _visible(access: Access, snapshot: Snapshot, keys: list[str]) -> tuple[Ints, Mask]:
    """A head's snapshot also knows a fund's key, though the fund's own figures are not theirs."""
    wheres, known = wheres_of(snapshot, keys)
    if access.reads_everything:
        return wheres, known
    scope = access.scope(snapshot)
    return wheres, known & scope.sees(wheres)


def _with_rows(access: Access, snapshot: Snapshot, keys: list[str]) -> Snapshot:
    wheres, seen = _visible(access, snapshot, keys)
    return snapshot.with_limits({tuple(where): {} for where in wheres[seen].tolist()})


def _among(snapshot: Snapshot, keys: list[str]) -> Mask:
    wheres, known = wheres_of(snapshot, keys)
    marked = np.zeros(len(snapshot.limits) + 1, bool)
    marked[find_rows(snapshot.limits.where, wheres[known])] = True
    return marked[:-1]


def _selects_nothing(snapshot: Snapshot, wheres: Ints) -> Mask:
    has_cells = capacity.cell_count(snapshot) > 0
    if snapshot.listed_cells is None or not has_cells:
        return np.full(len(wheres), not has_cells)
    return select(snapshot, wheres).sizes == 0


def _shown(snapshot: Snapshot, named: list[Figure], bases: dict[Figure, str]) -> list[Shown]:
    values = zip(named, figures.read(snapshot, named), strict=True)
    return [Shown(figure, value, bases.get(figure)) for figure, value in values]


def _described(snapshot: Snapshot, where: Ints) -> tuple[str, str, dict[str, str]]:
    named = [each.name for each, element in zip(snapshot.dimensions, where, strict=True) if element != ANY]
    return label(snapshot, where), " × ".join(named) or _("everything"), snapshot.codes_of(where)
