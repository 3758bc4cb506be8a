"""What a stage looks at, what it returns, and the one place where that changes the table."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field

import numpy as np

from planning.sheets.parsing.columns import Figures, Labels
from planning.sheets.parsing.rows.claims import Claims
from planning.sheets.parsing.rows.outline import Outline
from planning.sheets.parsing.table import Reason, Table
from solver.model.arrays import Ints, Mask

STALE = "looks like a total, but the lines beside it do not add up to it."
UNCALLED = "equals the sum of other rows, but is not called a total."
MOST_NOTICES = 3


@dataclass(frozen=True, eq=False)
class Finding:
    rows: Ints
    reason: Reason | None
    """None leaves the rows as they are."""
    evidence: str
    """Completes "Row 7 …". Doubtful rows with the same evidence make one question."""
    notices: tuple[str, ...] = ()
    outline: Outline | None = None
    labels: dict[int, Labels] = field(default_factory=dict)
    """By column, the names that the lines are to have instead."""
    figures: dict[int, Figures] = field(default_factory=dict)
    """By column, the amounts that they are to have instead."""
    ends_table: bool = False
    """Whether the table may end with the one row, though lines follow."""


Stage = Callable[["State"], Iterable[Finding]]


@dataclass(eq=False)
class State:
    """A table as far as it has been read. Stages only look at it."""

    table: Table
    claims: Claims
    kept: Mask
    """The rows that pass the mapping's filters."""
    blanked: dict[int, Mask]
    """By column, the unreadable amounts that count as none."""
    outline: Outline | None = None
    history: list[tuple[Stage, Finding]] = field(default_factory=list)
    decisions: Ints = field(init=False)
    """For each row, the place in `history` of the finding that gave it its reason, or -1."""

    def __post_init__(self) -> None:
        self.decisions = np.full(len(self.kept), -1, np.int32)

    def run(self, stage: Stage) -> None:
        """All of a stage's findings are made before any is applied."""
        for finding in list(stage(self)):
            if finding.reason is not None:
                self.table.reasons[finding.rows] = finding.reason
                self.decisions[finding.rows] = len(self.history)
            self.table.notices += finding.notices
            self.table.labels |= finding.labels
            if finding.figures:
                self.table.set_figures(finding.figures)
            self.outline = finding.outline or self.outline
            self.history.append((stage, finding))

    def found_by(self, *stages: Stage) -> Mask:
        """The rows that these stages gave a reason, whatever became of them."""
        found = np.zeros(len(self.kept), bool)
        for stage, finding in self.history:
            if stage in stages and finding.reason is not None:
                found[finding.rows] = True
        return found

    def why(self, row: int) -> tuple[Stage, str] | None:
        """The stage that decided a row, and its evidence. None for a row that no stage touched."""
        if self.decisions[row] < 0:
            return None
        stage, finding = self.history[self.decisions[row]]
        return stage, finding.evidence

    @property
    def free(self) -> Mask:
        """The lines that may yet turn out to be sums."""
        return self.claims.free & self.table.lines

    @property
    def likely(self) -> Mask:
        return self.claims.likely & self.table.lines

    @property
    def possible(self) -> Mask:
        return self.claims.possible & self.table.lines
