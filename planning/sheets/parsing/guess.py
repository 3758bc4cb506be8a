"""A first mapping for a file never seen before. The user sees every guess, and can change it."""

import re
from collections import Counter
from dataclasses import dataclass, replace
from statistics import mode

from planning.sheets.parsing import words
from planning.sheets.parsing.elements import unused_code
from planning.sheets.parsing.header import Header, find_header
from planning.sheets.parsing.mapping import Across, Amount, Filter, Hierarchy, Level, Mapping, Role
from planning.sheets.parsing.profile import Profile, profile_columns
from planning.sheets.parsing.sections import find_sections
from planning.sheets.parsing.table import table_rows
from planning.sheets.reading.book import Book
from planning.sheets.reading.grid import Grid, cell_text
from planning.sheets.reading.numbers import is_number
from solver.errors import InputError

_MOST_DIMENSIONS = 3
_MOST_LEVELS = 4
_MOST_SHEETS = 30
_PERIOD = re.compile(r"month|([qthm]|quarter|week|month|period) ?#( #)?|# q#|# #( #)?")
_YEAR = re.compile(r"^(fy ?)?(19|20)\d\d$")
_ROLES: dict[Role, str] = {"min": r"\b(min|minimum|floor)\b", "max": r"\b(max|maximum|ceiling|cap)\b"}
_AMOUNT_HEADERS = (
    r"request|propos|asked",
    r"\b(amount|amt|importe|betrag|montant)\b",
    r"adopted",
    r"budget|total",
)
_NOT_AMOUNTS = r"percent|pct|change|differ|varian|\bfte\b|\byear$"
_CENTRAL = r"depart|dept|agency|ministr|cent(er|re|ro)|^fund|^account|categor"
_ASIDE = r"\b(notes?|comments?|remarks?|date|currency|justification)\b"
_EXPENSE = r"^(expen[sd]|outlay|spending|gasto|depense|ausgabe|vydaj|wydat|расход)"
_REVENUE = r"^(revenue|income|receipt|ingreso|recette|einnahme|prijm|dochod|доход)"


def guess_sheet(book: Book) -> str:
    """The sheet with the most rows that look like budget lines, tidy tables before reports."""
    if len(book.visible) == 1:
        return book.visible[0]

    def score(name: str) -> float:
        try:
            header = find_header(book.sheet(name), Mapping())
        except InputError:
            return -1
        rows = header.grid.rows[header.row + 1 : header.row + 500]
        share = sum(any(map(is_number, reversed(cells))) for cells in rows) / max(len(rows), 1)
        headed = sum(map(bool, header.own)) / max(header.grid.width, 1)
        return share * (len(header.grid.rows) - header.row - 1) * (headed + 0.1)

    return max(book.visible[:_MOST_SHEETS], key=score)


def guess_mapping(grid: Grid, given: Mapping, file_name: str = "") -> Mapping:
    """Keeps the header row and the range of rows in `given`, and guesses the columns."""
    mapping = replace(
        given, sheet=grid.name, hierarchies=(), amounts=(), across=None, filters=(), references=()
    )
    header = find_header(grid, mapping)
    sections = find_sections(header) if not (mapping.first_row or mapping.last_row) else []
    if len({section.headers for section in sections}) > 1:
        alike = [section for section in sections if section.headers == sections[0].headers]
        largest = max(alike, key=lambda section: section.last_row - section.first_row)
        mapping = replace(mapping, first_row=largest.first_row, last_row=largest.last_row)
        header = Header(grid, largest.first_row - 1)
    profiles = profile_columns(header, table_rows(header, mapping))
    amounts = _amount_profiles(profiles)
    labels = [
        profile
        for profile in profiles
        if profile not in amounts and (profile.is_code or not profile.is_numeric or profile.is_uniform)
    ]
    filters = _expense_filter(header, labels)
    labels = [
        profile
        for profile in labels
        if not any(header.find(entry.column) == profile.column for entry in filters)
    ]
    across = _across(header, amounts)
    hierarchies = _hierarchies(header, labels, {across.name} if across else set())
    return replace(
        mapping,
        header_row=header.row + 1,
        hierarchies=hierarchies,
        across=across,
        amounts=() if across else _amounts(header, amounts, file_name),
        filters=filters,
    )


def _amount_profiles(profiles: list[Profile]) -> list[Profile]:
    numeric = [profile for profile in profiles[1:] if profile.is_numeric]
    last_text = max(
        (profile.column for profile in profiles if not profile.is_numeric and not profile.says(_ASIDE)),
        default=-1,
    )
    amounts = [
        profile
        for profile in numeric
        if not profile.is_code and not profile.says(_NOT_AMOUNTS) and "%" not in profile.title
    ]
    after_names = [profile for profile in amounts if profile.column > last_text or not profile.is_uniform]
    return after_names or amounts or numeric[-1:]


