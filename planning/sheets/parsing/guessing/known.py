"""The columns of a file that goes into an existing system, matched to its hierarchies."""

from collections.abc import Sequence
from statistics import median_low

from planning.sheets.parsing.guessing.chains import Chain, ColumnLevel, name_of
from planning.sheets.reading.grid import fold
from solver.model.system import Dimension


def by_system(known: Sequence[Dimension], chains: list[Chain]) -> list[tuple[str, Chain]]:
    """Gives each column to the system's hierarchy that knows its labels, else to that of the one before."""
    found: dict[str, dict[float, ColumnLevel]] = {}
    for chain in chains:
        name, depth = "", -1.0
        for level in chain:
            labels = {*level.labels.labels, *(level.names.labels if level.names else ())} - {""}
            if own := likest(known, labels, name_of(level.labels)):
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


def likest(known: Sequence[Dimension], labels: set[str], title: str) -> str:
    scores = {
        each.name: (len(labels & _depths(each).keys()), fold(each.name) == fold(title)) for each in known
    }
    best = max(scores, key=scores.__getitem__, default="")
    return best if best and (scores[best][0] > len(labels) / 10 or scores[best][1]) else ""
