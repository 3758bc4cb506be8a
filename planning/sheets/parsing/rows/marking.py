"""The rows of a table, each with its reason, and the questions that they raise."""

from dataclasses import dataclass

from planning.sheets.parsing.columns import Figures
from planning.sheets.parsing.header import Header
from planning.sheets.parsing.mapping import Mapping, Question
from planning.sheets.parsing.rows import stages
from planning.sheets.parsing.rows.findings import Stage, State
from planning.sheets.parsing.rows.groups import outline_from_totals
from planning.sheets.parsing.rows.outline import Outline
from planning.sheets.parsing.rows.preparation import prepare
from planning.sheets.parsing.rows.printed import PrintedTotal, other_total, total_row
from planning.sheets.parsing.rows.questions import questions_of
from planning.sheets.parsing.rows.references import join, readings_of
from planning.sheets.parsing.table import Table
from solver.errors import InputError


@dataclass(frozen=True, eq=False)
class MarkedRows:
    table: Table
    outline: Outline | None
    questions: list[Question]
    total_row: int | None
    """The number of the row in which the file itself prints the total of the lines."""
    other_total: PrintedTotal | None
    """A grand total that the file prints and that the lines do not add up to."""
    references: dict[str, Figures]
    reference_rows: dict[str, int | None]
    """Like `total_row`, for each reference."""
    state: State
    """Its `why` gives the stage that decided a row, and the evidence."""


def read_rows(header: Header, mapping: Mapping) -> MarkedRows:
    """Raises a Question or an InputError where no row is left to read."""
    states = [_run(prepare(header, part), stages.OF_EACH_COLUMN) for part in readings_of(mapping)]
    state = _run(states[0], stages.OF_THE_AMOUNTS)
    alone = dict(zip(mapping.references, states[bool(mapping.roles) :], strict=True))
    references = {entry.name: join(state, column) for entry, column in alone.items()}
    table = _run(state, stages.OF_THE_WHOLE).table
    questions = questions_of(state)
    if not table.lines.any():
        raise questions[0] if questions else InputError("No row has both a name and an amount.")
    for entry in mapping.references:
        if not (references[entry.name].given & table.lines).any():
            title = header.title(header.find(entry.column))
            raise (
                questions[0]
                if questions
                else InputError(f'No row that is read has an amount under "{title}".')
            )
    printed = total_row(state)
    return MarkedRows(
        table,
        state.outline or outline_from_totals(table),
        questions,
        printed,
        None if printed else other_total(state),
        references,
        {entry.name: total_row(column) for entry, column in alone.items()},
        state,
    )


def _run(state: State, each: tuple[Stage, ...]) -> State:
    for stage in each:
        state.run(stage)
    return state
