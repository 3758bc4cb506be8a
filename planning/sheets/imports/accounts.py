"""Where a file's money went: each sheet, each column of figures, the income and the rows left out."""

from collections import Counter
from contextlib import suppress
from dataclasses import replace
from decimal import Decimal
from typing import Any

from django.utils.translation import gettext as _

from planning.sheets.imports.choosing import has_income
from planning.sheets.imports.tree import leading_role
from planning.sheets.imports.uploads import OpenUpload
from planning.sheets.imports.window import row_text
from planning.sheets.parsing.elements import unused_code
from planning.sheets.parsing.guessing.figures import figure_columns
from planning.sheets.parsing.header import Header
from planning.sheets.parsing.mapping import Income, Mapping
from planning.sheets.parsing.reader import Reading, SheetReading
from planning.sheets.parsing.table import REASONS, Reason
from planning.sheets.reading.book import Book
from planning.sheets.reading.grid import column_letter
from planning.systems.figures import Field
from solver.errors import InputError

Data = dict[str, Any]

_LISTED_RUNS = 25
_MOST_FIGURES = 200


def text_of(amount: Decimal | None) -> str:
    return "" if amount is None else f"{amount:f}"


def summary(book: Book, mapping: Mapping, reading: Reading) -> Data:
    left_out = _left_out(book, reading)
    return {
        "total": _control_total(mapping, reading),
        "has_questions": bool(reading.questions),
        "lines": reading.line_count,
        "cells": len(reading.system.cells),
        "left_out_count": sum(group["count"] for group in left_out),
        "left_out": left_out,
        "notices": reading.notices,
        "unread_sheets": reading.unread_sheets,
    }


def _control_total(mapping: Mapping, reading: Reading) -> Data:
    """The total of the requests, or of what stands in for them, and what the file itself says of it."""
    places = reading.system.decimals
    if not mapping.roles:
        name, total = next(iter(reading.reference_totals.items()))
        return {
            "label": name,
            "amount": text_of(total),
            "places": places,
            "row": reading.reference_rows[name],
        }
    role = leading_role(mapping.roles) or "cost"
    # Without requests, the file is checked against its first column of amounts.
    is_checked = role in ("target", mapping.roles[0])
    checked = reading.sheets if is_checked else []
    return {
        "label": Field(role).label.lower(),
        "amount": text_of(reading.totals[role]),
        "places": None if role == "cost" else places,
        "row": reading.total_row if is_checked else None,
        "agreeing_sheets": sum(bool(sheet.total_row) for sheet in checked) if len(checked) > 1 else 0,
        "sheet_count": len(reading.sheets),
        "disagreements": [
            _disagreement(sheet) for sheet in checked if sheet.other_total and not sheet.total_row
        ],
    }


def _disagreement(sheet: SheetReading) -> Data:
    assert sheet.other_total
    row, printed = sheet.other_total
    return {"sheet": sheet.name, "row": row, "printed": text_of(printed), "read": text_of(sheet.total)}


def _left_out(book: Book, reading: Reading) -> list[Data]:
    runs: dict[Reason, list[Data]] = {}
    counts: Counter[Reason] = Counter()
    for sheet in reading.sheets:
        for first, last, reason in sheet.left_out():
            counts[reason] += last - first + 1
            if len(listed := runs.setdefault(reason, [])) <= _LISTED_RUNS:
                text = row_text(book.sheet(sheet.name), first - 1)[:120]
                listed.append({"sheet": sheet.name, "first": first, "last": last, "text": text})
    return [
        {
            "key": f"reason-{reason:d}",
            "reason": _(REASONS[reason]),
            "count": counts[reason],
            "runs": listed[:_LISTED_RUNS],
            "more": len(listed) > _LISTED_RUNS,
        }
        for reason, listed in sorted(runs.items(), reverse=True)
    ]


def sheets(book: Book, mapping: Mapping, reading: Reading | None) -> list[Data]:
    chosen = {part.sheet for part in mapping.parts}
    read = {sheet.name: sheet for sheet in reading.sheets} if reading else {}
    return [
        {
            "name": name,
            "is_read": name in chosen,
            "is_income": mapping.income is not None and mapping.income.sheet == name,
            "is_hidden": name in book.hidden,
            "total": text_of(read[name].total) if name in read else "",
            "row": read[name].total_row if name in read else None,
        }
        for name in book.names
    ]


def figures(book: Book, header: Header, mapping: Mapping, reading: Reading | None) -> list[Data]:
    """Every column of figures, and any other that has been given a role."""
    listed: dict[int, Data] = {}

    def entry(place: int) -> Data:
        blank = {"column": header.reference(place), "letter": column_letter(place), "role": "", "total": ""}
        return listed.setdefault(place, blank | {"title": header.title(place)})

    with suppress(InputError):
        for found in figure_columns(book, mapping, reading)[:_MOST_FIGURES]:
            entry(header.find(f"${found.letter}")).update(title=found.title, total=text_of(found.total))
    if across := mapping.across:
        for place in listed.keys() & header.columns_of(across):
            entry(place)["role"] = "across"
    for amount in mapping.amounts:
        entry(header.find(amount.column))["role"] = amount.role
        if reading:
            entry(header.find(amount.column))["total"] = text_of(reading.totals[amount.role])
    for reference in mapping.references:
        entry(header.find(reference.column)).update(_reference(reference.name, reading))
    return [listed[place] for place in sorted(listed)]


def _reference(name: str, reading: Reading | None) -> Data:
    if reading is None:
        return {"role": "reference", "name": name}
    total = text_of(reading.reference_totals.get(name))
    return {"role": "reference", "name": name, "total": total, "row": reading.reference_rows.get(name)}


def versions(header: Header, mapping: Mapping, reading: Reading | None) -> list[Data]:
    return [
        {"title": header.title(header.find(entry.column)), "value": entry.value}
        | _reference(entry.name, reading)
        for entry in mapping.versions
    ]


def income(opened: OpenUpload, header: Header, mapping: Mapping, reading: Reading | None) -> Data | None:
    if not has_income(mapping):
        return None
    chosen = mapping.income or Income("")
    name = chosen.name
    if reading and not name:
        # Only a reference is added up.
        name = unused_code("Income", set(mapping.reference_names))
        try:
            reading = opened.reading(replace(mapping, income=replace(chosen, name=name)))
        except InputError:
            reading = None
    return _reference(name, reading) | {
        "name": chosen.name,
        "role": "reference" if chosen.name else "",
        "source": _income_source(header, mapping, chosen),
        "is_sheet": bool(chosen.sheet),
    }


def _income_source(header: Header, mapping: Mapping, chosen: Income) -> str:
    if chosen.only:
        column, values = header.title(header.find(chosen.only.column)), ", ".join(chosen.only.values)
        return _("Rows where %(column)s is %(values)s") % {"column": column, "values": values}
    if chosen.sheet:
        return _("The sheet “%(sheet)s”") % {"sheet": chosen.sheet}
    if mapping.spending_sign:
        return _("The negative amounts") if mapping.spending_sign > 0 else _("The positive amounts")
    if mapping.other_sheets or len(mapping.income_rows) > 3:
        return _("Several runs of rows")
    return _("Rows %(rows)s") % {"rows": ", ".join(f"{first}–{last}" for first, last in mapping.income_rows)}
