"""The stages of a guess, in order. Each looks at the file and decides, or returns a fork for the user.

| Stage | Decides | From |
|---|---|---|
| sheets | Which sheets are read, alone or together | Their headers, names and totals |
| table | The header row, and the range of rows | Where a total is followed by another header |
| amounts | The role of each column of figures | Arithmetic between columns, then their headers |
| rows | Which rows are other years or versions, and which are income | Labels, repetition and signs |
| hierarchies | The columns that name the lines | Which column determines which |

What each row of the table is, a line or a total, is no guess: see `parsing.rows`.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

from planning.sheets.parsing.guessing.amounts import choose_amounts
from planning.sheets.parsing.guessing.blocks import choose_block
from planning.sheets.parsing.guessing.case import Case, Choice, Decision, Fork
from planning.sheets.parsing.guessing.hierarchies import choose_hierarchies
from planning.sheets.parsing.guessing.income import by_section, by_sign, by_suspicion, by_value
from planning.sheets.parsing.guessing.sections import choose_table
from planning.sheets.parsing.guessing.sheets import choose_sheets
from planning.sheets.parsing.guessing.versions import choose_version
from planning.sheets.parsing.mapping import STAGES, Mapping, Stage
from planning.sheets.reading.book import Book
from solver.errors import InputError
from solver.model.system import Dimension

Step = Callable[[Case, Mapping], Decision | Fork]

_STEPS: dict[Stage, tuple[Step, ...]] = {
    "sheets": (choose_sheets,),
    "table": (choose_table,),
    "amounts": (choose_amounts,),
    "rows": (by_value, choose_version, by_suspicion, by_section, choose_block, by_sign),
    "hierarchies": (choose_hierarchies,),
}
_MOST_ROWS_TRIED = 300_000
"""Over all the choices of a fork. Beyond that they are shown without their totals."""


@dataclass(frozen=True)
class Proposal:
    mapping: Mapping
    """Partial while there is a fork."""
    fork: Fork | None
    notes: list[str]


def propose(book: Book, given: Mapping, file_name: str = "", known: Sequence[Dimension] = ()) -> Proposal:
    """Decides the stages in `given.undecided`, up to the first fork. A choice's mapping is its answer."""
    case = Case(book, file_name, known, _finish)
    proposal = _decide(case, given)
    if not (fork := proposal.fork):
        return proposal
    rows = sum(len(book.sheet(part.sheet).rows) for choice in fork.choices for part in choice.mapping.parts)
    choices = (
        tuple(_with_total(case, choice) for choice in fork.choices)
        if rows <= _MOST_ROWS_TRIED
        else fork.choices
    )
    return replace(proposal, fork=replace(fork, choices=choices))


def _decide(case: Case, mapping: Mapping) -> Proposal:
    notes: list[str] = []
    for stage in (stage for stage in STAGES if stage in mapping.undecided):
        for step in _STEPS[stage]:
            outcome = step(case, mapping)
            if isinstance(outcome, Fork):
                # A stage of several steps runs again after an answer, and passes over what is answered.
                choices = outcome.choices
                if len(_STEPS[stage]) == 1:
                    choices = tuple(replace(each, mapping=each.mapping.decided(stage)) for each in choices)
                shown = replace(mapping, sheet=mapping.sheet or choices[0].mapping.sheet)
                return Proposal(shown, Fork(outcome.message, choices), notes)
            mapping = outcome.mapping
            notes += outcome.notes
        mapping = mapping.decided(stage)
    return Proposal(mapping, None, notes)


def _finish(case: Case, mapping: Mapping) -> Mapping:
    while fork := (proposal := _decide(case, mapping)).fork:
        mapping = fork.choices[0].mapping
    return proposal.mapping


def _with_total(case: Case, choice: Choice) -> Choice:
    try:
        proposal = _decide(case, choice.mapping)
    except InputError:
        return choice
    return choice if proposal.fork else replace(choice, total=case.total(proposal.mapping))