def _across(header: Header, amounts: list[Profile]) -> Across | None:
    plain = [profile for profile in amounts if words.total_of(profile.title) is None]
    titles = {profile: words.plain(header.own[profile.column]) for profile in plain}
    periods = [profile for profile in plain if _PERIOD.fullmatch(words.header_kind(titles[profile]))]
    years = [profile for profile in plain if _YEAR.search(titles[profile])]
    if len(periods) > 1:
        usual = mode(words.header_kind(titles[profile]) for profile in periods)
        name, run = "Period", [entry for entry in periods if words.header_kind(titles[entry]) == usual]
    elif len(plain) > 1 and len(years) == len(plain) <= 6:
        name, run = "Year", years
    elif len(plain) > 1 and len(years) < 0.9 * len(plain) and _are_parts(amounts, plain):
        above = header.groups[plain[0].column]
        name, run = above if above and above != header.groups[0] else "Category", plain
    else:
        return None
    return Across(name, header.reference(run[0].column), header.reference(run[-1].column))


def _are_parts(amounts: list[Profile], plain: list[Profile]) -> bool:
    """Columns headed by codes, or closed by a total."""
    return words.total_of(amounts[-1].title) == "" or all(profile.title.isdecimal() for profile in plain)


def _amounts(header: Header, amounts: list[Profile], file_name: str) -> tuple[Amount, ...]:
    chosen: dict[Role, Profile] = {}
    for role, pattern in _ROLES.items():
        if found := [
            profile for profile in amounts if profile.says(pattern) and profile not in chosen.values()
        ]:
            chosen[role] = found[0]
    if others := [profile for profile in amounts if profile not in chosen.values()]:
        current = [profile for profile in others if not profile.says(r"actual|prior|last")] or others
        years = [profile for profile in current if _YEAR.search(words.plain(profile.title))]
        ranked = [profile for pattern in _AMOUNT_HEADERS for profile in current if profile.says(pattern)]
        ranked += [profile for profile in years if profile.title[-4:] in file_name] + years[-1:] + current
        chosen["target"] = ranked[0]
    ordered = sorted(chosen.items(), key=lambda pair: pair[1].column)
    return tuple(Amount(header.reference(profile.column), role) for role, profile in ordered)


def _expense_filter(header: Header, labels: list[Profile]) -> tuple[Filter, ...]:
    for profile in labels:
        if 2 <= profile.variety <= 3 and len(labels) > 1:
            texts = {words.plain(cell_text(value)): cell_text(value) for value in profile.values}
            expenses = tuple(text for key, text in texts.items() if re.search(_EXPENSE, key))
            if expenses and any(re.search(_REVENUE, key) for key in texts):
                return (Filter(header.reference(profile.column), expenses),)
    return ()


@dataclass
class _Level:
    labels: Profile
    names: Profile | None = None

    @property
    def telling(self) -> Profile:
        """Of code and name, the one that tells more elements apart."""
        return max(self.labels, self.names or self.labels, key=lambda profile: profile.variety)


def _hierarchies(header: Header, labels: list[Profile], taken: set[str]) -> tuple[Hierarchy, ...]:
    varied = [profile for profile in labels if profile.variety > 1 and not profile.says(_ASIDE)]
    chains: list[list[_Level]] = []
    for level in _levels(varied[:40] or labels[:1]):
        last = chains[-1][-1].telling if chains and len(chains[-1]) < _MOST_LEVELS else None
        if last and level.telling.variety >= last.variety and _nests(level.telling, last):
            chains[-1].append(level)
        else:
            chains.append([level])
    central = [chain for chain in chains if chain is chains[0] or chain[0].labels.says(_CENTRAL)]
    kept = chains if len(chains) <= _MOST_DIMENSIONS else central if len(central) > 1 else chains
    return tuple(
        Hierarchy(
            unused_code(dimension_name(chain[0].labels.title), taken),
            tuple(
                Level(
                    header.reference(level.labels.column),
                    header.reference(level.names.column) if level.names else "",
                )
                for level in chain
            ),
        )
        for chain in kept[:_MOST_DIMENSIONS]
    )


def _nests(child: Profile, parent: Profile) -> bool:
    """Most children have one parent, and none is found under most parents, as "no project" would be."""
    parents = Counter(label for label, _ in set(zip(child.labels, parent.labels, strict=True)))
    return child.determines(parent) >= 0.7 and (
        parent.variety < 30 or max(parents.values()) < parent.variety / 2
    )


def dimension_name(title: str) -> str:
    return re.sub(r"(?i)(?<=\w)[\s_]+(code|name|id|no\.?|number)$", "", title)[:100]


def _levels(labels: list[Profile]) -> list[_Level]:
    """Pairs codes with their names, and drops the columns that only repeat others."""
    levels: list[_Level] = []
    for profile in labels:
        if any(profile.repeats(level.labels) for level in levels[-2:]):
            continue
        last = levels[-1] if levels and not levels[-1].names else None
        if last and _is_name(profile, last.labels):
            last.names = profile
        elif last and _is_name(last.labels, profile) and last.labels.variety == profile.variety:
            levels[-1] = _Level(profile, last.labels)
        else:
            levels.append(_Level(profile))
    return levels


def _is_name(name: Profile, code: Profile) -> bool:
    if not code.is_code or name.is_code or name.is_numeric:
        return False
    same_stem = code.title != name.title and dimension_name(code.title) == dimension_name(name.title)
    return same_stem or (code.determines(name) >= 0.9 and name.variety >= 0.6 * code.variety)
