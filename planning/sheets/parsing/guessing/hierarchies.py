"""Which columns name the lines, and which of them lie under which."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from statistics import median_low

import numpy as np

from planning.common import words
from planning.sheets.parsing.elements import unused_code
from planning.sheets.parsing.guessing.case import Case, Decision
from planning.sheets.parsing.guessing.labelling import amount_columns, passing
from planning.sheets.parsing.guessing.measures import blocks_of
from planning.sheets.parsing.guessing.profile import Profile, profile_columns
from planning.sheets.parsing.mapping import Hierarchy, Level, Mapping
from planning.sheets.parsing.table import Reason, table_rows
from planning.sheets.reading.grid import fold
from solver.errors import InputError
from solver.model.system import Dimension

_MOST_DIMENSIONS = 3
_MOST_LEVELS = 4
_CENTRAL = (r"depart|dept|agency|ministr|cent(er|re|ro)", r"^(fund|fond)", r"^account|categor|econom|object")
_NAMING = r"code|codigo|cd|id|no|nr|number|name|nombre|desc\w*|ds|title|bezeichnung|名称"


@dataclass
class _Level:
    labels: Profile
    names: Profile | None = None
    restarts: bool = False
    """Its codes begin again under each element of the level before it."""

    @property
    def telling(self) -> Profile:
        """Of code and name, the one that tells more elements apart."""
        return max(self.labels, self.names or self.labels, key=lambda profile: profile.variety)


Chain = list[_Level]


def choose_hierarchies(case: Case, mapping: Mapping) -> Decision:
    header = case.header(mapping)
    labels = _label_profiles(case, mapping)
    if not labels:
        raise InputError("No column names the lines.")
    chains = _chains(labels, keep_constant=bool(case.known))
    guessed = _with(case, mapping, _by_system(case.known, chains) or _most_telling(chains))
    if not case.known and (outlined := _as_outline(case, mapping, labels, guessed)):
        guessed = outlined
    if mapping.other_sheets and not all(
        case.header(mapping.on(part.sheet)).has(column) or column[0] == "$"
        for part in mapping.parts
        for column in Mapping(hierarchies=guessed.hierarchies).columns
    ):
        by_letter = Mapping(hierarchies=guessed.hierarchies).with_columns(
            lambda column: header.letter(header.find(column))
        )
        guessed = replace(guessed, hierarchies=by_letter.hierarchies)
    return Decision(guessed)


def _label_profiles(case: Case, mapping: Mapping) -> list[Profile]:
    header, profiles = case.header(mapping), case.profiles(mapping)
    amounts = amount_columns(header, mapping)
    block = next(
        (block for block in blocks_of(header, profiles) if any(each.column in amounts for each in block)),
        profiles,
    )
    taken = {
        *amounts,
        *map(header.find, Mapping(amounts=mapping.amounts, references=mapping.references).columns),
    }
    columns = {each.column for each in block if not each.is_figure and each.column not in taken}
    filtered = {header.find(entry.column) for entry in mapping.filters if len(entry.values) == 1}
    if filtered:
        rows = table_rows(header, mapping)
        kept = (np.flatnonzero(passing(case, mapping)) + rows.start).tolist()
        headings = [each for each in profiles if each.is_heading]
        profiles = profiles if headings else profile_columns(header, kept) or profiles
        for profile in profiles:
            profile.is_figure &= profile.column not in columns
    return [each for each in profiles if each.column in (columns - filtered or columns)]


def _with(case: Case, mapping: Mapping, chains: list[tuple[str, Chain]]) -> Mapping:
    header = case.header(mapping)
    across = mapping.across
    if across and (
        name := _likest(
            case.known, {fold(header.own[at]) for at in amount_columns(header, mapping)}, across.name
        )
    ):
        across = replace(across, name=name)
    taken = {across.name} if across else set()
    hierarchies = tuple(
        Hierarchy(
            unused_code(name, taken),
            tuple(
                Level(
                    header.reference(level.labels.column),
                    header.reference(level.names.column) if level.names else "",
                )
                for level in chain
            ),
        )
        for name, chain in chains
    )
    sheets_as = mapping.sheets_as
    if mapping.other_sheets and not sheets_as:
        sheets_as = (
            _likest(case.known, {fold(part.sheet) for part in mapping.parts}, "") or hierarchies[0].name
        )
    return replace(mapping, hierarchies=hierarchies, across=across, sheets_as=sheets_as)


def _as_outline(case: Case, mapping: Mapping, labels: list[Profile], guessed: Mapping) -> Mapping | None:
    """Where parents stand among their children, one column has every name, and others tell the level."""
    names = max(
        (each for each in labels if not each.is_code and not each.is_aside),
        key=lambda each: each.variety,
        default=None,
    )
    if (
        names is None
        or len(labels) == 1
        or not any(_has_parents(source.marked.table.reasons) for source in case.trial(guessed))
    ):
        return None
    codes = [
        each
        for each in labels
        if each.is_code
        and not each.is_aside
        and each.column == names.column - 1
        and each.determines(names) >= 0.9
    ]
    alone = _with(case, mapping, [(_name_of(names), [_Level(codes[0], names) if codes else _Level(names)])])
    sources = case.trial(alone)
    if not sources or not all(source.marked.outline for source in sources):
        return None
    asks, asked = (
        sum(len(source.marked.questions) for source in case.trial(each)) for each in (alone, guessed)
    )
    return (
        alone
        if asks < asked
        or (
            asks == asked
            and case.total(replace(alone, undecided=())) == case.total(replace(guessed, undecided=()))
        )
        else None
    )


def _has_parents(reasons: np.ndarray) -> bool:
    return bool(np.isin(reasons, (Reason.SUM, Reason.DOUBTFUL, Reason.HEADING)).any())


def _chains(labels: list[Profile], *, keep_constant: bool) -> list[Chain]:
    named = [profile for profile in labels if not profile.is_aside] or labels
    varied = [profile for profile in named if profile.variety > 1 or keep_constant] or named[-1:]
    # A key such as 2018-932-22 only joins other columns.
    varied = [each for each in varied if not each.is_code or sum(map(each.repeats, varied)) < 3] or varied
    chains: list[Chain] = []
    for level in _levels(varied[:40]):
        last = chains[-1][-1] if chains and len(chains[-1]) < _MOST_LEVELS else None
        if last and (
            last.labels.is_heading
            or level.restarts
            or _is_next(level.labels, last.labels)
            or _nests(level.telling, last.telling)
        ):
            chains[-1].append(level)
        else:
            chains.append([level])
    return chains


def _most_telling(chains: list[Chain]) -> list[tuple[str, Chain]]:
    chains = [chain for chain in chains if chain[-1].telling.variety > 1] or chains
    # The first, and one for each of the usual ways of dividing a budget.
    usual = [
        next((chain for chain in chains if chain[0].labels.says(pattern)), chains[0]) for pattern in _CENTRAL
    ]
    kept = sorted(
        chains, key=lambda chain: chain is not chains[0] and not any(chain is each for each in usual)
    )
    if len(chains) > _MOST_DIMENSIONS and any(each is not chains[0] for each in usual):
        kept = kept[: len({id(each) for each in (chains[0], *usual)})]
    kept = sorted(kept[:_MOST_DIMENSIONS], key=lambda chain: chain[0].labels.column)
    return [(_name_of(chain[0].labels), chain) for chain in kept]


def _is_next(child: Profile, parent: Profile) -> bool:
    """ "Level 2" after "Level 1"."""
    return (
        child.title
        == re.sub(r"\b\d\b|(?<=[A-Za-z])\d$", lambda digit: str(int(digit[0]) + 1), parent.title)
        != parent.title
    )


def _nests(child: Profile, parent: Profile) -> bool:
    """Most children have one parent, and none is found under most parents, as "no project" would be."""
    pairs = Counter(zip(child.labels, parent.labels, strict=True))
    parents = Counter(label for label, _ in pairs)
    usual = {label: count for (label, _), count in reversed(pairs.most_common())}
    # Where one fund has nearly every row, anything seems to lie under the funds.
    astray, by_chance = (
        len(child.labels) - count for count in (sum(usual.values()), max(Counter(parent.labels).values()))
    )
    return (
        child.variety >= parent.variety
        and child.determines(parent) >= 0.7
        and (astray <= 0.4 * by_chance or astray < 3)
        and (parent.variety < 30 or max(parents.values()) < parent.variety / 2)
    )


def _name_of(profile: Profile) -> str:
    if re.fullmatch("Column [A-Z]+", profile.title):
        return "Line"
    return re.sub(r"(?i)(?<=\w)[\s_]+(code|name|id|no\.?|number)$", "", profile.title)[:100]


def _levels(labels: list[Profile]) -> list[_Level]:
    """Pairs codes with their names, and drops the columns that only repeat others."""
    levels: list[_Level] = []
    for profile in labels:
        if any(
            profile.repeats(level.labels) and not _extends(profile, level.labels) for level in levels[-2:]
        ):
            continue
        last = levels[-1] if levels and not levels[-1].names else None
        above = [level.labels for level in levels[:-1]]
        if last and _is_name(profile, last.labels):
            last.names = profile
            last.restarts = bool(above) and last.labels.determines(profile) < 0.7 <= last.labels.determines(
                profile, above
            )
        elif last and _is_name(last.labels, profile) and last.labels.variety == profile.variety:
            levels[-1] = _Level(profile, last.labels)
        elif (
            last
            and above
            and _is_name(profile, last.labels, above)
            and last.labels.variety < profile.variety
            and levels[-2].names
        ):
            last.names, last.restarts = profile, True
        elif named := [level for level in levels[-3:] if _is_alias(profile, level.telling)]:
            if named[0].labels.is_code and not profile.is_code:
                named[0].names = named[0].names or profile
        else:
            levels.append(_Level(profile))
    return levels


def _is_alias(profile: Profile, other: Profile) -> bool:
    """The same elements again, as a translation or a name that stands apart from its code."""
    recur = profile.variety < 0.3 * len(profile.labels) and len(profile.labels) > 50
    return (
        recur
        and profile.determines(other) >= 0.9
        and other.determines(profile) >= 0.9
        and 0.9 < profile.variety / other.variety < 1.1
    )


def _extends(code: Profile, parent: Profile) -> bool:
    """Programme 0201 begins with its department's code, and is still a level of its own."""
    return code.is_code and code.variety > 1.2 * parent.variety


