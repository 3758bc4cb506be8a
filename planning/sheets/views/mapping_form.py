"""Between a mapping and the wizard's form, whose lists grow as columns are chosen."""

import re
from dataclasses import replace
from itertools import zip_longest
from typing import Any, get_args

from django.http import QueryDict
from django.utils.translation import gettext as _

from planning.common.errors import Invalid
from planning.sheets.parsing.mapping import (
    Across,
    Amount,
    Filter,
    Hierarchy,
    Level,
    Mapping,
    ReferenceColumn,
    Role,
)
from planning.sheets.reading.grid import cell_text
from planning.sheets.reading.numbers import MARKS
from planning.systems.figures import Field
from solver.model.amounts import MAX_DECIMALS
from solver.model.capacity import MAX_DEPTH, MAX_DIMENSIONS, MAX_REFERENCES, MAX_TEXT

ROLES: tuple[Role, ...] = get_args(Role)
_MOST_FILTERS = 5


def row_number(text: str | None) -> int | None:
    return int(text) if text and re.fullmatch(r"[0-9]{1,8}", text) else None


def mapping_from(sent: QueryDict, previous: Mapping) -> Mapping:
    """Whatever makes no sense is taken as not chosen, but an unknown kind of amount is refused."""
    if "afresh" in sent:
        return Mapping(sheet=previous.sheet, encoding=previous.encoding)
    if sent.get("sheet", "") != previous.sheet:
        return Mapping(sheet=sent.get("sheet", ""))
    is_across = sent.get("layout") == "across"
    decimals = row_number(sent.get("decimals"))
    mapping = Mapping(
        hierarchies=tuple(filter(None, (_hierarchy(sent, place) for place in range(MAX_DIMENSIONS)))),
        amounts=() if is_across else _amounts(sent, previous),
        across=_across(sent, previous) if is_across else None,
        references=_references(sent, previous),
        filters=_filters(sent, previous),
        sheet=previous.sheet,
        encoding=sent.get("encoding", "")[:20],
        header_row=row_number(sent.get("header_row")),
        first_row=row_number(sent.get("first_row")) or None,
        last_row=row_number(sent.get("last_row")) or None,
        decimal_mark=next(
            (mark for mark in MARKS if mark == (sent.get("answer_mark") or sent.get("decimal_mark"))), None
        ),
        fill_down={"yes": True, "no": False}.get(sent.get("fill_down", "")),
        decimals=2 if decimals is None else min(decimals, MAX_DECIMALS),
    )
    return _with_answers(mapping, sent, previous)


def _hierarchy(sent: QueryDict, place: int) -> Hierarchy | None:
    columns, names = sent.getlist(f"levels{place}")[:MAX_DEPTH], sent.getlist(f"names{place}")
    levels = tuple(
        Level(column, "".join(names[depth : depth + 1])) for depth, column in enumerate(columns) if column
    )
    return Hierarchy(cell_text(sent.get(f"name{place}", ""))[:100], levels) if levels else None


def _amounts(sent: QueryDict, previous: Mapping) -> tuple[Amount, ...]:
    if previous.across and ROLES[0] not in sent:
        return (Amount(previous.across.first, previous.across.role),)
    return tuple(Amount(column, role) for role in ROLES if (column := sent.get(role)))


def _references(sent: QueryDict, previous: Mapping) -> tuple[ReferenceColumn, ...]:
    """One that is named after its column is named afresh when it is given another."""
    titled = {entry.name for entry in previous.references if entry.name == entry.column}
    pairs = zip_longest(sent.getlist("reference"), sent.getlist("reference_name"), fillvalue="")
    kept = [(entry.column, entry.name) for entry in previous.references]
    return tuple(
        ReferenceColumn(
            "" if name in titled and (column, name) not in kept else cell_text(name)[:MAX_TEXT], column
        )
        for column, name in pairs
        if column
    )[:MAX_REFERENCES]


def _across(sent: QueryDict, previous: Mapping) -> Across | None:
    known = (previous.amounts[0].column if previous.amounts else "") or "".join(previous.columns[-1:])
    first = sent.get("across_first") or known
    role = next((role for role in ROLES if role == (sent.get("across_role") or ROLES[0])), None)
    if role is None:
        raise Invalid(_("Choose what the amounts are brought in as."))
    name = cell_text(sent.get("across_name", ""))[:100] or _("Period")
    return Across(name, first, sent.get("across_last") or first, role) if first else None


def _filters(sent: QueryDict, previous: Mapping) -> tuple[Filter, ...]:
    earlier = [entry.column for entry in previous.filters]
    columns = enumerate(sent.getlist("filter")[:_MOST_FILTERS])
    return tuple(
        Filter(
            column, tuple(sent.getlist(f"values{place}")) if earlier[place : place + 1] == [column] else ()
        )
        for place, column in columns
        if column
    )


def _with_answers(mapping: Mapping, sent: QueryDict, previous: Mapping) -> Mapping:
    def rows(name: str) -> list[int]:
        return [number for part in sent.get(name, "").split(",") if (number := row_number(part))]

    keep, skip = set(rows("keep")), set(rows("skip"))
    mapping = replace(
        mapping,
        keep_rows=tuple(sorted(set(previous.keep_rows) - skip | keep)),
        skip_rows=tuple(sorted(set(previous.skip_rows) - keep | skip)),
    )
    if len(section := rows("section")) == 2:
        return replace(mapping, header_row=section[0], first_row=section[0], last_row=section[1])
    return replace(mapping, last_row=rows("end")[0]) if rows("end") else mapping


def form_context(preview: dict[str, Any]) -> dict[str, Any]:
    """The mapping's lists, each with an empty entry at its end to add to it."""
    mapping = Mapping.from_json(preview["mapping"])
    chosen = {amount.role: amount.column for amount in mapping.amounts}
    hierarchies = [{"name": entry.name, "levels": entry.levels} for entry in mapping.hierarchies]
    filters = [
        {
            "column": entry.column,
            "chosen": entry.values,
            "values": list(dict.fromkeys([*values, *entry.values])),
        }
        for entry, values in zip(mapping.filters, preview["filter_values"], strict=True)
    ]
    return {
        "mapping": mapping,
        "hierarchies": hierarchies,
        "can_add_dimension": len(hierarchies) < MAX_DIMENSIONS,
        "roles": [
            {"name": role, "label": Field(role).label, "column": chosen.get(role, "")} for role in ROLES
        ],
        "filters": filters,
        "can_add_filter": len(filters) < _MOST_FILTERS,
    }
