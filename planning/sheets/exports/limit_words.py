"""The minimums and ceilings that were typed, in words: a report has no page of limits beside its policy."""

from collections.abc import Iterator

import numpy as np
from django.utils.translation import gettext as _
from django.utils.translation import ngettext

from planning.common.numbers import format_amount, format_number
from planning.common.snapshot import Snapshot
from planning.plans.rollups import Rollup
from planning.systems.keys import label
from solver.model.amounts import ABSENT
from solver.model.system import ANY

_MOST_LIMITS = 6


def typed_limits(own: Snapshot, named: Snapshot) -> Iterator[str]:
    """The broadest, less the total's ceiling. `named` has the elements of `own`, under the names to use."""
    limits = own.limits
    rows = np.flatnonzero(
        (limits.min != ABSENT) | ((limits.max != ABSENT) & (limits.where != ANY).any(axis=1))
    )
    if not len(rows):
        return
    sizes = Rollup(own, limits.where[rows]).cell_counts
    order = np.argsort(-sizes, kind="stable")[:_MOST_LIMITS]
    # A few single lines out of many would be named at random.
    broadest = rows[order if len(rows) <= _MOST_LIMITS else order[sizes[order] > 1]]
    for row in broadest.tolist():
        where, low, high = limits.where[row], int(limits.min[row]), int(limits.max[row])
        if low == high:
            phrase = _("exactly %(low)s")
        elif ABSENT in (low, high):
            phrase = _("at most %(high)s") if low == ABSENT else _("at least %(low)s")
        else:
            phrase = _("between %(low)s and %(high)s")
        bounds = phrase % {"low": format_amount(low, own.decimals), "high": format_amount(high, own.decimals)}
        is_total = (where == ANY).all()
        sentence = _("The total shared out is %(bounds)s.") if is_total else _("%(sum)s gets %(bounds)s.")
        yield sentence % {"sum": label(named, where), "bounds": bounds}
    if rest := len(rows) - len(broadest):
        more = ngettext(
            "%(count)s line or sum not named here has its own minimum or ceiling.",
            "%(count)s lines or sums not named here have their own minimum or ceiling.",
            rest,
        )
        yield more % {"count": format_number(rest)}
