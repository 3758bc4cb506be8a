"""The columns of figures as measures, told apart by the arithmetic between them and by their headers."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import combinations, groupby, permutations

import numpy as np

from planning.common import words
from planning.common.meanings import Kind, kind_of, year_of
from planning.sheets.parsing.columns import Sizes
from planning.sheets.parsing.guessing.profile import Profile
from planning.sheets.parsing.header import Header

VAGUE = (Kind.UNKNOWN, Kind.AMOUNT, Kind.SPENDING)
"""The kinds that do not say at what stage of a budget their figures are."""
_PERIOD = re.compile(r"month|([qthm]|quarter|week|month|period) ?#( #)?|# q#|# #( #)?")
_NEIGHBOURS = 4


@dataclass(frozen=True, eq=False)
class Measure:
    """One figure for each line: a column, the sum of a run of columns, or both."""

    title: str
    kind: Kind
    year: int | None
    column: Profile | None
    parts: tuple[Profile, ...] = ()
    parts_name: str = ""
    block: int = 0
    """The first column of its table, where tables stand side by side."""

    @property
    def place(self) -> int:
        return (self.column or self.parts[0]).column

    @property
    def size(self) -> float:
        return sum(float(np.abs(each.sizes).sum()) for each in ([self.column] if self.column else self.parts))


def find_measures(header: Header, profiles: list[Profile]) -> list[Measure]:
    found = []
    for block in blocks_of(header, profiles):
        figures = [profile for profile in block if profile.is_figure]
        measures = [_alone(header, profile, block[0]) for profile in figures]
        for step in (_without_copies, _without_factors, _with_parts, _without_differences, _with_series):
            measures = step(header, measures)
        found += measures
    return found


def blocks_of(header: Header, profiles: list[Profile]) -> list[list[Profile]]:
    """A new table begins where labels follow figures after a gap or under a header that was seen before."""
    blocks: list[list[Profile]] = [[]]
    for place, profile in enumerate(profiles):
        before = profiles[place - 1]
        if (
            place
            and not profile.is_numeric
            and not profile.is_aside
            and any(each.is_figure for each in blocks[-1])
        ):
            apart = profile.column > before.column + 1 or header.own[before.column] in (
                "",
                header.own[before.column - 1],
            )
            again = header.own[profile.column] == header.own[blocks[-1][0].column]
            if before.is_figure and (apart or again) and any(each.is_figure for each in profiles[place:]):
                blocks.append([])
        blocks[-1].append(profile)
    return blocks


def _alone(header: Header, profile: Profile, first: Profile) -> Measure:
    title = profile.full_title
    # "Expenses | Budget" beside "Income | Budget"
    is_income = first.column > 0 or len(set(filter(None, header.own))) < len(list(filter(None, header.own)))
    kind = Kind.INCOME if is_income and first.kind is Kind.INCOME else kind_of(title)
    return Measure(title or profile.title, kind, profile.year, profile, block=first.column)


def _sizes(measure: Measure) -> Sizes:
    return measure.column.sizes if measure.column else np.sum([part.sizes for part in measure.parts], axis=0)


def _holds(result: Sizes, worked_out: Sizes, telling: np.ndarray, slack: float = 1.01) -> bool:
    """In most of the `telling` rows, of which there must be enough to rule out chance."""
    close = np.abs(result - worked_out) <= np.minimum(slack, np.abs(result) / 50 + 0.011)
    return bool(telling.sum() >= 2 and close[telling].mean() >= 0.8 and result[telling].any())


def _near(measures: list[Measure], place: int) -> list[Measure]:
    return measures[max(place - _NEIGHBOURS, 0) : place] + measures[place + 1 : place + 1 + _NEIGHBOURS]


def _without_copies(header: Header, measures: list[Measure]) -> list[Measure]:
    """An export may give one amount twice, as text and as a number. Two stages may also agree, and stay."""
    return [
        measure
        for place, measure in enumerate(measures)
        if measure.kind not in VAGUE
        or measure.year
        or _period(header, measure)
        or not any(
            each.kind is measure.kind and np.array_equal(_sizes(each), _sizes(measure))
            for each in measures[:place]
            if len(_sizes(each)) > 20
        )
    ]


def _without_factors(header: Header, measures: list[Measure]) -> list[Measure]:
    """A quantity and a price are no amounts where another column is their product."""
    factors: set[Measure] = set()
    for place, product in enumerate(measures):
        for first, second in combinations(measures[max(place - _NEIGHBOURS, 0) : place], 2):
            one, other = _sizes(first), _sizes(second)
            telling = (one != 0) & (other != 0)
            if (
                product.kind is not Kind.CHANGE
                and (one[telling] != 1).any()
                and (other[telling] != 1).any()
                and _holds(_sizes(product), one * other, telling)
            ):
                factors |= {first, second}
    return [
        replace(each, kind=Kind.COUNT) if each in factors and each.kind in VAGUE else each
        for each in measures
    ]


def _with_parts(header: Header, measures: list[Measure]) -> list[Measure]:
    """A column that adds up a run of its neighbours stands for them."""
    for whole in list(measures):
        if whole in measures and whole.kind is not Kind.CHANGE:
            place = measures.index(whole)
            before, after = measures[:place][::-1], measures[place + 1 :]
            if run := _run_summing_to(whole, before)[::-1] or _run_summing_to(whole, after):
                parts = tuple(part for each in run for part in each.parts or [each.column] if part)
                joined = replace(whole, parts=parts, parts_name=_name_of(header, parts))
                if whole.kind is Kind.AMOUNT and len({each.kind for each in run}) == 1:
                    joined = replace(joined, kind=run[0].kind if run[0].kind not in VAGUE else whole.kind)
                measures = [joined if each is whole else each for each in measures if each not in run]
    return measures


def _run_summing_to(whole: Measure, neighbours: list[Measure]) -> list[Measure]:
    is_total = words.total_of(whole.title) is not None or words.is_everything(whole.title)
    total = _sizes(whole)
    found: list[Measure] = []
    running, members = np.zeros((2, len(total)))
    for count, neighbour in enumerate(neighbours[:400], 1):
        run = neighbours[:count]
        # Budget, changes and amended budget add up too, but are no parts of one figure. "Revenue" and
        # "Capital" are, in India.
        if neighbour.kind in (Kind.CHANGE, Kind.COUNT) or (
            len({each.kind for each in run}) > 1
            and any(each.kind in _STAGES and not (is_total and each.kind is Kind.INCOME) for each in run)
        ):
            break
        running += _sizes(neighbour)
        members += _sizes(neighbour) != 0
        proven = (members > 1).any() or is_total
        vouched = (
            is_total
            or count > 2
            or (whole.kind not in VAGUE and all(each.kind in VAGUE and not each.year for each in run))
        )
        if count > 1 and proven and vouched and _holds(total, running, members > 0, count / 2 + 0.01):
            # Columns that are empty in these rows may follow.
            if found and neighbour.size and np.allclose(total, running - _sizes(neighbour)):
                break
            found = run
        elif found:
            break
    return found


_STAGES = (
    Kind.ACTUAL,
    Kind.AMENDED,
    Kind.ADOPTED,
    Kind.REQUEST,
    Kind.ESTIMATE,
    Kind.FORECAST,
    Kind.INCOME,
    Kind.BUDGET,
)


def _without_differences(header: Header, measures: list[Measure]) -> list[Measure]:
    """Of three columns that add up, the difference has a vague header, or the most minus signs."""

    def is_difference(place: int, measure: Measure) -> bool:
        sizes = _sizes(measure)
        for first, second in permutations(_near(measures, place), 2):
            one, other = _sizes(first), _sizes(second)
            named = all(each.year or each.kind not in (Kind.UNKNOWN, Kind.CHANGE) for each in (first, second))
            signed = (sizes < 0).sum() > 2 * ((one < 0).sum() + (other < 0).sum())
            if (named or signed) and _holds(sizes, one - other, (one != 0) & (other != 0)):
                return True
        return False

    return [
        replace(each, kind=Kind.CHANGE)
        if each.kind is Kind.UNKNOWN
        and not each.year
        and not _period(header, each)
        and is_difference(place, each)
        else each
        for place, each in enumerate(measures)
    ]


def _period(header: Header, measure: Measure) -> str:
    """What the columns of one series share; empty for a column that is in none."""
    own = header.own[measure.place]
    if measure.parts:
        return ""
    if own.isdecimal() and not year_of(own):
        return "code"
    is_fiscal_year = (
        year_of(own) and re.fullmatch(r"\d{2,4} ?[-–/] ?\d{2,4}", own) and year_of(own) != year_of(own[:4])
    )
    return kind if _PERIOD.fullmatch(kind := words.header_kind(own)) and not is_fiscal_year else ""


def _with_series(header: Header, measures: list[Measure]) -> list[Measure]:
    """Months, quarters or codes side by side are parts of one figure, for each year that they fill."""
    found: list[Measure] = []
    for (period, kind), alike in groupby(measures, lambda each: (_period(header, each), each.kind)):
        run = list(alike)
        found += _series(header, run, period, kind) if period and len(run) > 1 else run
    return found


def _series(header: Header, run: list[Measure], period: str, kind: Kind) -> Iterator[Measure]:
    in_a_year = 4 if "q" in period else 2 if "h#" in period else 53 if "week" in period else 12
    by_year = period != "code" and len(run) > in_a_year
    for year, alike in groupby(run, lambda each: each.year if by_year else None):
        parts = tuple(each.column for each in alike if each.column)
        title = f"{parts[0].full_title} to {parts[-1].full_title}"
        yield Measure(title, kind, year, None, parts, _name_of(header, parts), run[0].block)


def _name_of(header: Header, parts: tuple[Profile, ...]) -> str:
    own = [header.own[part.column] for part in parts]
    if all(year_of(text) and len(text) <= 10 for text in own) and len(set(map(year_of, own))) == len(own):
        return "Year"
    if all(_PERIOD.fullmatch(words.header_kind(text)) for text in own):
        return "Period"
    above = header.groups[parts[0].column]
    return above[:100] if above and above != header.groups[0] and not year_of(above) else "Category"


def together(header: Header, measures: list[Measure]) -> Measure | None:
    """All of them as the parts of one figure, if they stand side by side and are of one kind."""
    parts = tuple(part for each in measures for part in ([each.column] if each.column else each.parts))
    between = range(parts[0].column, parts[-1].column + 1)
    alike = len({each.kind for each in measures}) == 1 or all(each.kind in VAGUE for each in measures)
    if not alike or sum(bool(header.own[column]) for column in between) != len(parts):
        return None
    title = f"{parts[0].full_title} to {parts[-1].full_title}"
    return Measure(title, measures[0].kind, None, None, parts, _name_of(header, parts), measures[0].block)
