"""The tables of a sheet that holds several, one under another, and which of them is read."""

from dataclasses import dataclass, replace
from itertools import chain, groupby

from planning.common import words
from planning.common.meanings import is_income, is_spending, year_of
from planning.sheets.parsing.guessing.case import MOST_CHOICES, Case, Choice, Decision, Fork
from planning.sheets.parsing.header import Header
from planning.sheets.parsing.mapping import Income, Mapping
from planning.sheets.reading.grid import Cell, Grid
from planning.sheets.reading.numbers import is_nothing, is_number

_MOST_REPORT_ROWS = 20_000


@dataclass(frozen=True)
class Section:
    """Rows count from 1."""

    title: str
    first_row: int
    last_row: int
    headers: tuple[str, ...]


def choose_table(case: Case, mapping: Mapping) -> Decision | Fork:
    """Tables with the same headers are read as one, unless their titles are years."""
    header = case.header(mapping)
    if header.row < 0 and mapping.header_row is None:
        header = Header(header.grid, _row_over_the_labels(header.grid))
    whole = replace(mapping, header_row=header.row + 1)
    sections = [] if mapping.first_row or mapping.last_row or mapping.other_sheets else find_sections(header)
    by_year = len({year_of(section.title) for section in sections} - {None}) > 1
    runs = [
        list(run)
        for _, run in groupby(
            sections, lambda each: (_layout(each), by_year and year_of(each.title), is_income(each.title))
        )
    ]
    if len(runs) < 2:
        return Decision(whole)
    tables = [replace(run[0], last_row=run[-1].last_row) for run in runs]
    incomes = [run[0] for run in runs if all(is_income(_name(section)) for section in run)]
    tables = [
        table for table in tables if table.first_row not in {each.first_row for each in incomes}
    ] or tables
    tables.sort(key=lambda table: table.first_row - table.last_row)

    def reading(table: Section) -> Mapping:
        own = replace(whole, header_row=table.first_row, first_row=table.first_row, last_row=table.last_row)
        if incomes and incomes[0].first_row != table.first_row:
            return replace(
                own, income_rows=((incomes[0].first_row, incomes[0].last_row),), income=Income("Income")
            )
        return own

    best, length = tables[0], lambda table: table.last_row - table.first_row
    said = any(
        is_spending(_name(each)) and best.first_row <= each.first_row <= best.last_row for each in sections
    )
    if len(tables) == 1 or (not by_year and length(best) >= (2 if said else 5) * length(tables[1])):
        note = f"The sheet holds several tables. Rows {best.first_row} to {best.last_row} are read."
        return Decision(reading(best), (note,))
    choices = [
        Choice(f"Rows {table.first_row} to {table.last_row}: {_name(table)[:80]}", reading(table))
        for table in tables[:MOST_CHOICES]
    ]
    everything = replace(whole, first_row=sections[0].first_row, last_row=sections[-1].last_row)
    return Fork(
        "The sheet holds several tables. Which is the budget?",
        (*choices, Choice("All of them, by the first one's headers", everything)),
    )


def _row_over_the_labels(grid: Grid) -> int:
    """ "Income" and "Expenses" may stand over the names, with nothing over the amounts beside them."""
    first = next((row for row, cells in enumerate(grid.rows[:50]) if any(map(is_number, cells[1:]))), 0)
    above = next((row for row in reversed(range(first)) if grid.texts(row)), -1)
    return above if above >= 0 and len(set(grid.texts(above)) - {""}) > 1 else -1


def _name(section: Section) -> str:
    return f"{section.title} {next(filter(None, section.headers[:3]), '')}".strip()


def _layout(section: Section) -> tuple[str, ...]:
    """The first header may be the table's own name."""
    first = next((place for place, text in enumerate(section.headers) if text), 0)
    return ("",) * (first + 1) + tuple(map(str.casefold, section.headers[first + 1 :]))


def find_sections(header: Header) -> list[Section]:
    """A table ends with a plain total that a new header follows. Empty where there is only one."""
    grid = header.grid
    if header.row < 0 or len(grid.rows) > _MOST_REPORT_ROWS:
        return []
    starts, ends = [header.row], []
    closed = None
    for row in range(header.row + 1, len(grid.rows)):
        filled = [cell for cell in grid.rows[row] if cell != ""]
        if len(filled) < 2:
            continue
        if any(map(is_number, reversed(filled))):
            closed = row if isinstance(filled[0], str) and words.total_of(filled[0]) == "" else None
        elif closed is not None and _heads_amounts(grid.rows[row], grid.rows[closed]):
            ends.append(closed)
            starts.append(row)
            closed = None
    ends.append(len(grid.rows) - 1)
    sections = [
        Section(_title(header, start), start + 1, end + 1, tuple(grid.texts(start)))
        for start, end in zip(starts, ends, strict=True)
    ]
    sections = [
        each for each in sections if any(map(is_number, chain(*grid.rows[each.first_row : each.last_row])))
    ]
    return sections if len(sections) > 1 else []


def _heads_amounts(cells: list[Cell], total: list[Cell]) -> bool:
    """A heading with a code and a name is no header: it has nothing over the amounts."""
    first = next(place for place, cell in enumerate(total) if is_number(cell))
    return not all(map(is_nothing, cells[first:]))


def _title(header: Header, start: int) -> str:
    above = (header.grid.texts(row) for row in range(start - 1, max(start - 4, -1), -1))
    texts = {text for text in next(filter(None, above), []) if text}
    return texts.pop() if len(texts) == 1 else ""
