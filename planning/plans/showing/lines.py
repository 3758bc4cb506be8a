"""A roll-up's entries one by one, as pages show them."""

from dataclasses import dataclass
from decimal import Decimal

from planning.plans.rollups import Rollup
from planning.plans.showing.marks import DEFAULT_MARGIN, Mark, mark_of
from planning.systems.keys import keys_of
from solver.model.amounts import ABSENT


@dataclass(frozen=True)
class Line:
    """One `where` of a plan. Amounts are steps; None where there is none."""

    rollup: Rollup
    row: int
    key: str
    mark: Mark | None

    @property
    def has_cells(self) -> bool:
        return bool(self.rollup.cell_counts[self.row])

    @property
    def allocated(self) -> int:
        return int(self.rollup.allocated[self.row])

    @property
    def requested(self) -> int | None:
        return present(self.rollup.requested[self.row])

    @property
    def share(self) -> Decimal | None:
        return self.rollup.share(self.row)

    @property
    def unrequested(self) -> int:
        """What goes to cells that no request reaches, and so is no part of the share."""
        return self.allocated - int(self.rollup.funded[self.row])

    @property
    def minimum(self) -> int | None:
        own = present(self.rollup.minimum[self.row])
        return present(self.rollup.implied_minimum[self.row]) if own is None else own

    @property
    def ceiling(self) -> int | None:
        own = present(self.rollup.ceiling[self.row])
        return present(self.rollup.implied_ceiling[self.row]) if own is None else own

    @property
    def minimum_is_implied(self) -> bool:
        return self.minimum != present(self.rollup.minimum[self.row])

    @property
    def ceiling_is_implied(self) -> bool:
        return self.ceiling != present(self.rollup.ceiling[self.row])

    @property
    def room(self) -> int | None:
        """What is left under the ceiling."""
        return None if self.ceiling is None else self.ceiling - self.allocated


def lines_of(rollup: Rollup, margin: Decimal = DEFAULT_MARGIN) -> list[Line]:
    keys = keys_of(rollup.snapshot, rollup.wheres)
    return [Line(rollup, row, key, mark_of(rollup, row, margin)) for row, key in enumerate(keys)]


def present(steps: int) -> int | None:
    return None if steps == ABSENT else int(steps)
