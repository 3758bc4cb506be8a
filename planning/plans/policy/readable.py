"""The policy as a member may read it."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from planning.common.snapshot import Snapshot
from planning.systems import snapshots
from planning.systems.access import Access
from planning.systems.models import Scenario
from planning.systems.policy import rule_text
from planning.systems.policy_words import policy_sentence
from planning.systems.scope import Scope
from solver.model.policy import EACH_LINE, REQUESTED, Rule
from solver.model.system import ANY, Where
from solver.problem.rules import Reach, reaches


def readable_policy(access: Access, scenario: Scenario | None) -> Snapshot:
    """A head gets each rule that bounds a sum of theirs, cut down to the branch and named by its words.

    A rule's own name may tell of another branch.
    """
    return readable_in(access.scope(snapshots.snapshot_of(access.system, scenario)))


def readable_in(scope: Scope) -> Snapshot:
    own, share = scope.snapshot, scope.whole.share
    if scope.is_whole:
        return own
    rules = (rule for reach in reaches(scope.whole) for rule in _in_branches(scope, reach))
    named = {policy_sentence(rule_text(own, rule), own): rule for rule in rules}
    return own.changed(
        rules=tuple(replace(rule, name=name) for name, rule in named.items()),
        share=share if share and any(each.name == share.by for each in own.references) else None,
    )


def _in_branches(scope: Scope, reach: Reach) -> Iterator[Rule]:
    assert scope.dimension is not None and scope.elements is not None
    whole, axis, rule = scope.whole, scope.dimension, reach.rule
    dimension, reached = whole.dimensions[axis], reach.wheres[reach.is_reached]
    bases = (REQUESTED, *(reference.name for reference in scope.snapshot.references))
    tops = np.flatnonzero(scope.elements & ~np.append(scope.elements, False)[dimension.parents])

    def within(where: Where, top: int) -> Where:
        """Of two elements on one path, the lower has the higher index."""
        lower = np.array([[*where[:axis], max(where[axis], top), *where[axis + 1 :]]], np.int32)
        return tuple(scope.narrowed(lower)[0].tolist())

    for top in tops.tolist():
        column = reached[:, axis]
        if not len(elements := column[(top <= column) & (column < dimension.ends[top])]):
            continue
        each, related = rule.each, {ANY, *dimension.path(top), *range(top, dimension.ends[top])}
        if each != EACH_LINE:
            # Levels count from the top of what the head sees.
            level = 0 if (elements == top).all() else max(each[axis] - int(dimension.depths[top]), 0)
            each = (*each[:axis], level, *each[axis + 1 :])
        yield replace(
            rule,
            where=within(rule.where, top),
            each=each,
            of=tuple(name for name in rule.of if name in bases) or (REQUESTED,),
            exceptions=tuple(within(where, top) for where in rule.exceptions if where[axis] in related),
        )
