"""Which columns of labels are the codes and names of one level, and which lie under which."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from planning.common import words
from planning.sheets.parsing.guessing.profile import Profile

_MOST_DIMENSIONS = 3
_MOST_LEVELS = 4
_CENTRAL = (r"depart|dept|agency|ministr|cent(er|re|ro)", r"^(fund|fond)", r"^account|categor|econom|object")
_NAMING = r"code|codigo|cd|id|no|nr|number|name|nombre|desc\w*|ds|title|bezeichnung|名称"


@dataclass
class ColumnLevel:
    labels: Profile
    names: Profile | None = None
    restarts: bool = False
    """Its codes begin again under each element of the level before it."""

    @property
    def telling(self) -> Profile:
        """Of code and name, the one that tells more elements apart."""
        return max(self.labels, self.names or self.labels, key=lambda profile: profile.variety)


Chain = list[ColumnLevel]


def find_chains(labels: list[Profile], *, keep_constant: bool) -> list[Chain]:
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


def most_telling(chains: list[Chain]) -> list[tuple[str, Chain]]:
    """Of too many, the first and one for each of the usual ways of dividing a budget."""
    chains = [chain for chain in chains if chain[-1].telling.variety > 1] or chains
    usual = {0} | {
        next((at for at, chain in enumerate(chains) if chain[0].labels.says(pattern)), 0)
        for pattern in _CENTRAL
    }
    if len(chains) > _MOST_DIMENSIONS and len(usual) > 1:
        chains = [chains[at] for at in sorted(usual)]
    return [(name_of(chain[0].labels), chain) for chain in chains[:_MOST_DIMENSIONS]]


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


def name_of(profile: Profile) -> str:
    if re.fullmatch("Column [A-Z]+", profile.title):
        return "Line"
    return re.sub(r"(?i)(?<=\w)[\s_]+(code|name|id|no\.?|number)$", "", profile.title)[:100]


def _levels(labels: list[Profile]) -> list[ColumnLevel]:
    """Pairs codes with their names, and drops the columns that only repeat others."""
    levels: list[ColumnLevel] = []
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
            levels[-1] = ColumnLevel(profile, last.labels)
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
            levels.append(ColumnLevel(profile))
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
