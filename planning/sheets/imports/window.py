"""A few rows of a sheet, with what each row and each column is read as."""

from collections.abc import Sequence
from itertools import islice
from typing import Any

from django.utils.translation import gettext as _

from planning.common.numbers import format_number
from planning.sheets.imports.choosing import is_there
from planning.sheets.parsing.header import Header
from planning.sheets.parsing.mapping import Mapping
from planning.sheets.parsing.reader import Reading
from planning.sheets.parsing.table import REASONS, Reason
from planning.sheets.reading.grid import Cell, Grid, cell_text, column_letter
from planning.sheets.reading.numbers import read_number
from planning.systems.figures import Field

_WINDOW = 15
_SHOWN_COLUMNS = 30
_REVERSIBLE = (Reason.TOTAL, Reason.SUM, Reason.DOUBTFUL, Reason.SKIPPED, Reason.NOTE)


def row_text(grid: Grid, row: int) -> str:
    return " · ".join(filter(None, grid.texts(row)))


def _uses(header: Header, mapping: Mapping) -> dict[int, str]:
    """What each column is read as."""
    uses = {header.find(entry.column): _("Filter") for entry in mapping.filters}
    for hierarchy in mapping.hierarchies:
        for depth, level in enumerate(hierarchy.levels, 1):
            if level.name_column:
                uses[header.find(level.name_column)] = _("Name")
            deep = len(hierarchy.levels) > 1
            uses[header.find(level.column)] = f"{hierarchy.name} {depth}" if deep else hierarchy.name
    uses |= {header.find(entry.column): _("Reference") for entry in mapping.references}
    uses |= {header.find(amount.column): str(Field(amount.role).label) for amount in mapping.amounts}
    if across := mapping.across:
        uses |= dict.fromkeys(header.columns_of(across), str(Field(across.role).label))
    return uses


def _cell_shown(cell: Cell, is_label: bool) -> str:
    """Numbers are grouped and cut to four places, as a spreadsheet program would show them."""
    number = read_number(cell, ".") if isinstance(cell, int | float) and not is_label else None
    if number is None or abs(number) >= 10**18:
        return cell_text(cell)[:80]
    return format_number(round(number, 4).normalize())


def window(
    header: Header, mapping: Mapping, reading: Reading | None, from_row: int, asked: Sequence[str] = ()
) -> dict[str, Any]:
    """`asked` are the columns that a question is about."""
    grid, uses = header.grid, _uses(header, mapping)
    uses |= {header.find(column): "" for column in asked if is_there(header, column)}
    start = from_row - 1 if from_row else max(header.row - 2, (mapping.first_row or 1) - 3)
    rows = range(len(grid.rows))[max(min(start, len(grid.rows) - _WINDOW), 0) :][:_WINDOW]
    filled = [
        at for at in range(grid.width) if at not in uses and any(grid.cell(row, at) != "" for row in rows)
    ]
    # In a wide sheet the columns that are read come first, or the amounts would be out of sight.
    amounts = {at for at, use in uses.items() if use in (*map(str, Field.labels), _("Reference"))}
    beside = {header.find(entry.column) for entry in mapping.references}
    leading = sorted(uses, key=lambda at: (at in beside, at not in amounts or bool(mapping.across), at))
    if not mapping.hierarchies and filled:
        leading.insert(0, filled.pop(0))
    columns = leading + filled if len(leading) + len(filled) > 6 else sorted(leading + filled)
    columns = list(islice(columns, _SHOWN_COLUMNS))

    labels = {at for at, use in uses.items() if use} - amounts

    def shown(row: int) -> dict[str, Any]:
        reason = Reason(reading.reasons[row]) if reading else Reason.HEADER if row == header.row else None
        return {
            "number": row + 1,
            "is_line": reason == Reason.LINE,
            "is_header": row == header.row,
            "reason": _(REASONS[reason]) if reason else "",
            "reversible": reason in _REVERSIBLE,
            "cells": [
                {
                    "text": _cell_shown(grid.cell(row, at), row <= header.row or at in labels),
                    "used": at in uses,
                    "amount": at in amounts,
                }
                for at in columns
            ],
        }

    return {
        "columns": [
            {
                "letter": column_letter(at),
                "title": header.titles[at],
                "use": uses.get(at, ""),
                "amount": at in amounts,
            }
            for at in columns
        ],
        "rows": [shown(row) for row in rows],
        "row_count": len(grid.rows),
        "first": rows.start + 1,
        "last": rows.stop,
        "previous": max(rows.start + 1 - _WINDOW, 1) if rows.start else None,
        "next": rows.stop + 1 if rows.stop < len(grid.rows) else None,
    }
