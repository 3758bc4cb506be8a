"""The history of a system or of the organisation: as a page, or with `?format=csv` as a file."""

import csv
import io
from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import partial
from typing import Any

from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponseBase, StreamingHttpResponse
from django.shortcuts import render
from django.utils import timezone
from django.utils.translation import gettext as _
from django.views.decorators.http import require_safe

from planning.common.formulas import csv_safe
from planning.common.snapshot import Snapshot
from planning.organisations.actors import Actor, actor_in, user_of
from planning.organisations.models import Change, User
from planning.systems.access import access_to
from planning.systems.forms.filters import HistoryFilter, PartFilter
from planning.systems.history import wording
from planning.systems.history.changes import as_seen, narrowed, organisation_changes, system_changes
from planning.systems.views.common import page_of


@require_safe
def history(request: HttpRequest, system_id: int) -> HttpResponseBase:
    access = access_to(user_of(request), system_id)
    snapshot = access.snapshot()
    part = PartFilter(snapshot, request.GET)
    visible = system_changes(access)
    people = _people(access)
    if not access.reads_everything:
        # A colleague's name may give away another branch.
        people = people.filter(pk__in=visible.order_by().values("user_id"))
    form = HistoryFilter(request.GET, people, wording.SYSTEM_KINDS)
    changes = narrowed(access, visible, form.wanted(part.under))
    scenarios = dict(access.scenarios().values_list("pk", "name"))
    shown = partial(as_seen, access, snapshot)
    return _respond(
        request,
        changes,
        scenarios,
        shown,
        snapshot,
        access=access,
        form=form,
        part=part,
        base="systems/base.html",
    )


@require_safe
def organisation_history(request: HttpRequest, organisation_id: int) -> HttpResponseBase:
    actor = actor_in(user_of(request), organisation_id)
    actor.require_admin()
    form = HistoryFilter(request.GET, _people(actor), wording.ORGANISATION_KINDS)
    return _respond(
        request, organisation_changes(actor, form.wanted()), {}, actor=actor, form=form, base="base.html"
    )


def _people(actor: Actor) -> QuerySet[User]:
    return User.objects.filter(memberships__organisation=actor.organisation).order_by("name", "username")


def _respond(
    request: HttpRequest,
    changes: QuerySet[Change],
    scenarios: Mapping[int, str],
    shown: Callable[[Change], Change] = lambda change: change,
    snapshot: Snapshot | None = None,
    **context: Any,
) -> HttpResponseBase:
    if request.GET.get("format") == "csv":
        headers = {"Content-Disposition": 'attachment; filename="history.csv"'}
        rows = _csv(wording.lines(map(shown, changes.iterator(2000)), scenarios, snapshot))
        return StreamingHttpResponse(rows, content_type="text/csv; charset=utf-8", headers=headers)
    page = page_of(request, changes)
    lines = wording.lines(map(shown, page), scenarios, snapshot)
    return render(request, "systems/history.html", context | {"page": page, "lines": lines})


def _csv(lines: Iterable[wording.Line]) -> Iterator[str]:
    buffer = io.StringIO()
    # The mark makes Excel read the file as UTF-8.
    buffer.write("\ufeff")
    writer = csv.writer(buffer)
    writer.writerow(
        [
            _("When"),
            _("Who"),
            _("Way"),
            _("Action"),
            _("What"),
            _("Subject"),
            _("From"),
            _("To"),
            _("Scenario"),
            _("Note"),
        ]
    )
    for line in lines:
        writer.writerow(_row(line))
        if buffer.tell() > 2**16:
            yield buffer.getvalue()
            buffer.seek(0)
            buffer.truncate()
    yield buffer.getvalue()


def _row(line: wording.Line) -> list[str]:
    change = line.change
    when = timezone.localtime(change.at).isoformat(timespec="seconds")
    values = [text if line.is_figure and ";" not in text else csv_safe(text) for text in (line.old, line.new)]
    words = map(csv_safe, (str(change.user), change.via, change.action, line.what, change.subject))
    return [when, *words, *values, csv_safe(line.scenario), csv_safe(change.note)]
