"""The usual next moves once requests are in: how much there is, the deepest cut, and who is spared."""

from dataclasses import asdict, dataclass, field, replace
from decimal import Decimal
from fractions import Fraction
from functools import cached_property
from itertools import compress
from typing import Any

import numpy as np
from django.db import transaction
from django.utils.translation import gettext as _

from planning.common.errors import Invalid
from planning.common.snapshot import Snapshot
from planning.organisations.models import Change
from planning.plans.models import Plan, ShareOut
from planning.plans.rollups import Rollup
from planning.plans.solving import request_plan
from planning.systems import figures, snapshots
from planning.systems.access import Access
from planning.systems.edits import FIGURE_CHANGED, Edit, apply_edits
from planning.systems.figures import Field, Figure, amount_text
from planning.systems.keys import checked_wheres, keys_of, wheres_of
from planning.systems.models import System
from planning.systems.structure.lifecycle import change_settings
from solver.model.amounts import ABSENT, to_steps
from solver.model.arrays import Ints


@dataclass(frozen=True)
class Choices:
    ceilings: dict[str, str] = field(default_factory=dict)
    """By key, "" being the total: an amount, or a share of the requests such as "95%"."""
    deepest_cut: str = ""
    """A percentage of each line's request."""
    protected: list[str] = field(default_factory=list)
    """The keys of the branches that get all they ask for."""

    def within(self, snapshot: Snapshot) -> "Choices":
        """Without the elements that have since been deleted."""
        keys = [*self.ceilings, *self.protected]
        known = set(compress(keys, wheres_of(snapshot, keys)[1]))
        ceilings = {key: text for key, text in self.ceilings.items() if key in known}
        return Choices(ceilings, self.deepest_cut, [key for key in self.protected if key in known])


@dataclass(frozen=True, eq=False)
class Sharing:
    """The limits that some choices come to in a system."""

    snapshot: Snapshot
    choices: Choices

    @cached_property
    def ceilings(self) -> dict[str, int]:
        keys = list(self.choices.ceilings)
        requested = Rollup(self.snapshot, checked_wheres(self.snapshot, keys)).requested.tolist()
        return {
            key: self._ceiling(self.choices.ceilings[key], steps)
            for key, steps in zip(keys, requested, strict=True)
        }

    def _ceiling(self, text: str, requested: int) -> int:
        if not text.endswith("%"):
            return to_steps(Decimal(text), self.snapshot.decimals)
        if requested == ABSENT:
            raise Invalid(_("Nothing is requested there, so give an amount instead of a percentage."))
        share = Fraction(text[:-1]) / 100
        # A sum of credits cannot be cut: its lines are held.
        steps = requested * share.numerator // share.denominator if requested > 0 else requested
        return to_steps(Decimal(amount_text(steps, self.snapshot.decimals)), self.snapshot.decimals)

    @cached_property
    def minimums(self) -> Ints:
        """Each limit's minimum. One that is already higher stays, and none passes its own ceiling."""
        limits = self.snapshot.limits
        asked = limits.target > 0
        floors = np.full(len(limits), ABSENT)
        if self.choices.deepest_cut:
            kept = 1 - Fraction(self.choices.deepest_cut) / 100
            floors[asked] = -(-limits.target[asked].astype(object) * kept.numerator // kept.denominator)
        for where in checked_wheres(self.snapshot, self.choices.protected).tolist():
            spared = asked & self.snapshot.under(tuple(where), limits.where)
            floors[spared] = limits.target[spared]
        return np.maximum(limits.min, np.where(limits.max != ABSENT, np.minimum(floors, limits.max), floors))

    @property
    def guaranteed(self) -> int:
        """What all the minimums add up to."""
        limits = replace(self.snapshot.limits, min=self.minimums)
        total = np.array([self.snapshot.everything])
        least = int(Rollup(self.snapshot.changed(limits=limits), total).implied_minimum[0])
        return 0 if least == ABSENT else least

    def edits(self) -> list[Edit]:
        limits, decimals = self.snapshot.limits, self.snapshot.decimals
        raised = self.minimums != limits.min
        minimums = zip(
            keys_of(self.snapshot, limits.where[raised]), self.minimums[raised].tolist(), strict=True
        )
        pairs = ((Field.MAX.value, self.ceilings.items()), (Field.MIN.value, minimums))
        return [
            Edit(Figure(key, side), amount_text(steps, decimals))
            for side, bounds in pairs
            for key, steps in bounds
        ]


def last_choices(access: Access) -> Choices:
    last = ShareOut.objects.filter(system=access.system).first()
    return Choices(**last.choices) if last else Choices()


def starting_point(access: Access) -> Snapshot:
    """The system without what the last choices set, since new choices replace them."""
    access.require_admin()
    snapshot = snapshots.snapshot_of(access.system)
    return figures.overlay(snapshot, earlier) if (earlier := _replaced(access, snapshot)) else snapshot


def _replaced(access: Access, snapshot: Snapshot) -> dict[Figure, str]:
    """The values that the last choices replaced, where nobody has edited the figure since."""
    last = ShareOut.objects.filter(system=access.system).exclude(batch="").first()
    if last is None:
        return {}
    changes = Change.objects.filter(system_id=access.system.pk, batch=last.batch, action=FIGURE_CHANGED)
    rows: list[Any] = list(changes.values_list("key", "field", "old", "new"))
    named = [Figure(row[0], row[1]) for row in rows]
    present = figures.read(snapshot, named)
    return {
        figure: row[2] for figure, row, value in zip(named, rows, present, strict=True) if value == row[3]
    }


@transaction.atomic
def share_out(access: Access, *, choices: Choices) -> Plan:
    """Sets the limits, makes meeting the requests the goal, and asks for a plan."""
    access.require_admin()
    access.require_planner()
    snapshots.lock(access.system)
    earlier = _replaced(access, snapshots.snapshot_of(access.system))
    note = _("Share it out")
    apply_edits(access, edits=[Edit(figure, value) for figure, value in earlier.items()], note=note)
    saved = apply_edits(
        access, edits=Sharing(snapshots.snapshot_of(access.system), choices).edits(), note=note
    )
    ShareOut(system=access.system, choices=asdict(choices), batch=saved.batch).save()
    if access.system.goal != System.Goal.REQUESTS:
        change_settings(access, goal=System.Goal.REQUESTS)
    return request_plan(access)
