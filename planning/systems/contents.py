"""Saves a whole solver system as rows: from a system file, a spreadsheet, a template or the generator."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from itertools import repeat
from uuid import uuid4

import numpy as np
from django.db import transaction
from django.utils.translation import gettext as _

import solver.model.system as arrays
from planning.common.bulk import insert_rows
from planning.common.lookups import in_values
from planning.common.snapshot import Snapshot
from planning.organisations.actors import Actor
from planning.organisations.history import Entry
from planning.organisations.models import Via
from planning.systems import diff, figures, snapshots
from planning.systems.access import Access
from planning.systems.carrying import Carrier, carry_scenarios
from planning.systems.edits import FIGURE_CHANGED, mark_changed
from planning.systems.keys import keys_of, labels_of
from planning.systems.merging import merged_costs
from planning.systems.models import Cell, Cost, Criterion, Dimension, Element, Limit, System
from planning.systems.policy import policy_text, policy_values
from planning.systems.reference_rows import reference_entries, write_references
from planning.systems.rescaling import check_overrides
from planning.systems.tranches import check_tranches_everywhere
from solver.model import capacity
from solver.model.amounts import ABSENT, decimal_text
from solver.model.arrays import Ints
from solver.model.system import AMOUNT_FIELDS, LIMIT_FIELDS


@transaction.atomic
def create_system(actor: Actor, *, contents: Snapshot, description: str = "") -> Access:
    actor.require_admin()
    system = System.objects.create(
        organisation=actor.organisation,
        name=_("Untitled"),
        description=description,
        changed_by=actor.user,
        # Programs written before these settings count on what heads could and could not do then.
        minimums_need_consent=actor.via != Via.API,
        heads_add_lines=actor.via != Via.API,
    )
    access = Access(actor.member, actor.via, system)
    _write(access, contents)
    access.record([Entry("system.created", system.name)])
    return access


@transaction.atomic
def replace_contents(access: Access, *, contents: Snapshot) -> None:
    """Dimensions and criteria of the same name, and elements of the same code, stay who they are.

    So heads, locks, comments and scenarios keep to them. Each changed figure is written to history.
    """
    access.require_admin()
    snapshots.lock(access.system)
    access.require_planner()
    before = snapshots.snapshot_of(access.system)
    after = _write(access, contents)
    carry_scenarios(access.system, Carrier(before, after))
    check_overrides(access.system, after, after.decimals)
    check_tranches_everywhere(access.system, after)
    access.record([Entry("system.replaced", access.system.name), *_history(before, after)])


@contextmanager
def restructuring(
    access: Access, *, keeps_figures: bool = False, by_head: bool = False
) -> Iterator[Snapshot]:
    """Wraps any change of rows other than of figures, and yields the snapshot from before it.

    `keeps_figures` promises that no cell, limit or cost row is added, changed or removed, no dimension
    added, and no dimension, element or criterion deleted, which spares reading them all again.
    `by_head` is for a service that has itself checked what a head may do.
    """
    if not by_head:
        access.require_admin()
    system = access.system
    try:
        with transaction.atomic():
            snapshots.lock(system)
            access.require_planner()
            before = snapshots.snapshot_of(system)
            yield before
            after = snapshots.rearranged(system, before) if keeps_figures else snapshots.from_rows(system)
            capacity.check_system(after)
            after = Carrier(before, after).with_references_and_policy()
            carry_scenarios(system, Carrier(before, after))
            access.record(_lost_policy(before, after), note=_("Deleted with what it covered"))
            _renew(access, after)
    except Exception:
        with suppress(System.DoesNotExist):
            system.refresh_from_db()
        raise


def _renew(access: Access, snapshot: Snapshot) -> None:
    access.system.structure, access.system.policy = uuid4().hex, policy_text(snapshot)
    if snapshot.references or access.system.references_revision:
        write_references(access.system, snapshot)
    mark_changed(access)
    snapshots.store(access.system, snapshot)


def _write(access: Access, contents: Snapshot) -> Snapshot:
    capacity.check_system(contents)
    system = access.system
    system.name = contents.name or system.name
    system.unit, system.decimals = contents.unit, contents.decimals
    system.goal, system.sense = contents.goal, contents.sense
    system.lists_cells = contents.listed_cells is not None
    for rows in (system.cells, system.limits, system.costs):
        rows.all().delete()
    system.dimensions.exclude(name__in=[dimension.name for dimension in contents.dimensions]).delete()
    dimensions = tuple(_write_dimension(system, *placed) for placed in enumerate(contents.dimensions))
    snapshot = replace(contents, name=system.name, dimensions=dimensions, costs=merged_costs(contents.costs))
    _renew(access, snapshot)
    if snapshot.listed_cells is not None:
        insert_rows(Cell, ["system_id", "key"], zip(repeat(system.pk), keys_of(snapshot, snapshot.cells)))
    _write_limits(system, snapshot)
    _write_costs(system, snapshot)
    return snapshot


def _write_dimension(system: System, position: int, dimension: arrays.Dimension) -> arrays.Dimension:
    """Returns it with its elements' primary keys."""
    row = Dimension.objects.update_or_create(
        system=system, name=dimension.name, defaults={"position": position}
    )[0]
    old = dict(row.elements.values_list("code", "pk"))
    ids = np.zeros(len(dimension) + 1, np.int64)
    for depth in range(int(dimension.depths.max(initial=0)) + 1):
        level = np.flatnonzero(dimension.depths == depth).tolist()
        elements = [
            Element(
                dimension=row,
                parent_id=int(ids[dimension.parents[element]]) or None,
                code=dimension.codes[element],
                name=dimension.names[element],
                position=element,
            )
            for element in level
        ]
        Element.objects.bulk_create(
            elements,
            batch_size=5000,
            update_conflicts=True,
            unique_fields=["dimension", "code"],
            update_fields=["parent", "name", "position"],
        )
        ids[level] = [element.pk for element in elements]
    gone = [pk for code, pk in old.items() if code not in dimension.index]
    Element.objects.filter(pk__in=in_values(gone)).delete()
    return replace(dimension, ids=ids[:-1])


