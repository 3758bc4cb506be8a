"""Adds, renames and deletes criteria. A weight is a figure, and changes through `apply_edits`."""

from decimal import Decimal

import numpy as np
from django.db import transaction
from django.db.models import Max, QuerySet
from django.utils.translation import gettext as _

from planning.common.errors import Invalid
from planning.common.texts import checked_name
from planning.organisations.history import Entry
from planning.systems import figures
from planning.systems.access import Access, locked_snapshot
from planning.systems.contents import restructuring
from planning.systems.models import Criterion, Override
from planning.systems.signals import criterion_renamed
from planning.systems.structure.finding import criterion_of
from planning.systems.structure.losses import Loss, cost_entries
from solver.model import capacity
from solver.model.amounts import decimal_text


def add_criterion(access: Access, *, name: str, weight: Decimal = Decimal(1)) -> Criterion:
    criteria = access.system.criteria
    with restructuring(access, keeps_figures=True):
        capacity.check_value(weight)
        last = criteria.aggregate(last=Max("position"))["last"] or 0
        criterion = criteria.create(
            name=_free_name(access, name), weight=decimal_text(weight), position=last + 1
        )
        access.record([Entry("criterion.added", criterion.name, new=criterion.weight)])
    return criterion


@transaction.atomic
def rename_criterion(access: Access, *, criterion_id: int, name: str) -> Criterion:
    locked_snapshot(access)
    criterion = criterion_of(access, criterion_id)
    if checked_name(name) != criterion.name:
        with restructuring(access, keeps_figures=True):
            former, criterion.name = criterion.name, _free_name(access, name)
            criterion.save()
            overrides = _overrides(access)
            # Left by a criterion of that name which a system file replaced.
            overrides.filter(criterion=criterion.name).delete()
            overrides.filter(criterion=former).update(criterion=criterion.name)
            criterion_renamed.send(Criterion, system=access.system, old=former, new=criterion.name)
            access.record([Entry("criterion.renamed", criterion.name, old=former, new=criterion.name)])
    return criterion


def criterion_loss(access: Access, *, criterion_id: int) -> Loss:
    access.require_admin()
    criterion = criterion_of(access, criterion_id)
    overrides = _overrides(access).filter(criterion=criterion.name)
    return Loss(costs=criterion.costs.exclude(value="").count(), scenario_changes=overrides.count())


def delete_criterion(access: Access, *, criterion_id: int) -> None:
    """With its costs, in scenarios too."""
    with restructuring(access) as before:
        criterion = criterion_of(access, criterion_id)
        if len(before.criteria) == 1:
            raise Invalid(_("A system needs one criterion. Rename this one, or clear its values."))
        rows = np.flatnonzero(before.costs.criterion == figures.criterion_positions(before)[criterion.name])
        access.record(cost_entries(before, rows), note=_("Deleted with its criterion"))
        access.record([Entry("criterion.deleted", criterion.name, old=criterion.weight)])
        _overrides(access).filter(criterion=criterion.name).delete()
        criterion.delete()


def _free_name(access: Access, name: str) -> str:
    name = checked_name(name)
    if access.system.criteria.filter(name=name).exists():
        raise Invalid(_("There is already a criterion called “%(name)s”.") % {"name": name})
    return name


def _overrides(access: Access) -> QuerySet[Override]:
    return Override.objects.filter(scenario__system=access.system, field__in=figures.CRITERION_FIELDS)
