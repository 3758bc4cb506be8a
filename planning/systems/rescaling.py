"""Changes a system's decimal places without changing any amount."""

from collections.abc import Iterator
from decimal import Decimal

import numpy as np
from django.db.models import F, Q
from django.utils.translation import gettext as _

import solver
from planning.common.errors import Invalid
from planning.common.snapshot import Snapshot
from planning.systems import figures
from planning.systems.figures import UP_TO, Field
from planning.systems.keys import label, wheres_of
from planning.systems.models import Override, System
from solver.model.amounts import ABSENT, MAX_STEPS, to_steps
from solver.model.system import AMOUNT_FIELDS


def rescale(system: System, before: Snapshot, decimals: int) -> None:
    """Within `restructuring`. Refuses, naming a figure, where one would have to be rounded."""
    _check(_suspects(before, decimals), decimals)
    check_overrides(system, before, decimals)
    factor = 10 ** abs(decimals - before.decimals)
    is_finer = decimals > before.decimals
    system.limits.update(
        **{name: F(name) * factor if is_finer else F(name) / factor for name in AMOUNT_FIELDS}
    )


def check_overrides(system: System, snapshot: Snapshot, decimals: int) -> None:
    """Refuses where a scenario holds an amount that these decimals cannot."""
    _check(_overrides(system, snapshot), decimals)


def _check(amounts: Iterator[tuple[str, str, str]], decimals: int) -> None:
    for place, field, value in amounts:
        try:
            if field == Field.COST:
                figures.tranches_of(value, decimals)
            else:
                to_steps(Decimal(value), decimals)
        except solver.InputError as error:
            message = _("%(place)s, %(field)s: %(error)s. Change that figure first.")
            names = {"place": place, "field": Field(field).label.lower(), "error": error}
            raise Invalid(message % names) from error


def _suspects(snapshot: Snapshot, decimals: int) -> Iterator[tuple[str, str, str]]:
    factor = 10 ** abs(decimals - snapshot.decimals)
    for field in AMOUNT_FIELDS:
        steps = snapshot.limits.amounts(field)
        unfit = np.abs(steps) > MAX_STEPS // factor if decimals > snapshot.decimals else steps % factor != 0
        for row in np.flatnonzero(unfit & (steps != ABSENT))[:1]:
            value = figures.amount_text(steps[row], snapshot.decimals)
            yield label(snapshot, snapshot.limits.where[row]), field, value
    for row in snapshot.costs.tranches:
        yield label(snapshot, snapshot.costs.where[row]), Field.COST, figures.cost_text(snapshot, row)


def _overrides(system: System, snapshot: Snapshot) -> Iterator[tuple[str, str, str]]:
    amounts = Override.objects.filter(Q(field__in=AMOUNT_FIELDS) | Q(field=Field.COST, value__contains=UP_TO))
    overrides = list(amounts.filter(scenario__system=system).exclude(value="").select_related("scenario"))
    wheres, known = wheres_of(snapshot, [override.key for override in overrides])
    for override, where, exists in zip(overrides, wheres, known, strict=True):
        if exists:
            place = _("%(name)s in the scenario “%(scenario)s”")
            names = {"name": label(snapshot, where), "scenario": override.scenario}
            yield place % names, override.field, override.value
