"""What an import would change in a saved system."""

from dataclasses import dataclass
from functools import cached_property
from hashlib import sha256
from itertools import islice
from typing import Any

import numpy as np
from django.utils.translation import gettext as _

from planning.common.snapshot import Snapshot
from planning.systems import figures
from planning.systems.figures import Field, Figure
from planning.systems.keys import ids_of, label, translated, wheres_of
from solver.model.arrays import find_rows

_LISTED = 200
_SETTINGS = ("name", "unit", "decimals", "goal", "sense")


@dataclass(frozen=True, eq=False)
class Changes:
    """Elements that both systems have carry the same identifier."""

    before: Snapshot
    after: Snapshot

    @cached_property
    def figures(self) -> dict[Figure, tuple[str, str]]:
        return figures.differences(self.before, self.after)

    @cached_property
    def structure(self) -> list[tuple[str, list[str]]]:
        """Each kind of change other than of figures, with what it touches."""
        old, new = _elements(self.before), _elements(self.after)
        kept = [pk for pk in new if pk in old]
        settings = [key for key in _SETTINGS if getattr(self.before, key) != getattr(self.after, key)]
        kinds = [
            (_("New elements"), [name for pk, (name, _parent) in new.items() if pk not in old]),
            (
                _("Deleted elements, with their figures"),
                [name for pk, (name, _parent) in old.items() if pk not in new],
            ),
            (
                _("Renamed elements"),
                [f"{old[pk][0]} → {new[pk][0]}" for pk in kept if old[pk][0] != new[pk][0]],
            ),
            (_("Moved elements"), [new[pk][0] for pk in kept if old[pk][1] != new[pk][1]]),
            (_("New lines"), _lines_only_in(self.after, self.before)),
            (_("Deleted lines"), _lines_only_in(self.before, self.after)),
            (
                _("Settings"),
                [
                    f"{key.capitalize()}: {_setting(self.before, key)} → {_setting(self.after, key)}"
                    for key in settings
                ],
            ),
        ]
        if [pk for pk in old if pk in new] != kept and not kinds[3][1]:
            kinds.append((_("Order"), [_("Elements stand in another order.")]))
        if _outline(self.before) != _outline(self.after):
            kinds.append((_("Hierarchies, criteria and cells"), _outline(self.after)))
        return [(kind, subjects) for kind, subjects in kinds if subjects]

    @property
    def digest(self) -> str:
        """The same for the same changes, so that what is saved is what was shown."""
        # A new element's identifier is provisional, but the same while the structure is.
        content = [sorted(self.figures.items()), [len(subjects) for _kind, subjects in self.structure]]
        return sha256(repr(content).encode()).hexdigest()

    def summary(self) -> dict[str, Any]:
        values = self.figures.values()
        added, removed = sum(not old for old, _new in values), sum(not new for _old, new in values)
        return {
            "digest": self.digest,
            "structure": [
                {"kind": kind, "count": len(subjects), "subjects": subjects[:12]}
                for kind, subjects in self.structure
            ],
            "count": len(values),
            "added": added,
            "removed": removed,
            "changed": len(values) - added - removed,
            "figures": self._listed(),
        }

    def _listed(self) -> list[dict[str, Any]]:
        """Figures that are overwritten come before those that are new; those of one line stand together."""
        ordered = sorted(self.figures.items(), key=lambda entry: (not entry[1][0], entry[0].key))
        listed = list(islice(ordered, _LISTED))
        keys = [figure.key for figure, _values in listed]
        (new_wheres, is_new), (old_wheres, _is_old) = (
            wheres_of(self.after, keys),
            wheres_of(self.before, keys),
        )
        return [
            {
                "subject": label(self.after, new_wheres[row])
                if is_new[row]
                else label(self.before, old_wheres[row]),
                "field": f"{Field(figure.field).label} {figure.criterion}".strip(),
                "is_amount": figure.field in figures.AMOUNT_FIELDS,
                "old": old,
                "new": new,
            }
            for row, (figure, (old, new)) in enumerate(listed)
        ]


def _setting(snapshot: Snapshot, key: str) -> str:
    return str(getattr(snapshot, key)) or _("none")


def _outline(snapshot: Snapshot) -> list[str]:
    cells = _("every combination") if snapshot.listed_cells is None else _("listed cells")
    return [
        *(entry.name for entry in snapshot.dimensions),
        *(entry.name for entry in snapshot.criteria),
        cells,
    ]


def _elements(snapshot: Snapshot) -> dict[int, tuple[str, int]]:
    elements: dict[int, tuple[str, int]] = {}
    for dimension in snapshot.dimensions:
        ids = ids_of(dimension)
        parents = np.append(ids, 0)[dimension.parents].tolist()
        elements.update(zip(ids.tolist(), zip(dimension.names, parents, strict=True), strict=True))
    return elements


def _lines_only_in(snapshot: Snapshot, other: Snapshot) -> list[str]:
    if snapshot.listed_cells is None or other.listed_cells is None:
        return []
    wheres, known = translated(snapshot, snapshot.cells, other)
    only = snapshot.cells[~known | (find_rows(other.cells, wheres) < 0)]
    return [label(snapshot, where) for where in only[:12]] + [""] * max(len(only) - 12, 0)
