"""What the wizard shows of a file under a mapping, as plain data that a worker can hand to a page."""

from dataclasses import replace
from itertools import islice
from typing import Any

import numpy as np
from django.utils.translation import gettext as _

from planning.common.numbers import format_number
from planning.sheets.exchange.reader import is_system_workbook
from planning.sheets.imports.choosing import complete, recall, with_names
from planning.sheets.imports.uploads import OpenUpload
from planning.sheets.models import Upload
from planning.sheets.parsing.columns import Labels
from planning.sheets.parsing.guessing.sections import find_sections
from planning.sheets.parsing.header import Header, find_header
from planning.sheets.parsing.mapping import Mapping, Question
from planning.sheets.parsing.reader import Reading
from planning.sheets.parsing.table import REASONS, Reason
from planning.sheets.reading.book import Book
from planning.sheets.reading.grid import Cell, Grid, cell_text, column_letter
from planning.sheets.reading.numbers import read_number
from planning.systems.figures import Field
from solver.errors import InputError
from solver.model.capacity import check_system

Data = dict[str, Any]

WINDOW = 15
_SHOWN_COLUMNS = 30
_LISTED_RUNS = 25
_FILTER_VALUES = 100
_REVERSIBLE = (Reason.TOTAL, Reason.SUM, Reason.DOUBTFUL, Reason.SKIPPED, Reason.NOTE)


def preview(opened: OpenUpload, *, chosen: Mapping | None, from_row: int = 0) -> Data:
    """Completes the mapping and keeps it with the upload. Raises InputError if the file cannot be opened."""
    try:
        book, problem = opened.book(chosen.encoding if chosen else ""), ""
    except InputError as error:
        if not chosen or not chosen.encoding:
            raise
        book, problem, chosen = opened.book(), str(error), replace(chosen, encoding="")
    if is_system_workbook(book):
        return {"is_system_workbook": True}
    remembered = None if chosen else recall(opened, book)
    mapping, trouble = _completed(opened, book, chosen or remembered or Mapping())
    header = find_header(book.sheet(mapping.sheet), mapping)
    mapping = with_names(mapping, header)
    Upload.objects.filter(pk=opened.upload.pk).update(mapping=mapping.to_json())
    reading, errors = (None, [trouble]) if trouble else _read(opened, mapping)
    return {
        "mapping": mapping.to_json(),
        "remembered": remembered is not None,
        "sheets": book.names,
        "delimited": header.grid.delimited,
        "columns": _columns(header),
        "sections": [vars(section) for section in find_sections(find_header(header.grid, Mapping()))[:12]],
        "filter_values": [_values(header, entry.column) for entry in mapping.filters],
        "window": _window(header, mapping, reading, from_row),
        "problems": [_problem(error) for error in errors] + [{"message": problem}] * bool(problem),
        "summary": reading and _summary(header.grid, reading),
    }


def _completed(opened: OpenUpload, book: Book, chosen: Mapping) -> tuple[Mapping, InputError | None]:
    """A header row or a range that leaves nothing to read is reported, and taken back."""
    try:
        return complete(opened, book, chosen), None
    except InputError as error:
        return complete(opened, book, replace(chosen, header_row=None, first_row=None, last_row=None)), error


def _read(opened: OpenUpload, mapping: Mapping) -> tuple[Reading | None, list[InputError]]:
    try:
        reading = opened.reading(mapping)
        check_system(reading.system)
    except InputError as error:
        return None, [error]
    return reading, list(reading.questions)


def _problem(error: InputError) -> Data:
    if not isinstance(error, Question):
        return {"message": str(error)}
    return {"message": str(error), "topic": error.topic, "rows": error.rows[:5000]}


def _columns(header: Header) -> list[Data]:
    grid = header.grid
    sample = range(header.row + 1, min(header.row + 500, len(grid.rows)))
    return [
        {"value": header.reference(column), "label": f"{header.title(column)[:50]} ({column_letter(column)})"}
        for column in range(min(grid.width, 1000))
        if header.titles[column] or any(cell != "" for cell in grid.column(column, sample))
    ]


