"""Stores references, by their elements' ids, and writes their changes to history."""

from collections.abc import Iterator, Sequence

import numpy as np

from planning.common.snapshot import Snapshot
from planning.organisations.history import Entry
from planning.systems.diff import entry_changes
from planning.systems.figures import amount_text
from planning.systems.keys import ids_in, key_of, label, wheres_by_ids
from planning.systems.models import Reference as Row
from planning.systems.models import System
from solver.formats import archive
from solver.model.amounts import ABSENT
from solver.model.policy import Reference

_KIND, _VERSION = "reference", 1
_MOST_ENTRIES_IN_HISTORY = 1_000


def read_references(system: System, snapshot: Snapshot) -> tuple[Reference, ...]:
    references = []
    for name, data in system.references.values_list("name", "data"):
        arrays = archive.unpack(_KIND, _VERSION, bytes(data))[1]
        wheres, known = wheres_by_ids(snapshot, arrays["ids"])
        references.append(Reference(name, wheres[known], arrays["amount"][known]))
    return tuple(references)


def write_references(system: System, snapshot: Snapshot, kept: Sequence[Reference] = ()) -> None:
    """Makes a locked system's rows those of the snapshot. The caller saves the system.

    Those that are `kept` are known to be in their rows already.
    """
    system.references.exclude(name__in=[reference.name for reference in snapshot.references]).delete()
    for position, reference in enumerate(snapshot.references):
        values: dict[str, object] = {"position": position}
        if reference in kept:
            system.references.filter(name=reference.name).update(**values)
            continue
        arrays = {"ids": ids_in(snapshot, reference.where), "amount": reference.amount.astype(np.int64)}
        values["data"] = archive.pack(_KIND, _VERSION, {}, arrays)
        Row.objects.update_or_create(values, system=system, name=reference.name)
    system.references_revision += 1


def reference_entries(
    before: Snapshot, old: Reference | None, after: Snapshot, new: Reference | None
) -> Iterator[Entry]:
    """History's entries for a change: the totals, and each amount where there are few enough to read."""
    name = next(reference.name for reference in (new, old) if reference is not None)
    totals = total_text(before, old), total_text(after, new)
    if old is None or new is None:
        yield Entry(
            "reference.added" if old is None else "reference.deleted", name, old=totals[0], new=totals[1]
        )
        return
    changed, formerly, gone = entry_changes(before, old, after, new)
    if count := len(changed) + len(gone):
        yield Entry("reference.changed", name, old=totals[0], new=totals[1])
    if count > _MOST_ENTRIES_IN_HISTORY:
        return
    entries = [
        (after, new.where[row], was, new.amount[row]) for row, was in zip(changed, formerly, strict=True)
    ]
    for snapshot, where, was, steps in entries + [(before, old.where[row], row, ABSENT) for row in gone]:
        values = (
            amount_text(int(old.amount[was]) if was >= 0 else None, before.decimals),
            amount_text(int(steps), after.decimals),
        )
        yield Entry("reference.amount", label(snapshot, where), key_of(snapshot, where), "", name, *values)


def total_text(snapshot: Snapshot, reference: Reference | None) -> str:
    return "" if reference is None else amount_text(int(reference.amount.sum()), snapshot.decimals)
