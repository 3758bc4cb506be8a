"""Income among the spending: told by a column's value, by a section of rows, or by its sign."""

from dataclasses import replace

import numpy as np

from planning.common.meanings import is_income, is_office, is_spending, other_words
from planning.sheets.parsing.elements import unused_code
from planning.sheets.parsing.guessing.case import Case, Choice, Decision, Fork
from planning.sheets.parsing.guessing.labelling import Labelled, labelled_columns, requested_sizes
from planning.sheets.parsing.guessing.sides import find_sides
from planning.sheets.parsing.mapping import Filter, Income, Mapping
from planning.sheets.parsing.sources import Source

_LETTERS = {"e r": "r", "a e": "e", "e i": "i", "g i": "i", "d r": "r", "exp rev": "rev", "exp inc": "inc"}
"""Pairs of abbreviations, and the one of each that stands for income."""


def _named(mapping: Mapping, only: Filter | None = None) -> Income:
    return mapping.income or Income(unused_code("Income", set(mapping.reference_names)), only)


def _columns(case: Case, mapping: Mapping) -> list[Labelled]:
    """Those that could part income from spending, with the fewest values first."""
    if mapping.income or mapping.spending_sign:
        return []
    columns = (
        each
        for each in labelled_columns(case, mapping)
        if len(each.values) > 1 and max(each.counts.values()) > 1
    )
    return sorted(columns, key=lambda column: len(column.values))


def by_value(case: Case, mapping: Mapping) -> Decision:
    for column in _columns(case, mapping):
        if income := _surely_income(column):
            note = f'The rows where "{column.profile.title}" is "{income[0]}" are income, and are kept apart.'
            return Decision(_apart(mapping, column, income), (note,))
    return Decision(mapping)


def by_suspicion(case: Case, mapping: Mapping) -> Decision | Fork:
    for column in _columns(case, mapping):
        sizes, labels = requested_sizes(case, mapping), np.array(column.profile.labels)
        totals = {value: float(sizes[labels == value.casefold()].sum()) for value in column.values}
        if (suspects := _maybe_income(column, totals)) and not _tells_levels(case, mapping, column):
            choices = [
                Choice(f'"{", ".join(values[:3])}" is income: keep it apart', _apart(mapping, column, values))
                for values in suspects
            ]
            every = replace(mapping, filters=(*mapping.filters, Filter(column.reference, ())))
            choices.append(Choice("No: all the rows are spending", every))
            return Fork(f'Does "{column.profile.title}" tell income from spending?', tuple(choices))
    return Decision(mapping)


def _tells_levels(case: Case, mapping: Mapping, column: Labelled) -> bool:
    """Parents balance their children too, but then only one of the values is left among the lines."""
    tables = [source.marked.table for source in case.as_it_stands(mapping)]
    place = column.profile.column
    return any(
        place in table.labels and len(set(table.labels[place].index[table.lines].tolist())) == 1
        for table in tables
    )


def _income_letter(column: Labelled) -> str | None:
    return _LETTERS.get(" ".join(sorted(map(str.casefold, column.values))))


def _surely_income(column: Labelled) -> list[str]:
    """Values that say "income" and little else, beside others that say "spending"."""
    if letter := _income_letter(column):
        says_both = (
            is_income(column.profile.title)
            or is_spending(column.profile.title)
            or column.profile.says(r"rev|inc|exp|e a|typ")
        )
        return [value for value in column.values if value.casefold() == letter and says_both]
    income = [
        value
        for value in column.values
        if is_income(value) and other_words(value) <= 1 and not is_office(value)
    ]
    spending = [value for value in column.values if is_spending(value)]
    return income if income and spending and column.share(income + spending) >= 0.8 else []


def _maybe_income(column: Labelled, totals: dict[str, float]) -> list[list[str]]:
    """A value that says "income" and holds much of the money, or either of two that balance."""
    whole = sum(map(abs, totals.values()))
    if letter := _income_letter(column):
        return sorted(([value] for value in column.values), key=lambda values: values[0].casefold() != letter)
    income = [value for value in column.values if is_income(value) and other_words(value) <= 2]
    if len(totals) > 5 and not column.is_first:
        income = [value for value in income if not other_words(value)]
    plain = [value for value in income if not other_words(value) and not is_office(column.profile.title)]
    if (
        income
        and len(income) < len(totals)
        and (plain or sum(abs(totals[value]) for value in income) > whole / 4)
    ):
        return [income]
    if len(totals) == 2 and min(column.counts.values()) >= 3 and whole:
        first, second = totals.values()
        # Two short lists may come close by chance.
        balance = 0.025 if sum(column.counts.values()) > 30 else 0.002
        if (
            first * second < 0 < min(abs(first), abs(second)) - whole / 4
            or abs(first - second) < whole * balance
        ):
            return [
                [value] for value in sorted(totals, key=lambda value: (totals[value], column.counts[value]))
            ]
    return []


