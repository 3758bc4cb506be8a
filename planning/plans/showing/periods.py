"""Which hierarchy, if any, is one of periods. They are shown in their order, and never folded."""

import re

from planning.common import words
from planning.common.meanings import year_of
from planning.common.snapshot import Snapshot
from solver.model.system import ANY, Dimension

_TIME = re.compile(r"\b(year|quarter|month|week|day|period|shift|time|semester|date)s?\b|\bfy\b")
_PERIOD = re.compile(r"month|(q|h|w|fy|quarter|week|year|month|period|day) ?#( #)?|# (q|h|w)#")


def period_axis(snapshot: Snapshot) -> int | None:
    return next((axis for axis, each in enumerate(snapshot.dimensions) if is_periods(each)), None)


def is_periods(dimension: Dimension) -> bool:
    """By its name, or by those of all its top elements."""
    if _TIME.search(words.plain(dimension.name)):
        return True
    tops = dimension.children(ANY)
    return len(tops) > 1 and (
        all(_PERIOD.fullmatch(words.header_kind(dimension.names[top])) for top in tops)
        or _are_years([dimension.names[top] for top in tops[:100]])
    )


def _are_years(names: list[str]) -> bool:
    """One after another, since a fund's code may look like a year."""
    years = [year_of(name) if len(name) < 12 else None for name in names]
    return years[0] is not None and years == list(range(years[0], years[0] + len(years)))
