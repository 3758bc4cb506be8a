"""The columns of labels with few values, as they stand in the rows that are still to be read."""

from dataclasses import dataclass

import numpy as np

from planning.common import words
from planning.sheets.parsing.columns import Labels, Sizes
from planning.sheets.parsing.guessing.case import Case
from planning.sheets.parsing.guessing.profile import Profile
from planning.sheets.parsing.header import Header
from planning.sheets.parsing.mapping import Mapping
from planning.sheets.parsing.table import table_rows
from planning.sheets.reading.grid import distinct, fold
from planning.sheets.reading.numbers import is_number
from solver.model.arrays import Ints, Mask

_MOST_VALUES = 100


@dataclass(frozen=True, eq=False)
class Labelled:
    profile: Profile
    reference: str
    counts: dict[str, int]
    """How many rows with an amount have each value. Totals are not among them."""
    is_first: bool
    """Whether it is the top level, as a code or a name."""

    @property
    def values(self) -> list[str]:
        return list(self.counts)

    def share(self, values: list[str]) -> float:
        return sum(self.counts[value] for value in values) / sum(self.counts.values())


def labelled_columns(case: Case, mapping: Mapping) -> list[Labelled]:
    """Without those that are filtered already. Every row counts, since a sample may miss a year."""
    header = case.header(mapping)
    filtered = {header.find(entry.column) for entry in mapping.filters}
    profiles = [
        each
        for each in case.profiles(mapping)
        if not each.is_figure and each.variety <= _MOST_VALUES and each.column not in filtered
    ]
    kept = rows_with_amounts(case, mapping) & passing(case, mapping) if profiles else None
    found = []
    for profile in profiles:
        texts, index = _labels(case, mapping, profile.column)
        counts = np.bincount(index[kept], minlength=len(texts)).tolist()
        values = {
            text: count
            for text, count in zip(texts[1:], counts[1:], strict=True)
            if count and text != header.own[profile.column] and not _is_total(text, count)
        }
        if values:
            found.append(
                Labelled(
                    profile, header.reference(profile.column), values, profile in case.profiles(mapping)[:2]
                )
            )
    return found


def _is_total(text: str, count: int) -> bool:
    subject = words.total_of(text)
    return subject == "" or (subject is not None and count == 1)


def amount_columns(header: Header, mapping: Mapping) -> list[int]:
    if mapping.across:
        return list(header.columns_of(mapping.across))
    requested = [entry.column for entry in mapping.amounts if entry.role == "target"]
    others = [entry.column for entry in mapping.amounts] + [entry.column for entry in mapping.references]
    return [header.find(column) for column in (requested or others)[:1]]


def requested_sizes(case: Case, mapping: Mapping) -> Sizes:
    """Of the profiles' rows; 0 in those that a filter leaves out."""
    header, profiles = case.header(mapping), case.profiles(mapping)
    columns, sizes = amount_columns(header, mapping), np.zeros(len(profiles[0].cells))
    wanted = {
        header.find(entry.column): set(map(fold, entry.values)) for entry in mapping.filters if entry.values
    }
    for profile in profiles:
        sizes += profile.sizes if profile.column in columns else 0
    for profile in profiles:
        sizes *= (
            [label in wanted[profile.column] for label in profile.labels] if profile.column in wanted else 1
        )
    return sizes


def rows_with_amounts(case: Case, mapping: Mapping) -> Mask:
    header = case.header(mapping)
    rows = table_rows(header, mapping)

    def has_numbers(columns: list[int]) -> Mask:
        found = np.zeros(len(rows), bool)
        for column in columns:
            cells, index = distinct(header.grid.column(column, rows))
            found |= np.array([not isinstance(cell, str) or is_number(cell) for cell in cells], bool)[index]
        return found

    columns = amount_columns(header, mapping)
    return case.remember(("amounts", header.grid, rows, *columns), lambda: has_numbers(columns))


def passing(case: Case, mapping: Mapping) -> Mask:
    """The rows of the table that the filters let through."""
    header = case.header(mapping)
    kept = np.ones(len(table_rows(header, mapping)), bool)
    for entry in (entry for entry in mapping.filters if entry.values):
        texts, index = _labels(case, mapping, header.find(entry.column))
        kept &= np.isin(
            index, [at for at, text in enumerate(texts) if fold(text) in set(map(fold, entry.values))]
        )
    return kept


def _labels(case: Case, mapping: Mapping, column: int) -> tuple[list[str], Ints]:
    """Filled down where the column is mostly empty."""
    header = case.header(mapping)
    rows = table_rows(header, mapping)
    labels = case.remember(
        ("labels", mapping.sheet, rows, column), lambda: Labels.of(header.grid.labels(column, rows))
    )
    index = labels.index
    if (index == 0).mean() >= 1 / 3:
        index = index[np.maximum.accumulate(np.where(index > 0, np.arange(len(index)), 0))]
    return labels.texts, index
