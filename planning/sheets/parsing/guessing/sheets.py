"""Which sheets hold the budget: one, or several like ones together."""

from dataclasses import dataclass, replace
from decimal import Decimal
from functools import cached_property

from planning.common import words
from planning.common.meanings import Kind, is_income, is_office, kind_of, other_words, year_of
from planning.sheets.parsing.guessing.case import MOST_CHOICES, Case, Choice, Decision, Fork
from planning.sheets.parsing.header import Header, find_header
from planning.sheets.parsing.mapping import Income, Mapping
from planning.sheets.parsing.sources import Source
from planning.sheets.reading.grid import fold
from planning.sheets.reading.numbers import is_number
from solver.errors import InputError

_MOST_SHEETS = 300
_MOST_RIVALS = 15
_VERSIONS = (Kind.ACTUAL, Kind.FORECAST, Kind.ESTIMATE, Kind.AMENDED, Kind.REQUEST, Kind.ADOPTED)


@dataclass(eq=False)
class _Sheet:
    case: Case
    mapping: Mapping
    """Of this sheet alone, with the later stages undecided."""
    header: Header

    @property
    def name(self) -> str:
        return self.mapping.sheet

    @cached_property
    def weight(self) -> float:
        """How many rows look like lines, tidy tables counting for more than reports."""
        header, grid = self.header, self.header.grid
        rows = grid.rows[header.row + 1 : header.row + 500]
        share = sum(any(map(is_number, reversed(cells))) for cells in rows) / max(len(rows), 1)
        headed = sum(map(bool, header.own)) / max(grid.width, 1)
        return share * (len(grid.rows) - header.row - 1) * (headed + 0.1)

    @cached_property
    def total(self) -> Decimal:
        return self.case.total(self.mapping) or Decimal(0)

    @cached_property
    def sources(self) -> list[Source]:
        return self.case.trial(self.case.finish(self.case, self.mapping))

    @property
    def is_clear(self) -> bool:
        """With rows in doubt, its total may count some money twice."""
        return not any(source.marked.questions for source in self.sources)

    @cached_property
    def is_income(self) -> bool:
        titles = (self.name, *self.header.captions[:1], next(filter(None, self.header.own), ""))
        return any(is_income(title) and not is_office(title) and other_words(title) <= 2 for title in titles)

    @cached_property
    def lines(self) -> set[tuple[str, float]]:
        return {
            (table.labels[table.mapped[-1]][row], float(sizes[row]))
            for source in self.sources
            for table, sizes in [(source.marked.table, source.marked.table.sizes)]
            for row in source.rows[:2000].tolist()
        }


def choose_sheets(case: Case, mapping: Mapping) -> Decision | Fork:
    sheets = [sheet for name in case.book.visible[:_MOST_SHEETS] if (sheet := _survey(case, mapping, name))]
    if len(sheets) < 2:
        return Decision(replace(mapping, sheet=sheets[0].name if sheets else case.book.visible[0]))
    incomes = [sheet for sheet in sheets if sheet.is_income]
    groups = _like_sheets([sheet for sheet in sheets if sheet not in incomes] or incomes)
    if not groups:
        return Decision(replace(mapping, sheet=max(sheets, key=lambda sheet: sheet.weight).name))

    def reading(group: list[_Sheet]) -> Mapping:
        own = replace(
            mapping,
            sheet=group[0].name,
            other_sheets=tuple(replace(mapping.parts[0], sheet=sheet.name) for sheet in group[1:]),
        )
        fitting = [
            sheet
            for sheet in incomes
            if sheet not in group and year_of(sheet.name) in (None, year_of(group[0].name))
        ]
        return replace(own, income=Income("Income", sheet=fitting[0].name)) if len(fitting) == 1 else own

    best = _without_summaries(groups[0])
    rivals = [group for group in groups[1:] if _is_rival(group, best)]
    doubt = _doubt(best)
    if not rivals and not doubt:
        notes = (f"The {len(best)} sheets with the same headers are read together.",) if len(best) > 1 else ()
        return Decision(reading(best), notes)
    singles = sorted(groups[0], key=lambda sheet: -(year_of(sheet.name) or 0))
    choices = [Choice(sheet.name, reading([sheet])) for sheet in singles[:MOST_CHOICES]]
    if len(best) > 1:
        choices.insert(
            len(choices) if doubt and len(best) <= MOST_CHOICES else 0, Choice(_label(best), reading(best))
        )
    choices += [
        Choice(_label(group), reading(group)) for group in map(_without_summaries, groups[1:MOST_CHOICES])
    ]
    return Fork(f"{doubt or 'Several sheets hold amounts.'} Which is the budget?", tuple(choices))


def _survey(case: Case, mapping: Mapping, name: str) -> _Sheet | None:
    """None for a sheet without amounts, or without the columns that are already chosen."""
    alone = replace(mapping, sheet=name).decided("sheets")
    try:
        sheet = _Sheet(case, alone, case.header(alone))
        for column in mapping.columns:
            sheet.header.find(column)
    except InputError:
        return None
    return sheet if sheet.weight else None


