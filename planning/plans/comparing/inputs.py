"""What differs between the frozen inputs of two plans."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from django.utils.translation import gettext as _

import solver.model.system as arrays
from planning.common.caching import RecentValues
from planning.common.numbers import format_amount, format_number
from planning.common.paging import Rows
from planning.common.snapshot import Snapshot
from planning.plans.reading import OpenPlan
from planning.systems import diff
from planning.systems.figures import Field, Figure
from planning.systems.keys import ids_of, labels_of, wheres_of
from planning.systems.models import System
from solver.model.arrays import Ints, Mask
from solver.model.texts import shortened
from solver.problem.compiling import same_cells


@dataclass(frozen=True)
class FigureChange:
    figure: Figure
    label: str
    before: str
    after: str


@dataclass(frozen=True)
class Inputs:
    figures: Rows[FigureChange]
    """Sums before their parts."""
    structure: list[str]
    """Sentences on settings, references, hierarchies and cells."""
    differ_outside: bool
    """Whether figures that the member may not see differ too."""
    old: Snapshot
    new: Snapshot


class _Differences(NamedTuple):
    rows: list[tuple[Figure, tuple[str, str]]]
    places: list[tuple[Ints, Mask]]
    """For each plan: the `where`s of the rows, and whether it has them."""


_known: RecentValues[_Differences] = RecentValues(budget=1_000_000)


def compare_inputs(a: OpenPlan, b: OpenPlan, at: str = "") -> Inputs:
    """`at` keeps only the figures under that key, which `allocation.resolved` has checked."""
    rows, places = _differences(a, b)
    visible, wanted = np.zeros(len(rows), bool), np.zeros(len(rows), bool)
    for opened, (wheres, known) in zip((a, b), places, strict=True):
        whole = opened.result.system
        visible |= known & opened.scope.sees(wheres)
        (top,), (has_top,) = wheres_of(whole, [at])
        wanted |= known & has_top & whole.under(tuple(top), wheres)
    shown = np.flatnonzero(visible & wanted)

    def changes(part: Ints) -> list[FigureChange]:
        page = [rows[row] for row in part]
        labels = labels_of([figure.key for figure, _values in page], b.inputs, a.inputs)
        return [
            FigureChange(figure, figure.subject(name), *values)
            for (figure, values), name in zip(page, labels, strict=True)
        ]

    structure = [] if at else list(_structure(a.inputs, b.inputs))
    hidden = not a.scope.is_whole and (
        len(list(_references(a.result.system, b.result.system))) > len(list(_references(a.inputs, b.inputs)))
    )
    return Inputs(Rows(shown, changes), structure, hidden or not visible.all(), a.inputs, b.inputs)


def _differences(a: OpenPlan, b: OpenPlan) -> _Differences:
    def compare() -> _Differences:
        systems = a.result.system, b.result.system
        rows = sorted(diff.figure_changes(*systems).items(), key=lambda row: _order(row[0]))
        keys = [figure.key for figure, _values in rows]
        return _Differences(rows, [wheres_of(system, keys) for system in systems])

    key = tuple((opened.plan.run_id, opened.plan.created_at) for opened in (a, b))
    return _known.get_or_make(key, compare, size=lambda found: len(found.rows))


def _order(figure: Figure) -> tuple[int, int, str, bool]:
    return figure.key.count("-"), len(figure.key), figure.key, figure.field != Field.MIN


def _structure(old: Snapshot, new: Snapshot) -> Iterator[str]:
    yield from _settings(old, new)
    yield from _references(old, new)
    for then, now in diff.paired_axes(old, new):
        if then is None and now is not None:
            yield _("The hierarchy “%(name)s” was added.") % {"name": new.dimensions[now].name}
        elif now is None and then is not None:
            yield _("The hierarchy “%(name)s” was removed.") % {"name": old.dimensions[then].name}
        elif then is not None and now is not None:
            yield from _elements(old.dimensions[then], new.dimensions[now])
    yield from _cells(old, new)


def _settings(old: Snapshot, new: Snapshot) -> Iterator[str]:
    settings = (
        (_("The goal"), System.Goal(old.goal).label, System.Goal(new.goal).label),
        (_("What counts as best"), System.Sense(old.sense).label, System.Sense(new.sense).label),
        (_("The unit"), old.unit, new.unit),
        (_("The number of decimal places"), old.decimals, new.decimals),
    )
    for name, before, after in settings:
        if str(before) != str(after):
            yield _("%(name)s changed from “%(old)s” to “%(new)s”.") % {
                "name": name,
                "old": before,
                "new": after,
            }


def _references(old: Snapshot, new: Snapshot) -> Iterator[str]:
    """A plan holds only those that its policy uses, so one that comes or goes does so with a rule."""
    earlier = {reference.name: reference for reference in old.references}
    for now in new.references:
        then = earlier.get(now.name)
        if then is None or not any(map(len, diff.entry_changes(old, then, new, now))):
            continue
        before, after = (
            format_amount(int(reference.amount.sum()), snapshot.decimals)
            for snapshot, reference in ((old, then), (new, now))
        )
        sentence = (
            _("Figures of “%(name)s”, which the policy uses, changed. Their total is still %(new)s.")
            if before == after
            else _("“%(name)s”, which the policy uses, changed from %(old)s to %(new)s in total.")
        )
        yield sentence % {"name": now.name, "old": before, "new": after}


def _elements(old: arrays.Dimension, new: arrays.Dimension) -> Iterator[str]:
    sentences = {
        "added": _("%(name)s was added under %(new)s."),
        "renamed": _("“%(old)s” was renamed “%(new)s”."),
        "moved": _("%(name)s was moved under %(new)s."),
        "deleted": _("%(old)s was removed."),
    }
    if old.name != new.name:
        yield sentences["renamed"] % {"old": old.name, "new": new.name}
    for change in diff.element_changes([old], [new]):
        names = {"name": change.name, "old": change.old, "new": change.new or new.name}
        yield sentences[change.kind] % {key: shortened(name) for key, name in names.items()}


def _cells(old: Snapshot, new: Snapshot) -> Iterator[str]:
    pairs = zip(old.dimensions, new.dimensions, strict=True)
    if same_cells(old, new) and all(np.array_equal(ids_of(one), ids_of(other)) for one, other in pairs):
        return
    kept = len(old.cells) - len(diff.cells_only_in(old, new))
    if added := len(new.cells) - kept:
        yield _("Lines added: %(count)s.") % {"count": format_number(added)}
    if removed := len(old.cells) - kept:
        yield _("Lines removed: %(count)s.") % {"count": format_number(removed)}
