"""Costs in tranches suit one direction only, so a new sense or a weight's new sign can spoil them."""

from django.db.models import Q
from django.utils.translation import gettext as _

import solver
from planning.common.errors import Invalid
from planning.common.snapshot import Snapshot
from planning.systems import figures
from planning.systems.figures import UP_TO, Field, Figure
from planning.systems.keys import label
from planning.systems.models import Override, System
from solver.model.tranches import check_tranches


def check_tranches_fit(snapshot: Snapshot, place: str = "") -> None:
    costs = snapshot.costs
    for row, tranches in costs.tranches.items():
        criterion = snapshot.criteria[costs.criterion[row]]
        try:
            check_tranches(tranches, criterion.weight, snapshot.sense)
        except solver.InputError as error:
            message = _(
                "The tranches of %(name)s would no longer fit: %(error)s. Change or clear them first."
            )
            name = f"{label(snapshot, costs.where[row])} ({criterion.name})"
            raise Invalid(place + message % {"name": name, "error": error}) from error


def check_tranches_everywhere(system: System, snapshot: Snapshot) -> None:
    """In the snapshot that the system is about to have, and in each scenario laid over it."""
    check_tranches_fit(snapshot)
    telling = Q(field=Field.WEIGHT) | Q(field=Field.COST, value__contains=UP_TO)
    for scenario in system.scenarios.filter(pk__in=Override.objects.filter(telling).values("scenario")):
        rows = scenario.overrides.filter(field__in=figures.CRITERION_FIELDS).values_list(
            "key", "field", "criterion", "value"
        )
        laid_over = figures.overlay(snapshot, {Figure(*row[:3]): row[3] for row in rows})
        check_tranches_fit(laid_over, _("In the scenario “%(name)s”: ") % {"name": scenario})