def _apart(mapping: Mapping, column: Labelled, income: list[str]) -> Mapping:
    spending = Filter(column.reference, tuple(value for value in column.values if value not in income))
    return replace(
        mapping,
        filters=(*mapping.filters, spending),
        income=_named(mapping, Filter(column.reference, tuple(income))),
    )


def by_section(case: Case, mapping: Mapping) -> Decision | Fork:
    if mapping.income or mapping.spending_sign or any(part.income_rows for part in mapping.parts):
        return Decision(mapping)
    found = {
        part.sheet: sides for part in mapping.parts if (sides := find_sides(case, mapping.on(part.sheet)))
    }
    if not found:
        return Decision(mapping)
    apart = replace(mapping, income=_named(mapping))
    for sheet, sides in found.items():
        own = apart.on(sheet)
        apart = replace(
            own, income_rows=sides.income, skip_rows=tuple(sorted({*own.skip_rows, *sides.balances}))
        )
    apart = replace(
        apart.on(mapping.sheet),
        other_sheets=tuple(apart.on(part.sheet).parts[0] for part in mapping.other_sheets),
    )
    sheet, sides = next(iter(found.items()))
    rows = f"Rows {sides.income[0][0]} to {sides.income[0][1]}" + f' of "{sheet}"' * bool(
        mapping.other_sheets
    )
    rows += " and others like them" * (len(found) > 1 or len(sides.income) > 1)
    whole = case.as_it_stands(mapping)
    is_counted = bool(whole) and all(source.marked.total_row for source in whole)
    spending = case.total(apart.decided("rows")) if is_counted else None
    if spending and spending > sum(source.total for source in whole) * 3 / 4:
        # The file's own total counts these rows, and they are too small to pay for the rest.
        return Decision(mapping)
    if all(sides.is_sure for sides in found.values()):
        return Decision(apart, (f"{rows} are income, and are kept apart.",))
    return Fork(
        f'{rows} may be income: row {sides.row} says "{sides.label[:80]}". Are they?',
        (
            Choice("Yes: keep them apart", apart),
            Choice("No: all the rows are spending", replace(mapping, income=Income(""))),
        ),
    )


def by_sign(case: Case, mapping: Mapping) -> Decision | Fork:
    """Refunds and offsets are small beside the spending. Income is about as large."""
    if mapping.spending_sign or (mapping.income and not mapping.income.name) or not case.profiles(mapping):
        return Decision(mapping)
    if (sample := requested_sizes(case, mapping)).min(initial=0) > -sample.max(initial=0) / 20:
        return Decision(mapping)
    sources = case.as_it_stands(mapping)
    sizes = np.concatenate([np.zeros(0), *(source.marked.table.sizes[source.rows] for source in sources)])
    positive, negative = sizes[sizes > 0].sum(), -sizes[sizes < 0].sum()
    if negative <= 0.4 * positive and sum(map(_in_negative_branches, sources)) <= 0.15 * positive:
        return Decision(mapping)
    income = _named(mapping) if positive else mapping.income
    choices = [
        Choice(
            "The positive amounts; the negative ones are income",
            replace(mapping, spending_sign=1, income=income),
        ),
        Choice(
            "The negative amounts" + "; the positive ones are income" * bool(positive),
            replace(mapping, spending_sign=-1, income=income),
        ),
    ]
    choices = (
        choices[not positive :] if (sizes > 0).sum() >= (sizes < 0).sum() or not positive else choices[::-1]
    )
    as_they_are = Choice(
        "All of them, with their signs", replace(mapping, income=replace(_named(mapping), name=""))
    )
    return Fork(
        "Much of the money has a minus sign. Which amounts are the spending?", (*choices, as_they_are)
    )


def _in_negative_branches(source: Source) -> float:
    """How much is in top-level branches that have several lines, all below zero."""
    table = source.marked.table
    branch, sizes = table.labels[table.mapped[0]].index[source.rows], table.sizes[source.rows]
    is_negative = (np.bincount(branch, sizes > 0) == 0) & (np.bincount(branch, sizes < 0) > 1)
    return float(-sizes[is_negative[branch]].sum())