def _is_name(name: Profile, code: Profile, above: Sequence[Profile] = ()) -> bool:
    if not code.is_code or name.is_code or name.is_numeric:
        return False
    stems = [re.sub(rf"\b({_NAMING})\b|({_NAMING})$| ", "", words.plain(each.title)) for each in (code, name)]
    same_stem = code.title != name.title and stems[0] == stems[1]
    return same_stem or (code.determines(name, above) >= 0.9 and name.variety >= 0.6 * code.variety)


def _by_system(known: Sequence[Dimension], chains: list[Chain]) -> list[tuple[str, Chain]]:
    """Gives each column to the system's hierarchy that knows its labels, else to that of the one before."""
    found: dict[str, dict[float, _Level]] = {}
    for chain in chains:
        name, depth = "", -1.0
        for level in chain:
            labels = {*level.labels.labels, *(level.names.labels if level.names else ())} - {""}
            if own := _likest(known, labels, _name_of(level.labels)):
                spellings = _depths(next(each for each in known if each.name == own))
                depths = [spellings[label] for label in labels if label in spellings]
                name, depth = own, median_low(depths) if depths else len(found.get(own, ())) - 0.5
            elif level.telling.variety > 1:
                depth += 0.01
            else:
                continue
            if name:
                found.setdefault(name, {}).setdefault(depth, level)
    return [(name, [levels[depth] for depth in sorted(levels)]) for name, levels in found.items()]


def _depths(dimension: Dimension) -> dict[str, int]:
    """The level of each code and name, as a file would write it."""
    entries = zip(dimension.codes, dimension.names, dimension.depths.tolist(), strict=True)
    return {fold(text): depth for code, name, depth in entries for text in (code.rpartition(" / ")[2], name)}


def _likest(known: Sequence[Dimension], labels: set[str], title: str) -> str:
    scores = {
        each.name: (len(labels & _depths(each).keys()), fold(each.name) == fold(title)) for each in known
    }
    best = max(scores, key=scores.__getitem__, default="")
    return best if best and (scores[best][0] > len(labels) / 10 or scores[best][1]) else ""