def _values(header: Header, column: str) -> list[str]:
    """The commonest values of a column, to filter by."""
    labels = Labels.of(header.grid.column(header.find(column), range(header.row + 1, len(header.grid.rows))))
    common = np.argsort(-np.bincount(labels.index), kind="stable")[:_FILTER_VALUES]
    return sorted(filter(None, (labels.texts[position] for position in common.tolist())), key=str.casefold)


def _summary(grid: Grid, reading: Reading) -> Data:
    runs: dict[Reason, list[Data]] = {}
    for first, last, reason in reading.own.left_out():
        if len(listed := runs.setdefault(reason, [])) <= _LISTED_RUNS:
            listed.append({"first": first, "last": last, "text": row_text(grid, first - 1)[:120]})
    counts = np.bincount(reading.reasons).tolist()
    return {
        "totals": [
            {
                "label": Field(role).label.lower(),
                "amount": f"{total:f}",
                "places": None if role == "cost" else reading.system.decimals,
                "row": reading.total_row if role == "target" or len(reading.totals) == 1 else None,
            }
            for role, total in reading.totals.items()
        ]
        + [
            {
                "label": name,
                "amount": f"{total:f}",
                "places": reading.system.decimals,
                "row": reading.reference_rows[name],
            }
            for name, total in reading.reference_totals.items()
        ],
        "lines": reading.line_count,
        "cells": len(reading.system.cells),
        "left_out_count": len(reading.reasons) - reading.line_count,
        "left_out": [
            {
                "reason": _(REASONS[reason]),
                "count": counts[reason],
                "runs": listed[:_LISTED_RUNS],
                "more": len(listed) > _LISTED_RUNS,
            }
            for reason, listed in sorted(runs.items(), reverse=True)
        ],
        "notices": reading.notices,
    }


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
        first, last = sorted((header.find(across.first), header.find(across.last)))
        uses |= dict.fromkeys(range(first, last + 1), str(Field(across.role).label))
    return uses


def _cell_shown(cell: Cell, is_label: bool) -> str:
    """Numbers are grouped and cut to four places, as a spreadsheet program would show them."""
    number = read_number(cell, ".") if isinstance(cell, int | float) and not is_label else None
    if number is None or abs(number) >= 10**18:
        return cell_text(cell)[:80]
    return format_number(round(number, 4).normalize())


def _window(header: Header, mapping: Mapping, reading: Reading | None, from_row: int) -> Data:
    grid, uses = header.grid, _uses(header, mapping)
    start = from_row - 1 if from_row else max(header.row - 2, (mapping.first_row or 1) - 3)
    rows = range(len(grid.rows))[max(min(start, len(grid.rows) - WINDOW), 0) :][:WINDOW]
    filled = [
        at for at in range(grid.width) if at not in uses and any(grid.cell(row, at) != "" for row in rows)
    ]
    # In a wide sheet the columns that are read come first, or the amounts would be out of sight.
    amounts = {at for at, use in uses.items() if use in (*map(str, Field.labels), _("Reference"))}
    leading = sorted(uses, key=lambda at: (at not in amounts or bool(mapping.across), at))
    columns = leading + filled if len(uses) + len(filled) > 6 else sorted([*uses, *filled])
    columns = list(islice(columns, _SHOWN_COLUMNS))

    def shown(row: int) -> Data:
        reason = Reason(reading.reasons[row]) if reading else Reason.HEADER if row == header.row else None
        return {
            "number": row + 1,
            "is_line": reason == Reason.LINE,
            "is_header": row == header.row,
            "reason": _(REASONS[reason]) if reason else "",
            "reversible": reason in _REVERSIBLE,
            "cells": [
                {
                    "text": _cell_shown(grid.cell(row, at), row <= header.row or at in uses.keys() - amounts),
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
        "previous": max(rows.start + 1 - WINDOW, 1) if rows.start else None,
        "next": rows.stop + 1 if rows.stop < len(grid.rows) else None,
    }
