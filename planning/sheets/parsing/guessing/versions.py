"""Rows that give the same lines again, for another year or another stage of the budget."""

import re
from collections import defaultdict
from dataclasses import replace
from itertools import combinations
from statistics import median

import numpy as np

from planning.common import words
from planning.common.meanings import Kind, kind_of, year_of
from planning.sheets.parsing.elements import unused_code
from planning.sheets.parsing.guessing.amounts import contenders
from planning.sheets.parsing.guessing.case import MOST_CHOICES, Case, Choice, Decision, Fork
from planning.sheets.parsing.guessing.labelling import Labelled, labelled_columns, requested_sizes
from planning.sheets.parsing.guessing.measures import VAGUE, Measure
from planning.sheets.parsing.mapping import Filter, Mapping, Version
from solver.model.policy import REQUESTED

_MOST_VALUES = 80
_MOST_REFERENCES = 2
_NO_STAGES = {*VAGUE, Kind.COUNT, Kind.INCOME, Kind.MINIMUM, Kind.CEILING}


def choose_version(case: Case, mapping: Mapping) -> Decision | Fork:
    notes = []
    while column := _next_column(case, mapping):
        stages = [Measure(text, kind_of(text), year_of(text), column.profile) for text in column.values]
        rivals = contenders(stages, set())
        # Rows by year may be a plan over several years, and the last year may be incomplete.
        if len(rivals) > 1 or rivals[0].kind in VAGUE:
            return _fork(mapping, column, stages)
        mapping = _only(mapping, column, rivals[0], stages)
        notes.append(f'Only the rows "{rivals[0].title}" are read: the others are other years or stages.')
    return Decision(mapping, tuple(notes))


def _next_column(case: Case, mapping: Mapping) -> Labelled | None:
    columns = [
        column for column in labelled_columns(case, mapping) if 2 <= len(column.values) <= _MOST_VALUES
    ]
    for test in (_holds_years, _holds_stages):
        if found := [column for column in columns if test(column)]:
            return min(found, key=lambda column: (-len(column.values), column.profile.column))
    return next(
        (column for column in columns if len(column.values) <= 6 and _repeats_lines(case, mapping, column)),
        None,
    )


def _holds_years(column: Labelled) -> bool:
    dated = [
        text
        for text in column.values
        if year_of(text) and (len(re.sub(r"[\d\W_]", "", text)) <= 10 or kind_of(text) not in _NO_STAGES)
    ]
    years = {year for year in map(year_of, dated) if year}
    # Dates within a fiscal year are periods, and account codes such as 2010 and 2020 lie far apart.
    spread = max(years) - min(years) if years else 0
    is_span = (
        len(dated) > len(years)
        and spread < 2
        and all(kind_of(text) in _NO_STAGES for text in dated)
        and len(dated) <= 12
    )
    return len(years) > 1 and column.share(dated) >= 0.6 and spread < 3 * len(years) and not is_span


def _holds_stages(column: Labelled) -> bool:
    """A line may be called "Budget office" or "Plan review", but most rows are not."""
    kinds = {
        text: kind
        for text in column.values
        if (kind := kind_of(text)) not in _NO_STAGES - {Kind.COUNT} and len(text.split()) <= 4
    }
    return len(set(kinds.values())) > 1 and column.share(list(kinds)) >= 0.8 and len(column.values) <= 12


def _repeats_lines(case: Case, mapping: Mapping, column: Labelled) -> bool:
    """Whatever its values are called, the same lines have much the same amounts under two of them."""
    if all(words.header_kind(text) in ("month", "q#", "h#") for text in column.values) or column.profile.says(
        r"month|quarter|period"
    ):
        return False
    profile = column.profile
    others = [
        other.labels
        for other in case.profiles(mapping)
        if not other.is_figure
        and not other.is_aside
        and other is not profile
        and other.determines(profile) < 0.9
    ]
    amounts: dict[str, dict[tuple[str, ...], float]] = defaultdict(lambda: defaultdict(float))
    wanted = set(map(str.casefold, column.values))
    for value, size, *key in zip(
        profile.labels, np.abs(requested_sizes(case, mapping)), *others, strict=True
    ):
        if value in wanted and size:
            amounts[value][tuple(key)] += size
    for one, other in combinations(amounts.values(), 2):
        shared = one.keys() & other.keys()
        if len(shared) >= max(4, 0.6 * min(len(one), len(other))):
            gaps = median(abs(np.log(one[key] / other[key])) for key in shared)
            spread = np.std([np.log(one[key]) for key in shared])
            if gaps < min(0.15, spread / 4):
                return True
    return False


def _fork(mapping: Mapping, column: Labelled, stages: list[Measure]) -> Fork:
    plans = [each for each in stages if each.kind is not Kind.CHANGE]
    plans.sort(key=lambda each: (-(each.year or 0), each.kind in (Kind.ACTUAL, Kind.AMENDED)))
    choices = [
        Choice(f"Only {each.title}", _only(mapping, column, each, stages)) for each in plans[:MOST_CHOICES]
    ]
    choices.append(
        Choice(
            "All of them: they add up",
            replace(mapping, filters=(*mapping.filters, Filter(column.reference, ()))),
        )
    )
    doubt = f'The rows differ by "{column.profile.title}", and may give the same money several times.'
    return Fork(f"{doubt} Which are the budget?", tuple(choices))


def _only(mapping: Mapping, column: Labelled, chosen: Measure, stages: list[Measure]) -> Mapping:
    """The nearest earlier ones become references, unless that was done for another column."""
    earlier = [
        each
        for each in stages
        if each is not chosen
        and each.kind is not Kind.CHANGE
        and (each.year or 0) <= (chosen.year or 0)
        and (each.year or each.kind not in _NO_STAGES)
    ]
    earlier.sort(key=lambda each: -(each.year or 0))
    taken = {REQUESTED, *mapping.reference_names}
    versions = tuple(
        Version(unused_code(each.title[:100], taken), column.reference, each.title)
        for each in earlier[:_MOST_REFERENCES]
    )
    return replace(
        mapping,
        filters=(*mapping.filters, Filter(column.reference, (chosen.title,))),
        versions=mapping.versions or versions,
    )
