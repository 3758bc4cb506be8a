"""Arithmetic that recognises sums among amounts, knowing nothing of their labels."""

from dataclasses import dataclass, field

import numpy as np

from planning.sheets.parsing.columns import Sizes

_NEAR_STARTS = 20
_SCREENED = 3000
FEWEST_SCREENED = 40
_ROUNDING = 200


def agree(total: float, members: float, count: int = 0) -> bool:
    """Equal to the step, or as nearly as `count` figures rounded for print can be."""
    slack = 0.51 + 1e-13 * abs(total)
    if count > 1 and total:
        slack += min(count * _printed_unit(total) / 2, abs(total) / 1000)
    return bool(abs(total - members) <= slack)


def _printed_unit(size: float) -> int:
    digits = str(abs(round(size)))
    return 10 ** (len(digits) - len(digits.rstrip("0")))


def significant_digits(size: float) -> int:
    return len(str(abs(round(size))).rstrip("0"))


@dataclass
class Starts:
    """The places where a group may have begun, each with the running sum and count of lines there."""

    recent: list[tuple[float, int]] = field(default_factory=lambda: [(0.0, 0)])
    counts: dict[int, int] = field(default_factory=lambda: {0: 0})

    def add(self, running: float, count: int) -> None:
        if count != self.recent[-1][1]:
            self.recent.append((running, count))
            self.counts.setdefault(round(running), count)

    def members(self, total: float, running: float, count: int) -> int | None:
        """How many lines, from one of the starts up to here, add up to `total`."""
        wanted = round(running - total)
        for key in (wanted, wanted - 1, wanted + 1):
            if key in self.counts and (key == wanted or running % 1 or total % 1):
                return count - self.counts[key]
        for before, counted in (*reversed(self.recent[-_NEAR_STARTS:]), self.recent[0]):
            if agree(total, running - before, count - counted):
                return count - counted
        return None


def closing_sums(sizes: Sizes) -> tuple[list[int], int]:
    """The positions of the sums, if all of `sizes` splits into groups that each end with their sum.

    Also gives a measure of how unlikely that is to be chance: about one for each matching digit.
    """
    values = np.round(sizes).astype(np.int64).tolist()
    # For each place where a group can end: the place before it, the lines' sum so far, and the evidence.
    ends: dict[int, tuple[int, int, int]] = {0: (0, 0, -1)}
    by_running, by_lines = {0: 0}, {0: 0}
    running = 0
    for place, value in enumerate(values):
        if place in ends and by_lines.get(ends[place][1] - value, place) < ends[place][0]:
            ends[place + 1] = (place, ends[place][1], ends[place][2] + significant_digits(value))
        elif (start := by_running.get(running - value, place)) < place:
            members = place - start
            evidence = significant_digits(value) + members - 1 if members > 1 else 0
            ends[place + 1] = (start, ends[start][1] + value, ends[start][2] + evidence)
        running += value
        if place + 1 in ends:
            by_running[running] = place + 1
            by_lines.setdefault(ends[place + 1][1], place + 1)
    sums, end = [], len(values)
    while end and end in ends:
        sums.append(end - 1)
        end = ends[end][0]
    return sums, ends[len(values)][2] if sums else 0


def run_sums(sizes: Sizes) -> list[tuple[int, int]]:
    """Which of the first amounts equal a run of several after them: their places, and the runs' last."""
    kept = np.flatnonzero(sizes)[:_SCREENED]
    values = np.round(sizes[kept])
    found: dict[int, int] = {}
    for amounts in (values, np.abs(values)) if len(values) else ():
        running = np.cumsum(amounts)
        order, wanted = np.argsort(running, kind="stable"), running + amounts
        slack = np.minimum(np.abs(amounts) / 1000, _ROUNDING)
        ends = order[np.minimum(np.searchsorted(running[order], wanted - slack), len(values) - 1)]
        hits = (np.abs(running[ends] - wanted) <= slack) & (ends > np.arange(len(values)) + 1)
        found = dict(zip(kept[hits].tolist(), kept[ends[hits]].tolist(), strict=True)) | found
    return sorted(found.items())


def shows_sums(sizes: Sizes) -> bool:
    """Whether such runs may cover much of the table. A quick test before a slow one."""
    values = sizes[sizes != 0][:_SCREENED]
    covered = np.zeros(len(values), bool)
    for place, end in run_sums(values):
        covered[place : end + 1] = True
    return len(values) < FEWEST_SCREENED or bool(covered.mean() > 0.15)


def total_columns(columns: list[Sizes], claims: list[bool], kinds: list[str]) -> set[int]:
    """The columns that, in every row, add up a run of their neighbours. A claim lowers the proof needed.

    Without one, a column is no sum of others of its kind: March may happen to equal January and February.
    """
    found: set[int] = set()
    for order in (range(len(columns)), range(len(columns) - 1, -1, -1)):
        plain: list[int] = []
        for column in order:
            if column in found:
                continue
            differs = bool(plain) and (
                claims[column] or not kinds[column] or kinds[column] != kinds[plain[-1]]
            )
            # "YTD" or "Q1" among months, or "H1" among quarters, is as good as called a total.
            claimed = claims[column] or (differs and kinds[plain[-1]] in ("month", "q#", "q# #"))
            if differs and _adds_up(columns[column], [columns[other] for other in plain[::-1]], claimed):
                found.add(column)
            else:
                plain.append(column)
    return found


def _adds_up(total: Sizes, neighbours: list[Sizes], claimed: bool) -> bool:
    running, members = np.zeros(len(total)), np.zeros(len(total), np.int64)
    for neighbour in neighbours[:400]:
        running += neighbour
        members += neighbour != 0
        if (np.abs(total - running) <= 0.51 + np.minimum(members * 50, np.abs(total) / 1000)).all():
            proofs = np.unique(total[members > 1])
            digits = sum(map(significant_digits, proofs[:10].tolist()))
            if (claimed and total.any()) or (len(proofs) > 1 and digits + members.max() >= 6):
                return True
    return False
