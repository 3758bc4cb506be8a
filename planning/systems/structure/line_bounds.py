"""Keeps a head from leaving an admin's ceiling or rule behind by adding a line.

A ceiling on a sum holds new lines by itself. What needs care is a line that falls outside every such sum.
"""

import numpy as np
from django.utils.translation import gettext as _

from planning.common.errors import Forbidden
from planning.common.snapshot import Snapshot
from planning.systems.access import Access
from planning.systems.effective import effective_of
from planning.systems.keys import label, wheres_of
from solver.model.amounts import ABSENT
from solver.model.arrays import Ints, Mask, amounts_at, find_rows
from solver.model.policy import REQUESTED, Percent
from solver.problem.rules import reaches
from solver.problem.selection import select


def require_bounds_kept(access: Access, after: Snapshot, is_new: Mask) -> None:
    """`is_new` tells the new cells of the whole system as it would be."""
    for escapes, message in (
        (
            _outside_ceilings(access, after, is_new),
            _("%(line)s would lie outside the ceilings on your other lines. Ask an admin to add it."),
        ),
        (
            _outside_rules(access, after, is_new),
            _("A rule of the policy leaves no room for the new line %(line)s. Ask an admin to add it."),
        ),
    ):
        if escapes.any():
            scope = access.scope(after)
            line = label(scope.snapshot, scope.narrowed(after.cells[escapes][:1])[0])
            raise Forbidden(message % {"line": line})


def _outside_ceilings(access: Access, after: Snapshot, is_new: Mask) -> Mask:
    limits = effective_of(after).limits
    ceilings = np.flatnonzero((limits.max != ABSENT) & access.scope(after).sees(limits.where))
    wheres = limits.where[ceilings]
    locked, known = wheres_of(after, list(access.system.locks.values_list("key", flat=True)))
    is_locked = find_rows(locked[known], wheres) >= 0
    is_typed = amounts_at(after.limits.max, after.limit_rows(wheres)) != ABSENT
    selection, escapes = select(after, wheres), np.zeros(len(is_new), bool)
    for top in wheres_of(after, [str(branch.element_id) for branch in access.branches])[0]:
        inside = after.under(tuple(top.tolist()))
        old, new = inside & ~is_new, inside & is_new
        if not old.any():
            continue
        # A ceiling on all the branch's lines is an admin's, and would become the head's beside a new line.
        holds_all = is_typed & (selection.sums(1 * old) == old.sum())
        escapes |= new & (selection.spread(1 * holds_all) < holds_all.sum())
        is_covered = selection.spread(1 * (is_locked & is_typed | holds_all)) > 0
        if is_covered[old].all():
            escapes |= new & ~is_covered
    return escapes


def _outside_rules(access: Access, after: Snapshot, is_new: Mask) -> Mask:
    """Where a ceiling follows a reference that lacks the line, or a minimum would come without consent."""
    sums: list[Ints] = [after.cells[:0]]
    for reach in reaches(after):
        rule = reach.rule
        is_fresh = select(after, reach.wheres).sums(1 * ~is_new) == 0
        if isinstance(rule.max, Percent) and REQUESTED not in rule.of:
            sums.append(reach.wheres[is_fresh & (reach.base == ABSENT)])
        if access.system.minimums_need_consent and isinstance(rule.min, int) and rule.min > 0:
            sums.append(reach.wheres[is_fresh])
    return (
        np.any([select(after, each).spread(np.ones(len(each), np.int64)) > 0 for each in sums], axis=0)
        & is_new
    )
