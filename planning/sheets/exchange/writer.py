"""A system, or one branch of it, as a workbook."""

from collections.abc import Callable, Iterator

import numpy as np

from planning.common.snapshot import Snapshot
from planning.sheets.exchange import layout
from planning.sheets.exchange.layout import Branch
from planning.sheets.writing.labels import amount, batches, label_columns, labels_of
from planning.sheets.writing.workbook import Column, Kind, Value, Workbook
from solver.model.amounts import ABSENT
from solver.model.arrays import Ints, find_rows

_NOTES = (
    "Edit this workbook and import it again. Keep the names of the sheets and their header rows.",
    "Elements: the hierarchies. An element keeps its code when you rename or move it.",
    "Lines: one row for each combination that can be funded. An empty figure is no limit; 0 is a limit.",
    "Limits: bounds and requests on sums. An empty code stands for all of that dimension.",
    "Costs: values per unit. Rows with tranche 1, 2, 3… value one sum in parts, each up to its amount.",
    "Columns in grey only show names, and are not read. Figures of more than 15 digits are kept as text.",
)
_LIMIT_COLUMNS = [
    Column(title, "number" if key == "priority" else "amount", 18)
    for key, title in layout.LIMIT_FIELDS.items()
]


def write_system(
    snapshot: Snapshot, branch: Branch | None = None, progress: Callable[[float], None] = lambda share: None
) -> bytes:
    """With `branch`, the system must already be cut down to it."""
    book = Workbook(snapshot.decimals)
    book.facts(layout.ABOUT, layout.MARK, _facts(snapshot, branch), _NOTES)
    cells = snapshot.limits.where[:0] if snapshot.listed_cells is None else snapshot.listed_cells
    own_limits = find_rows(snapshot.limits.where, cells)
    others = np.setdiff1d(np.arange(len(snapshot.limits)), own_limits)
    columns = label_columns(snapshot)
    book.table(layout.LINES, columns + _LIMIT_COLUMNS, _limits(snapshot, cells, own_limits, progress))
    book.table(
        layout.LIMITS, columns + _LIMIT_COLUMNS, _limits(snapshot, snapshot.limits.where[others], others)
    )
    kinds: tuple[Kind, ...] = ("text", "number", "number", "amount")
    cost_columns = [
        Column(title, kind, 16) for title, kind in zip(layout.COST_FIELDS.values(), kinds, strict=True)
    ]
    book.table(layout.COSTS, columns + cost_columns, _costs(snapshot))
    name, weight = layout.CRITERION_FIELDS.values()
    criteria = [(criterion.name, criterion.weight) for criterion in snapshot.criteria]
    book.table(layout.CRITERIA, [Column(name), Column(weight, "number")], criteria)
    book.table(
        layout.ELEMENTS,
        [Column(title, width=32) for title in layout.ELEMENT_FIELDS.values()],
        _elements(snapshot),
    )
    names = [(dimension.name,) for dimension in snapshot.dimensions]
    book.table(layout.DIMENSIONS, [Column(layout.DIMENSION_FIELDS["name"])], names)
    return book.close()


def _facts(snapshot: Snapshot, branch: Branch | None) -> Iterator[tuple[str, Value, Kind]]:
    yield "Name", snapshot.name, "text"
    if branch:
        yield "Branch dimension", branch.dimension, "text"
        yield "Branch code", branch.code, "text"
    yield "Unit", snapshot.unit, "text"
    yield "Decimals", snapshot.decimals, "number"
    yield "Goal", snapshot.goal, "text"
    yield "Sense", snapshot.sense, "text"
    yield "Cells", layout.EVERY if snapshot.listed_cells is None else layout.LISTED, "text"
    yield "Format", layout.FORMAT, "number"


def _limits(
    snapshot: Snapshot, wheres: Ints, rows: Ints, progress: Callable[[float], None] = lambda share: None
) -> Iterator[list[Value]]:
    """`rows` gives each where's limit, or -1."""
    limits = snapshot.limits
    amounts = [
        np.append(limits.amounts(field), ABSENT)[rows] for field in layout.LIMIT_FIELDS if field != "priority"
    ]
    priorities = [*(None if value == 1 else value for value in limits.priority.values), None]
    positions = np.append(limits.priority.index, -1)[rows]
    for batch in batches(len(wheres), progress):
        figures = zip(*(column[batch].tolist() for column in (*amounts, positions)), strict=True)
        for labels, (*steps, position) in zip(labels_of(snapshot, wheres[batch]), figures, strict=True):
            yield [*labels, *(amount(value, snapshot.decimals) for value in steps), priorities[position]]


def _costs(snapshot: Snapshot) -> Iterator[list[Value]]:
    costs = snapshot.costs
    for row, labels in enumerate(labels_of(snapshot, costs.where)):
        criterion = snapshot.criteria[costs.criterion[row]].name
        if row not in costs.tranches:
            yield [*labels, criterion, costs.value[row]]
        for number, tranche in enumerate(costs.tranches.get(row, ()), 1):
            yield [*labels, criterion, tranche.value, number, amount(tranche.up_to, snapshot.decimals)]


def _elements(snapshot: Snapshot) -> Iterator[list[Value]]:
    for dimension in snapshot.dimensions:
        for code, name, parent in zip(
            dimension.codes, dimension.names, dimension.parents.tolist(), strict=True
        ):
            yield [dimension.name, code, name, dimension.codes[parent] if parent >= 0 else None]
