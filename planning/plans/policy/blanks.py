"""What may be written in the blanks of a sentence, and what it means."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property

from django.utils.translation import gettext as _

import solver
from planning.common.errors import Invalid
from planning.common.numbers import format_number, parse_number
from planning.common.snapshot import Snapshot
from planning.plans.policy.places import Places
from planning.systems.policy_words import level_name
from solver.model import capacity
from solver.model.amounts import from_steps, to_steps
from solver.model.policy import EACH_LINE, REQUESTED, Each, Percent
from solver.model.system import Where

FIGURE, PLACE, EACH, BASE = BLANKS = ("figure", "place", "each", "base")
EXCEPT = "except"


class BadBlank(Invalid):
    def __init__(self, blank: str, message: str) -> None:
        super().__init__(message)
        self.blank = blank


class Vocabulary:
    """One system's hierarchies, references and amounts, as the texts of blanks."""

    def __init__(self, snapshot: Snapshot) -> None:
        self.snapshot, self.places = snapshot, Places(snapshot)

    @cached_property
    def levels(self) -> dict[str, tuple[str, Each]]:
        """Each choice's label and meaning."""
        dimensions = self.snapshot.dimensions
        levels: dict[str, tuple[str, Each]] = {}
        for dimension in dimensions:
            for level in range(1, int(dimension.depths.max(initial=0)) + 2):
                each = tuple(level * (other is dimension) for other in dimensions)
                levels[f"{level}:{dimension.name}"] = level_name(dimension.name, level), each
        return levels | {EACH_LINE: (_("line"), EACH_LINE)}

    @cached_property
    def references(self) -> list[str]:
        return [reference.name for reference in self.snapshot.references]

    def each_text(self, each: Each) -> str:
        return next((text for text, (_label, meant) in self.levels.items() if meant == each), "")

    def bound_text(self, bound: Percent | int | None) -> str:
        if isinstance(bound, Percent):
            return f"{format_number(bound.value)}%"
        return "" if bound is None else format_number(from_steps(bound, self.snapshot.decimals))


@dataclass(frozen=True)
class Filled:
    """Reads one sentence's blanks. Raises BadBlank."""

    vocabulary: Vocabulary
    texts: Mapping[str, str]

    def place(self) -> Where:
        with blame(PLACE):
            return self.vocabulary.places.where_of(self._given(PLACE))

    def each(self) -> Each:
        if self.texts[EACH] not in self.vocabulary.levels:
            raise BadBlank(EACH, _("That level is no longer there. Choose another."))
        return self.vocabulary.levels[self.texts[EACH]][1]

    def base(self) -> str:
        if self.texts[BASE] not in (REQUESTED, *self.vocabulary.references):
            raise BadBlank(BASE, _("That reference has been renamed or deleted. Choose another."))
        return self.texts[BASE]

    def percent(self, least: int, most: int | None = None) -> Decimal:
        """With or without its sign."""
        number = self._number(self._given(FIGURE).removesuffix("%"))
        if most is not None and not least <= number <= most:
            message = _("Give a percentage from %(least)s to %(most)s.")
            raise BadBlank(FIGURE, message % {"least": least, "most": most})
        if number < least:
            message = _("Give a percentage of %(least)s or more.")
            raise BadBlank(FIGURE, message % {"least": format_number(least)})
        return number

    def amount(self) -> int:
        with blame(FIGURE):
            return to_steps(self._number(self._given(FIGURE)), self.vocabulary.snapshot.decimals)

    def bound(self) -> Percent | int:
        return Percent(self.percent(0)) if self.texts[FIGURE].endswith("%") else self.amount()

    def _given(self, blank: str) -> str:
        if not self.texts[blank]:
            raise BadBlank(blank, _("Fill in both blanks, or neither."))
        return self.texts[blank]

    def _number(self, text: str) -> Decimal:
        with blame(FIGURE):
            number = parse_number(text)
            if number is None:
                raise Invalid(_("Give a number, or leave this empty."))
            capacity.check_value(number)
            return number


@contextmanager
def blame(blank: str) -> Iterator[None]:
    try:
        yield
    except (Invalid, solver.InputError) as error:
        raise BadBlank(blank, str(error)) from error
