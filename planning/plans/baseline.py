"""The requests as they stood at the start of the round, read back from history.

A round starts when an admin starts one. Where nobody has, it started when the first branch got a head.
An admin's import still prepares the round, and moves its start, until a head changes a request or a branch
is submitted. From then on it is a change like any other. Deleting a hierarchy merges the lines, so the
comparison begins again there. A line that is deleted takes its past with it.
"""

from datetime import datetime
from decimal import Decimal
from typing import NamedTuple

from django.db import transaction
from django.db.models import Q, QuerySet

from planning.common.caching import RecentValues
from planning.common.snapshot import Snapshot
from planning.organisations.models import Change, Via
from planning.systems import figures, snapshots
from planning.systems.access import Access
from planning.systems.edits import FIGURE_CHANGED
from planning.systems.figures import Field, Figure
from planning.systems.keys import wheres_of
from planning.systems.models import Scenario, System
from solver.model.amounts import decimal_text, from_steps

ROUND_STARTED = "round.started"
_REQUEST = Q(action=FIGURE_CHANGED, field=Field.TARGET)


class Step(NamedTuple):
    """One change of a request. Values are text, as `figures` defines it."""

    old: str
    new: str
    user_id: int
    by_admin: bool
    is_import: bool
    at: datetime


class ChangedRequest(NamedTuple):
    """`start` and `now` are text, as `figures` defines it: "" for no request."""

    start: str
    now: str
    steps: tuple[Step, ...]
    """In the main system, oldest first. None where only a scenario differs."""

    @property
    def by_head(self) -> bool:
        """Whether a head had a hand in it."""
        return not all(step.by_admin for step in self.steps)


class _Round(NamedTuple):
    started_at: datetime | None
    steps: dict[str, list[Step]]


_rounds: RecentValues[_Round] = RecentValues(budget=300_000, least_size=1_000)


def changed_requests(
    access: Access, scenario: Scenario | None = None, *, with_overruled: bool = False
) -> dict[str, ChangedRequest]:
    """By key, the requests of lines and sums that differ from the start, within the member's scope.

    `with_overruled` adds those that one person changed and another changed back.
    """
    steps = _round_of(access.system).steps
    overridden = scenario.overrides.filter(field=Field.TARGET).values_list("key", "base") if scenario else ()
    keys = list(dict.fromkeys([*steps, *(key for key, _base in overridden)]))
    if not keys:
        return {}
    main = snapshots.snapshot_of(access.system)
    wheres, known = wheres_of(main, keys)
    seen = (known & access.scope(main).sees(wheres)).tolist()
    named = [Figure(key, Field.TARGET.value) for key, is_seen in zip(keys, seen, strict=True) if is_seen]
    in_main = figures.read(main, named)
    nows = figures.read(snapshots.snapshot_of(access.system, scenario), named) if scenario else in_main
    changed = {}
    for figure, present, now in zip(named, in_main, nows, strict=True):
        own = tuple(steps.get(figure.key, ()))
        start = _fitted(own[0].old, main.decimals) if own else present
        if start != now or (with_overruled and len({step.user_id for step in own}) > 1):
            changed[figure.key] = ChangedRequest(start, now, own)
    return changed


def snapshot_at_start(access: Access) -> Snapshot:
    """`access.snapshot()` with the requests of the start, to be rolled up like any other."""
    starts = {Figure(key, Field.TARGET.value): each.start for key, each in changed_requests(access).items()}
    return figures.overlay(access.snapshot(), starts)


def started_at(system: System) -> datetime | None:
    return _round_of(system).started_at


def _fitted(value: str, decimals: int) -> str:
    """The decimals may have been cut since."""
    return decimal_text(Decimal(value).quantize(from_steps(1, decimals))) if "." in value else value


def _round_of(system: System) -> _Round:
    history = Change.objects.filter(system_id=system.pk, scenario_id=None)
    newest = history.values_list("pk", "batch").first()
    if newest is None:
        return _Round(None, {})
    known = _rounds.get(newest)
    if known is None:
        known = read = _read(history.filter(pk__lte=newest[0]))
        transaction.on_commit(lambda: _rounds.put(newest, read, len(read.steps)))
    return known


def _read(history: QuerySet[Change]) -> _Round:
    start = _start(history)
    rows = history.filter(_REQUEST, pk__gt=start.pk).order_by("pk")
    steps: dict[str, list[Step]] = {}
    for key, old, new, user, by_admin, via, at in rows.values_list(
        "key", "old", "new", "user_id", "by_admin", "via", "at"
    ):
        steps.setdefault(key, []).append(Step(old, new, user, by_admin, via == Via.IMPORT, at))
    return _Round(start.at, steps)


def _start(history: QuerySet[Change]) -> Change:
    """The last line of history before the round."""
    oldest_first = history.order_by("pk")
    by_heads = _REQUEST & Q(by_admin=False) | Q(action="branch.submitted")
    start = history.filter(action=ROUND_STARTED).first()
    if start is None:
        # A copy's heads come with it, and are in no entry.
        first = oldest_first.filter(Q(action="branch.given") | by_heads).first()
        start = (first and history.filter(pk__lt=first.pk).first()) or oldest_first[0]
    under_way = oldest_first.filter(by_heads, pk__gt=start.pk).first()
    since = history.filter(pk__gt=start.pk)
    before_heads = since.filter(pk__lt=under_way.pk) if under_way else since
    imported = before_heads.filter(Q(action="system.replaced") | _REQUEST & Q(via=Via.IMPORT)).first()
    prepared = imported and history.filter(batch=imported.batch).first()
    merged = since.filter(action="dimension.deleted").first()
    return max(filter(None, (start, prepared, merged)), key=lambda change: change.pk)
