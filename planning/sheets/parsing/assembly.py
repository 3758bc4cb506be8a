"""The lines of a table as a system: repeated rows added up, rounded to steps, negative requests held."""

from decimal import Decimal

import numpy as np

from planning.common.snapshot import Snapshot
from planning.sheets.parsing.columns import PARTS, Figures, Labels, exact
from planning.sheets.parsing.elements import build_dimension, overlong_names
from planning.sheets.parsing.mapping import Role
from planning.sheets.parsing.rows.outline import Outline
from planning.sheets.parsing.table import Table
from planning.sheets.reading.grid import fold
from solver.errors import InputError
from solver.model.amounts import ABSENT, EXACT, MAX_STEPS, decimal_text, from_steps
from solver.model.arrays import Decimals, Ints, Mask, row_keys
from solver.model.policy import Reference
from solver.model.system import ANY, Costs, Dimension, Limits


def assemble(
    table: Table, outline: Outline | None, roles: list[Role], references: dict[str, Figures]
) -> tuple[Snapshot, dict[Role, Decimal]]:
    """The system, and the control total of each kind of amount. With no `roles`, it has only references."""
    mapping, rows = table.mapping, np.flatnonzero(table.lines)
    requests = table.given[rows] & ("target" in roles)
    dimensions, elements = _dimensions(table, outline, rows, requests)
    figures = list(table.figures.values()) if roles else []
    if mapping.across:
        dimension, periods = _across(table)
        line, column = np.nonzero(np.stack([entry.given[rows] for entry in figures], axis=1))
        keys = np.column_stack([elements[line], periods[column]])
        dimensions.append(dimension)
        steps, parts = (
            np.stack([getattr(entry, name)[rows] for entry in figures], axis=1)[line, column]
            for name in ("steps", "parts")
        )
        columns = [(steps, parts, np.ones(len(line), bool))]
    else:
        keys, columns = (
            elements,
            [(entry.steps[rows], entry.parts[rows], entry.given[rows]) for entry in figures],
        )
    _, firsts, groups = np.unique(row_keys(keys), return_index=True, return_inverse=True)
    where = keys[firsts].astype(np.int32)
    if repeated := len(keys) - len(where):
        table.notices.append(f"Amounts added to another with the same labels: {repeated:,}.")
    limits, costs, totals = Limits.blank(where), Costs.none(len(dimensions)), {}
    for role, (steps, parts, given) in zip(roles, columns, strict=True):
        steps, parts, given = _add_up(steps, parts, given, groups)
        totals[role] = exact(steps.sum(), parts.sum(), mapping.decimals)
        if role == "cost":
            costs = _costs(where[given], steps[given], parts[given], mapping.decimals)
        else:
            limits.amounts(role)[given] = rounded = _round(table, steps[given], parts[given])
            totals[role] = from_steps(rounded.sum(), mapping.decimals)
    _hold_negatives(table, limits)
    is_cell = np.all(
        [entry.is_leaf[column] for entry, column in zip(dimensions, where.T, strict=True)], axis=0
    )
    limits = limits.take(limits.is_set)
    system = Snapshot(
        tuple(dimensions), where[is_cell], limits, costs, decimals=mapping.decimals, goal="requests"
    )
    wheres = np.pad(elements, ((0, 0), (0, len(dimensions) - elements.shape[1])), constant_values=ANY)
    named = (_reference(table, name, column, rows, wheres) for name, column in references.items())
    return system.changed(references=tuple(named)), totals


def _reference(table: Table, name: str, figures: Figures, rows: Ints, wheres: Ints) -> Reference:
    given = figures.given[rows]
    rows, wheres = rows[given], wheres[given]
    _, firsts, groups = np.unique(row_keys(wheres), return_index=True, return_inverse=True)
    steps, parts, _given = _add_up(figures.steps[rows], figures.parts[rows], figures.given[rows], groups)
    return Reference(name, wheres[firsts].astype(np.int32), _round(table, steps, parts, f' of "{name}"'))


