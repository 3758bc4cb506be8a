"""What the parts of the budget's page need to know."""

import numpy as np
from django import template

from planning.plans.grid.sheet import Budget
from planning.plans.rollups import Rollup
from planning.systems.access import Access
from planning.systems.keys import where_of
from planning.systems.models import Branch
from solver.model.amounts import ABSENT

register = template.Library()


@register.filter
def has_ceiling(branch: Branch, access: Access) -> bool:
    """Of its own, typed or from a rule."""
    snapshot = Budget(access, None).effective
    wheres = np.array([where_of(snapshot, str(branch.element_id))], np.int32)
    return bool(Rollup(snapshot, wheres).ceiling[0] != ABSENT)
