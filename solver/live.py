"""A system that is changed and solved again and again."""

from collections.abc import Mapping
from decimal import Decimal
from enum import Enum
from numbers import Integral

from solver.engines import DEFAULT, check_engine
from solver.errors import InputError
from solver.file_format import fields
from solver.file_format.reader import read_where
from solver.result import Result
from solver.solving import DEFAULT_TIME_LIMIT, solve
from solver.system import LimitField, System


class _Unnamed(Enum):
    STAYS = "stays"


Number = int | str | Decimal | float | None | _Unnamed


class Solver:
    """Holds a system and its last plan. Each solve starts from that plan and moves as little as it can."""

    def __init__(
        self, system: System, *, engine: str | None = None, time_limit: float | None = DEFAULT_TIME_LIMIT
    ) -> None:
        check_engine(engine or DEFAULT)
        self.system = system
        self.result: Result | None = None
        """Of the last solve."""
        self._last_plan: Result | None = None
        self._engine, self._time_limit = engine, time_limit

    def solve(self) -> Result:
        previous = self._last_plan or self.result
        self.result = solve(self.system, engine=self._engine, previous=previous, time_limit=self._time_limit)
        if self.result.amounts is not None:
            self._last_plan = self.result
        return self.result

    def set_limit(
        self,
        where: Mapping[str, str],
        *,
        min: Number = _Unnamed.STAYS,
        max: Number = _Unnamed.STAYS,
        target: Number = _Unnamed.STAYS,
        priority: Number = _Unnamed.STAYS,
    ) -> None:
        """Changes or adds the limit on `{dimension: code}`. What is not named stays, and None clears.

        A float is read as it prints, so 0.1 is one tenth. Raises InputError, and then nothing has changed.
        """
        with fields.at("where"):
            if not isinstance(where, Mapping):
                raise InputError("expected a mapping of dimensions to codes")
            elements = read_where(self.system.dimensions, dict(where))
        given: dict[LimitField, Number] = {"min": min, "max": max, "target": target, "priority": priority}
        changes = {
            name: self._read(name, value) for name, value in given.items() if value is not _Unnamed.STAYS
        }
        self.system = self.system.with_limits({elements: changes})

    def _read(self, name: LimitField, value: Number) -> int | Decimal | None:
        if value is None:
            return None
        spelling = str(
            Decimal(int(value)) if isinstance(value, Integral) and not isinstance(value, bool) else value
        )
        with fields.at(name):
            return (
                fields.priority(spelling)
                if name == "priority"
                else fields.amount(spelling, self.system.decimals)
            )
