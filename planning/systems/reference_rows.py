"""Stores references, by their elements' ids, and writes their changes to history."""

from collections.abc import Iterator, Sequence

import numpy as np

from planning.common.snapshot import Snapshot
from planning.organisations.history import Entry
from planning.systems.figures import amount_text
from planning.systems.keys import checked_wheres, ids_in, keys_of, label, wheres_by_ids
from planning.systems.models import Reference as Row
from planning.systems.models import System
from solver.formats import archive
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
    olds, news = _by_key(before, old), _by_key(after, new)
    if old is not None and new is not None and olds == news:
        return
    name = next(reference.name for reference in (new, old) if reference is not None)
    totals = [
        "" if reference is None else amount_text(int(reference.amount.sum()), snapshot.decimals)
        for snapshot, reference in ((before, old), (after, new))
    ]
    action = "reference.added" if old is None else "reference.deleted" if new is None else "reference.changed"
    yield Entry(action, name, old=totals[0], new=totals[1])
    changed = [key for key in news | olds if olds.get(key) != news.get(key)]
    if old is not None and new is not None and len(changed) <= _MOST_ENTRIES_IN_HISTORY:
        for key in changed:
            snapshot = after if key in news else before
            subject = label(snapshot, checked_wheres(snapshot, [key])[0])
            yield Entry("reference.amount", subject, key, "", name, olds.get(key, ""), news.get(key, ""))


def _by_key(snapshot: Snapshot, reference: Reference | None) -> dict[str, str]:
    if reference is None:
        return {}
    amounts = (amount_text(steps, snapshot.decimals) for steps in reference.amount.tolist())
    return dict(zip(keys_of(snapshot, reference.where), amounts, strict=True))
