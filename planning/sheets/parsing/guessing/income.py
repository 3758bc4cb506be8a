"""Income among the spending: told by a column's value, by a section of rows, or by its sign."""

from dataclasses import replace

import numpy as np

from planning.sheets.parsing.elements import unused_code
from planning.sheets.parsing.guessing.case import Case, Choice, Decision, Fork
from planning.sheets.parsing.guessing.labelling import Labelled, labelled_columns, requested_sizes
from planning.sheets.parsing.guessing.sides import find_sides
from planning.sheets.parsing.mapping import Filter, Income, Mapping
from planning.sheets.parsing.meanings import is_income, is_office, is_spending, other_words

_LETTERS = {
    ("e", "r"): "r",
    ("a", "e"): "e",
    ("e", "i"): "i",
    ("g", "i"): "i",
    ("d", "r"): "r",
    ("exp", "rev"): "rev",
    ("exp", "inc"): "inc",
}
"""Pairs of abbreviations, and the one of each that stands for income."""


def _named(mapping: Mapping, only: Filter | None = None) -> Income:
    return mapping.income or Income(unused_code("Income", set(mapping.reference_names)), only)


def by_value(case: Case, mapping: Mapping) -> Decision | Fork:
    if mapping.income or mapping.spending_sign:
        return Decision(mapping)
    columns = [
        column
        for column in labelled_columns(case, mapping)
        if len(column.values) > 1 and max(column.counts.values()) > 1
    ]
    columns.sort(key=lambda column: len(column.values))
    for column in columns:
        if income := _surely_income(column):
            note = f'The rows where "{column.profile.title}" is "{income[0]}" are income, and are kept apart.'
            return Decision(_apart(mapping, column, income), (note,))
    sizes = requested_sizes(case, mapping)
    for column in columns:
        totals = {
            value: float(sizes[np.array(column.profile.labels) == value.casefold()].sum())
            for value in column.values
        }
        if suspects := _maybe_income(column, totals):
            choices = [
                Choice(f'"{", ".join(values[:3])}" is income: keep it apart', _apart(mapping, column, values))
                for values in suspects
            ]
            every = replace(mapping, filters=(*mapping.filters, Filter(column.reference, ())))
            return Fork(
                f'Does "{column.profile.title}" tell income from spending?',
                (*choices, Choice("No: all the rows are spending", every)),
            )
    return Decision(mapping)


def _surely_income(column: Labelled) -> list[str]:
    """Values that say "income" and little else, beside others that say "spending"."""
    if letter := _LETTERS.get(tuple(sorted(map(str.casefold, column.values)))):  # type: ignore[arg-type]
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
    if letter := _LETTERS.get(tuple(sorted(map(str.casefold, column.values)))):  # type: ignore[arg-type]
        return sorted(([value] for value in column.values), key=lambda values: values[0].casefold() != letter)
    income = [value for value in column.values if is_income(value)]
    plain = [value for value in income if not other_words(value) and not is_office(column.profile.title)]
    if (
        income
        and len(income) < len(totals)
        and (plain or sum(abs(totals[value]) for value in income) > whole / 4)
    ):
        return [income]
    if len(totals) == 2 and min(column.counts.values()) >= 3 and whole:
        first, second = totals.values()
        if first * second < 0 < min(abs(first), abs(second)) - whole / 4 or abs(first - second) < whole / 50:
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
    sources = case.trial(
        case.finish(
            case,
            replace(mapping, undecided=tuple(stage for stage in mapping.undecided if stage == "hierarchies")),
        )
    )
    sizes = np.concatenate([np.zeros(0), *(source.marked.table.sizes[source.rows] for source in sources)])
    positive, negative = sizes[sizes > 0].sum(), -sizes[sizes < 0].sum()
    if negative <= 0.6 * positive:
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
