"""Saves a policy, as edits of its figures."""

from collections.abc import Sequence
from typing import Any

from django.db import transaction
from django.utils.translation import gettext as _

from planning.common.snapshot import Snapshot
from planning.systems import snapshots
from planning.systems.access import Access
from planning.systems.edits import Edit, Saved, apply_edits
from planning.systems.figures import Figure
from planning.systems.models import Scenario, System
from planning.systems.policy import policy_values
from planning.systems.structure.lifecycle import change_settings
from solver.formats.system_file.policy import with_policy
from solver.model.amounts import ABSENT


def changes_goal(snapshot: Snapshot, scenario: Scenario | None) -> bool:
    """Whether solving from the policy makes meeting the requests the goal. A scenario has no goal."""
    return scenario is None and snapshot.goal != "requests" and bool((snapshot.limits.target != ABSENT).any())


@transaction.atomic
def save_policy(
    access: Access, *, edits: Sequence[Edit], scenario: Scenario | None, to_solve: bool = False
) -> Saved:
    """Raises as `apply_edits` does."""
    access.require_admin()
    saved = apply_edits(access, edits=edits, scenario=scenario, note=_("Policy"))
    is_other_goal = to_solve and access.system.goal != System.Goal.REQUESTS
    if is_other_goal and changes_goal(snapshots.snapshot_of(access.system), scenario):
        change_settings(access, goal=System.Goal.REQUESTS)
    return saved


@transaction.atomic
def replace_policy(access: Access, *, document: dict[str, Any], scenario: Scenario | None) -> Saved:
    """`document` has the system file's keys, as parsed. What it leaves out is removed."""
    access.require_admin()
    snapshots.lock(access.system, scenario)
    before = snapshots.snapshot_of(access.system, scenario)
    values = dict.fromkeys(policy_values(before), "") | policy_values(with_policy(before, document))
    edits = [Edit(Figure("", *part), value) for part, value in values.items()]
    return save_policy(access, edits=edits, scenario=scenario)