def _like_sheets(sheets: list[_Sheet]) -> list[list[_Sheet]]:
    """Groups of sheets that one mapping can read, the weightiest first."""
    groups: list[list[_Sheet]] = []
    left = sorted(sheets, key=lambda sheet: -sheet.weight)
    while left and len(groups) < _MOST_RIVALS:
        first = left.pop(0)
        if first.total:
            columns = replace(first.case.finish(first.case, first.mapping), references=(), filters=())
            group = [
                sheet
                for sheet in sheets
                if sheet is first or (sheet in left and _fits(sheet, first, columns))
            ]
            left = [sheet for sheet in left if sheet not in group]
            groups.append([sheet for sheet in group if sheet.total])
    return sorted(groups, key=lambda group: -sum(sheet.weight for sheet in group))


def _fits(sheet: _Sheet, first: _Sheet, mapping: Mapping) -> bool:
    """With the same headers, or the same but for the first, which may be the sheet's own name."""
    header = find_header(sheet.header.grid, replace(mapping, header_row=None, first_row=None, last_row=None))
    same = (
        list(map(fold, header.own[1:]))[: first.header.grid.width - 1]
        == list(map(fold, first.header.own[1:]))[: header.grid.width - 1]
    )
    return all(map(header.has, mapping.columns)) or (same and any(header.own[1:]) and header.grid.width > 1)


def _close(one: Decimal, other: Decimal) -> bool:
    return abs(one - other) <= max(abs(other) / 100_000, Decimal(1)) and bool(other)


def _without_summaries(group: list[_Sheet]) -> list[_Sheet]:
    """A sheet that comes to as much as all the others restates them."""
    whole = sum((sheet.total for sheet in group), Decimal(0))
    restating = sorted(
        (sheet for sheet in group if _close(2 * sheet.total, whole)), key=lambda sheet: sheet.weight
    )
    return (
        [sheet for sheet in group if sheet not in restating[:1]]
        if len(group) > 2 or _is_summary(restating)
        else group
    )


def _is_summary(restating: list[_Sheet]) -> bool:
    return bool(restating) and restating[0].weight < restating[-1].weight


def _is_rival(group: list[_Sheet], best: list[_Sheet]) -> bool:
    """One that restates the budget, perhaps in thousands, is none. Nor is a short list that comes to less."""
    own = sum(abs(sheet.total) for sheet in best)

    def restates(total: Decimal) -> bool:
        return any(abs(total * scale - own) <= own / 100 for scale in (1, 1000))

    group = [sheet for sheet in _without_summaries(group) if not restates(sheet.total)]
    total = sum((abs(sheet.total) for sheet in group), Decimal(0))
    # Beside sheets for departments, one with other headers may be one more department.
    weight = sum(sheet.weight for sheet in group) / min(sheet.weight for sheet in best)
    return not restates(total) and (
        (weight >= 0.4 and total > own / 100)
        or (weight >= 0.02 and total > own and all(sheet.is_clear for sheet in group))
    )


def _doubt(group: list[_Sheet]) -> str:
    """Why like sheets might not be parts of one budget."""
    if len(group) < 2:
        return ""
    for texts in ([sheet.name for sheet in group], [" ".join(sheet.header.captions) for sheet in group]):
        if len({year_of(text) for text in texts} - {None}) > 1:
            return "The sheets are for different years."
    if any(kind_of(sheet.name) in _VERSIONS or words.total_of(sheet.name) is not None for sheet in group):
        return "The sheets may be versions or summaries of one budget."
    if len({tuple(filter(None, map(fold, sheet.header.own[1:]))) for sheet in group}) > max(
        1, len(group) // 3
    ):
        return "The sheets' headers are not quite the same."
    # Among many sheets, two small ones may well be alike.
    whole = sum(abs(sheet.total) for sheet in group)
    group = [sheet for sheet in group if len(group) < 10 or abs(sheet.total) > whole / 20]
    for place, sheet in enumerate(group):
        for other in group[:place]:
            repeated = {line for line in sheet.lines & other.lines if line[1]}
            # Among a few sheets, a summary or an earlier draft comes to nearly the same.
            alike = 0.9 < sheet.total / other.total < 1.11 or fold(sheet.name).startswith(
                fold(other.name) + " "
            )
            if (
                len(repeated) > len(sheet.lines) / 2
                or _close(sheet.total, other.total)
                or (alike and len(group) <= 3)
            ):
                return f'The sheets "{other.name}" and "{sheet.name}" may hold the same money.'
    return ""


def _label(group: list[_Sheet]) -> str:
    names = ", ".join(sheet.name for sheet in group[:4]) + ", …" * (len(group) > 4)
    return f"{names}, together" if len(group) > 1 else names
