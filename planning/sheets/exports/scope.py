"""The part of a system that an export covers."""

import numpy as np
from django.utils.translation import gettext as _

from planning.common.errors import NotFound
from planning.common.snapshot import Snapshot
from planning.systems import snapshots
from planning.systems.access import Access
from planning.systems.keys import checked_wheres
from planning.systems.scope import Scope


def scope_of(access: Access, whole: Snapshot, element_id: int | None) -> Scope:
    """All that the member may see of a snapshot, or one branch of that."""
    scope = access.scope(whole)
    if element_id is None:
        return scope
    where = checked_wheres(scope.snapshot, [str(element_id)])[0]
    if not scope.is_whole and int(where.argmax()) != scope.dimension:
        raise NotFound(_("That is not a part of your branch."))
    live = whole if scope.is_whole else snapshots.snapshot_of(access.system)
    return Scope.of_branches(whole, live, np.array([element_id]))
