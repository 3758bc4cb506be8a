"""A table made ready for the stages: its columns of amounts settled, and its parents filled down."""

from dataclasses import replace

import numpy as np

from planning.common import words
from planning.sheets.parsing.header import Header
from planning.sheets.parsing.mapping import Mapping
from planning.sheets.parsing.rows.claims import read_claims
from planning.sheets.parsing.rows.findings import State
from planning.sheets.parsing.rows.sums import total_columns
from planning.sheets.parsing.table import Table, fill_down, read_table
from planning.sheets.reading.grid import fold
from solver.errors import InputError
from solver.model.arrays import Mask


def prepare(header: Header, mapping: Mapping) -> State:
    table = read_table(header, mapping)
    _drop_columns_without_amounts(table)
    _drop_total_columns(table, by_arithmetic=False)
    unreadable = _blank_unreadable(table) if mapping.skip_unreadable else {}
    claims = read_claims(table)
    fill_down(table, claims.silent)
    _drop_total_columns(table, by_arithmetic=True)
    return State(table, claims, _kept_by_filters(table), unreadable)


def _blank_unreadable(table: Table) -> dict[int, Mask]:
    cells = {column: figures.unreadable & table.lines for column, figures in table.figures.items()}
    none = np.zeros(len(table.rows), bool)
    table.set_figures({column: replace(each, unreadable=none) for column, each in table.figures.items()})
    return cells


def _drop_total_columns(table: Table, *, by_arithmetic: bool) -> None:
    if not table.mapping.across or len(table.figures) < 2:
        return
    header, columns = table.header, list(table.figures)
    subjects = [words.total_of(header.titles[column]) for column in columns]
    if by_arithmetic:
        rows = np.flatnonzero(table.lines)[:5000]
        sizes = [table.figures[column].sizes[rows] for column in columns]
        claimed = [
            subject is not None or words.is_everything(header.titles[column])
            for subject, column in zip(subjects, columns, strict=True)
        ]
        kinds = [words.header_kind(header.own[column]) for column in columns]
        found = total_columns(sizes, claimed, kinds) if table.mapping.roles != ["cost"] else set()
        found |= {
            at for at, claim in enumerate(claimed) if claim and not table.figures[columns[at]].given.any()
        }
        table.notices += [
            f'Column "{header.title(column)}" is not the sum of other columns, so it was read.'
            for at, column in enumerate(columns)
            if claimed[at] and at not in found
        ]
    else:
        found = {at for at, subject in enumerate(subjects) if subject == ""}
        # "Total 2027" among quarters is a total even if it is stale; among "Total 2026" it is a period.
        wholes = {at for at, subject in enumerate(subjects) if subject and words.is_whole(subject)}
        found |= wholes if len(wholes) < (len(columns) - len(found)) / 2 else set()
    dropped = [columns[at] for at in sorted(found)][: len(columns) - 1]
    table.notices += [f'Column "{header.title(column)}" was left out as a total.' for column in dropped]
    table.set_figures({column: table.figures[column] for column in columns if column not in dropped})


def _drop_columns_without_amounts(table: Table) -> None:
    """Spacers and percentages among the columns read across."""
    if not table.mapping.across or len(table.figures) < 2:
        return
    left = {}
    for column, figures in table.figures.items():
        if words.is_percentage(title := table.header.own[column]):
            table.notices.append(f'Column "{title}" was left out: it holds percentages.')
        elif title or figures.given.any():
            left[column] = figures
    if not left:
        raise InputError("The columns chosen for the amounts hold none.")
    table.set_figures(left)


def _kept_by_filters(table: Table) -> Mask:
    kept = np.ones(len(table.rows), bool)
    for entry in (entry for entry in table.mapping.filters if entry.values):
        column = table.header.find(entry.column)
        labels = table.labels[column]
        for value in entry.values:
            if not labels.among({fold(value)}).any():
                found = ", ".join(f'"{text}"' for text in labels.texts[1:11])
                raise InputError(
                    f'No row has "{value}" under "{table.header.title(column)}", which has {found}.'
                )
        kept &= labels.among(set(map(fold, entry.values)))
    return kept