def _nullable(amounts: Ints) -> list[int | None]:
    return [None if steps == ABSENT else steps for steps in amounts.tolist()]


def _write_limits(system: System, snapshot: Snapshot) -> None:
    limits = snapshot.limits
    priorities = [decimal_text(priority) for priority in limits.priority.values]
    rows = zip(
        repeat(system.pk),
        repeat(system.revision),
        keys_of(snapshot, limits.where),
        *(_nullable(limits.amounts(field)) for field in AMOUNT_FIELDS),
        (priorities[position] for position in limits.priority.index.tolist()),
    )
    insert_rows(Limit, ["system_id", "revision", "key", *LIMIT_FIELDS], rows)


def _write_costs(system: System, snapshot: Snapshot) -> None:
    system.criteria.exclude(name__in=[criterion.name for criterion in snapshot.criteria]).delete()
    criteria = [
        Criterion.objects.update_or_create(
            system=system,
            name=criterion.name,
            defaults={"weight": decimal_text(criterion.weight), "position": position},
        )[0].pk
        for position, criterion in enumerate(snapshot.criteria)
    ]
    rows = zip(
        repeat(system.pk),
        repeat(system.revision),
        keys_of(snapshot, snapshot.costs.where),
        (criteria[position] for position in snapshot.costs.criterion.tolist()),
        figures.cost_texts(snapshot),
    )
    insert_rows(Cost, ["system_id", "revision", "key", "criterion_id", "value"], rows)


def _history(before: Snapshot, after: Snapshot) -> Iterator[Entry]:
    for kind, pk, name, old, new in diff.element_changes(before.dimensions, after.dimensions):
        # Heads read the entries that have a key, and a move may name a parent in another branch.
        key = str(pk) if kind in ("added", "renamed") else ""
        if kind in ("renamed", "moved"):
            yield Entry(f"element.{kind}", name, key, old=old, new=new)
        else:
            yield Entry(f"element.{kind}", name, key)
    changed = diff.figure_changes(before, after)
    subjects = labels_of([figure.key for figure in changed], after, before)
    for (figure, values), subject in zip(changed.items(), subjects, strict=True):
        yield Entry(FIGURE_CHANGED, figure.subject(subject), *figure, *values)
    olds, news = ({each.name: each for each in snapshot.references} for snapshot in (before, after))
    for name in news | olds:
        yield from reference_entries(before, olds.get(name), after, news.get(name))


def _lost_policy(before: Snapshot, after: Snapshot) -> Iterator[Entry]:
    kept = policy_values(after)
    for part, value in policy_values(before).items():
        if part not in kept:
            figure = figures.Figure("", *part)
            yield Entry(FIGURE_CHANGED, figure.subject(""), *figure, old=value)