def _dimensions(
    table: Table, outline: Outline | None, rows: Ints, requests: Mask
) -> tuple[list[Dimension], Ints]:
    built = []
    for hierarchy, columns in zip(table.mapping.hierarchies, table.levels, strict=True):
        levels = []
        for level, column in zip(hierarchy.levels, columns, strict=True):
            names = table.labels[table.header.find(level.name_column)] if level.name_column else None
            for written in filter(None, (table.written[column], names)):
                table.notices += overlong_names(written, table.number(0))
            sources = outline.ancestors(rows) if outline and outline.column == column else []
            levels += [(_at(table.labels[column], at), names and _at(names, at)) for at in (*sources, rows)]
        built.append(build_dimension(hierarchy.name, levels, parents_hold_amounts=~requests))
    return [dimension for dimension, _ in built], np.stack([elements for _, elements in built], axis=1)


def _at(labels: Labels, rows: Ints) -> Labels:
    return labels.with_index(np.where(rows >= 0, labels.index[rows], 0))


def _across(table: Table) -> tuple[Dimension, Ints]:
    """Headers as elements. Where they repeat, the row above them gives their parents: years over quarters."""
    assert table.mapping.across
    header, columns = table.header, list(table.figures)
    titles = [header.own[column] or header.title(column) for column in columns]
    levels = [titles]
    if len(set(map(fold, titles))) < len(titles):
        levels.insert(0, [header.groups[column] for column in columns])
    labels = [(Labels.of(level), None) for level in levels]
    table.notices += overlong_names(Labels.of([max(titles, key=len)]), header.row + 1)
    dimension, elements = build_dimension(table.mapping.across.name, labels, parents_hold_amounts=False)
    if len(set(elements.tolist())) < len(elements):
        table.notices.append("Columns with the same header were added together.")
    return dimension, elements


def _add_up(steps: Ints, parts: Ints, given: Mask, groups: Ints) -> tuple[Ints, Ints, Mask]:
    if np.abs(steps).sum(dtype=np.float64) > MAX_STEPS:
        raise InputError("The amounts add up to more than can be held. Use fewer decimals.")
    sums = np.zeros((2, int(groups.max(initial=-1)) + 1), np.int64)
    np.add.at(sums[0], groups, steps)
    np.add.at(sums[1], groups, parts)
    return sums[0] + sums[1] // PARTS, sums[1] % PARTS, np.bincount(groups, given) > 0


def _round(table: Table, steps: Ints, parts: Ints, whose: str = "") -> Ints:
    """Rounds up the amounts with the largest remainders, as many as keep the total."""
    if not parts.any():
        return steps
    rounded = steps.copy()
    rounded[np.argsort(-parts, kind="stable")[: (int(parts.sum()) + PARTS // 2) // PARTS]] += 1
    step = decimal_text(from_steps(1, table.mapping.decimals))
    table.notices.append(
        f"Amounts{whose} rounded to steps of {step}, keeping their total: {np.count_nonzero(parts):,}."
    )
    return rounded


def _costs(where: Ints, steps: Ints, parts: Ints, decimals: int) -> Costs:
    pairs = zip(steps.tolist(), parts.tolist(), strict=True)
    values = Decimals.of(exact(whole, part, decimals).normalize(EXACT) for whole, part in pairs)
    return Costs(where, np.zeros(len(where), np.int32), values)


def _hold_negatives(table: Table, limits: Limits) -> None:
    negative = (limits.target < 0) & (limits.target != ABSENT)
    for bound in (limits.min, limits.max):
        open_sides = negative & (bound == ABSENT)
        bound[open_sides] = limits.target[open_sides]
    if negative.any():
        table.notices.append(
            f"A negative line is never cut: it is held at its amount. This file has {int(negative.sum()):,}."
        )
