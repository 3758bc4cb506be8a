"""Finds the rows that a request names, and their places in a snapshot."""

import numpy as np
from django.utils.translation import gettext as _

import solver.model.system as arrays
from planning.common.errors import NotFound
from planning.common.snapshot import Snapshot
from planning.systems.access import Access
from planning.systems.keys import elements_of
from planning.systems.models import Criterion, Dimension, Element
from solver.model.system import ANY


def dimension_of(access: Access, dimension_id: int) -> Dimension:
    dimension = access.system.dimensions.filter(pk=dimension_id).first()
    if dimension is None:
        raise NotFound(_("There is no such hierarchy. It may have been deleted."))
    return dimension


def element_of(access: Access, element_id: int) -> Element:
    elements = Element.objects.filter(dimension__system=access.system).select_related("dimension", "parent")
    element = elements.filter(pk=element_id).first()
    if element is None:
        raise _no_element()
    return element


def criterion_of(access: Access, criterion_id: int) -> Criterion:
    criterion = access.system.criteria.filter(pk=criterion_id).first()
    if criterion is None:
        raise NotFound(_("There is no such criterion. It may have been deleted."))
    return criterion


def axis_of(snapshot: Snapshot, dimension: Dimension) -> int:
    """The dimension's position in the snapshot."""
    names = [each.name for each in snapshot.dimensions]
    if dimension.name not in names:
        raise NotFound(_("There is no such hierarchy. It may have been deleted."))
    return names.index(dimension.name)


def place_of(snapshot: Snapshot, element_id: int) -> tuple[int, int]:
    """The position of the element's dimension, and its own index there."""
    for axis, dimension in enumerate(snapshot.dimensions):
        if (index := index_in(dimension, element_id)) != ANY:
            return axis, index
    raise _no_element()


def index_in(dimension: arrays.Dimension, element_id: int) -> int:
    """ANY where the dimension has no such element."""
    return int(elements_of(dimension, np.array([element_id]))[0]) if 0 < element_id < 2**63 else ANY


def _no_element() -> NotFound:
    return NotFound(_("There is no such element. It may have been deleted."))
