"""How a sheet is to be read: the user's choices, which can be stored and used on next year's file."""

from collections.abc import Callable
from dataclasses import asdict, dataclass, replace
from typing import Any, Literal

from planning.sheets.reading.numbers import Mark
from solver.errors import InputError

Role = Literal["target", "min", "max", "cost"]


@dataclass(frozen=True)
class Level:
    """A column is given by its header or its letter; "$B" is always a letter."""

    column: str
    name_column: str = ""


@dataclass(frozen=True)
class Hierarchy:
    """The columns of one dimension, parents first."""

    name: str
    levels: tuple[Level, ...]


@dataclass(frozen=True)
class Amount:
    column: str
    role: Role = "target"


@dataclass(frozen=True)
class ReferenceColumn:
    name: str
    column: str


@dataclass(frozen=True)
class Across:
    """A run of amount columns whose headers are the elements of one more dimension."""

    name: str
    first: str
    last: str
    role: Role = "target"


@dataclass(frozen=True)
class Filter:
    column: str
    values: tuple[str, ...]


@dataclass(frozen=True)
class Mapping:
    """Rows count from 1, as in a spreadsheet program. None leaves a choice to be worked out."""

    hierarchies: tuple[Hierarchy, ...] = ()
    amounts: tuple[Amount, ...] = ()
    across: Across | None = None
    filters: tuple[Filter, ...] = ()
    sheet: str = ""
    encoding: str = ""
    header_row: int | None = None
    """0 where the table has no header."""
    first_row: int | None = None
    last_row: int | None = None
    decimal_mark: Mark | None = None
    fill_down: bool | None = None
    keep_rows: tuple[int, ...] = ()
    skip_rows: tuple[int, ...] = ()
    decimals: int = 2
    references: tuple[ReferenceColumn, ...] = ()
    skip_unreadable: bool = False

    def to_json(self) -> dict[str, Any]:
        return asdict(self)

    @classmethod
    def from_json(cls, stored: dict[str, Any]) -> "Mapping":
        nested: dict[str, Any] = {
            "hierarchies": tuple(
                Hierarchy(entry["name"], tuple(Level(**level) for level in entry["levels"]))
                for entry in stored["hierarchies"]
            ),
            "amounts": tuple(Amount(**entry) for entry in stored["amounts"]),
            "across": Across(**stored["across"]) if stored["across"] else None,
            "filters": tuple(Filter(entry["column"], tuple(entry["values"])) for entry in stored["filters"]),
            "references": tuple(ReferenceColumn(**entry) for entry in stored.get("references", ())),
            "keep_rows": tuple(stored["keep_rows"]),
            "skip_rows": tuple(stored["skip_rows"]),
        }
        return cls(**(stored | nested))

    @property
    def roles(self) -> list[Role]:
        return [self.across.role] if self.across else [amount.role for amount in self.amounts]

    @property
    def columns(self) -> list[str]:
        """Every column that is named."""
        levels = [level for hierarchy in self.hierarchies for level in hierarchy.levels]
        named = [column for level in levels for column in (level.column, level.name_column) if column]
        named += [self.across.first, self.across.last] if self.across else []
        named += [amount.column for amount in self.amounts] + [entry.column for entry in self.references]
        return named + [entry.column for entry in self.filters]

    def with_columns(self, renamed: Callable[[str], str]) -> "Mapping":
        def levels(hierarchy: Hierarchy) -> tuple[Level, ...]:
            return tuple(
                Level(renamed(at.column), at.name_column and renamed(at.name_column))
                for at in hierarchy.levels
            )

        across = self.across
        return replace(
            self,
            hierarchies=tuple(Hierarchy(entry.name, levels(entry)) for entry in self.hierarchies),
            amounts=tuple(Amount(renamed(entry.column), entry.role) for entry in self.amounts),
            references=tuple(replace(entry, column=renamed(entry.column)) for entry in self.references),
            across=across and replace(across, first=renamed(across.first), last=renamed(across.last)),
            filters=tuple(Filter(renamed(entry.column), entry.values) for entry in self.filters),
        )


Topic = Literal["sheet", "header_row", "decimal_mark", "unreadable_rows", "doubtful_rows", "last_row"]


class Question(InputError):
    """The file can be read in more than one way. The wizard asks; the command line names the flag."""

    def __init__(self, message: str, topic: Topic, rows: tuple[int, ...] = ()) -> None:
        super().__init__(message)
        self.topic = topic
        self.rows = rows
