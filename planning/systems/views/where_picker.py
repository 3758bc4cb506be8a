"""The `where` that a figure's dialog is about: given as `?at=KEY`, or else chosen in the dialog."""

from dataclasses import dataclass
from typing import Any

from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.utils.translation import gettext as _
from django.utils.translation import ngettext

from planning.common.errors import NotFound
from planning.common.numbers import format_number
from planning.common.snapshot import Snapshot
from planning.common.web import posted
from planning.organisations.actors import user_of
from planning.systems import figures
from planning.systems.access import Access, access_to
from planning.systems.edits import Saved
from planning.systems.figures import Field
from planning.systems.forms.pickers import WhereForm
from planning.systems.keys import key_of, label, where_of
from planning.systems.models import Scenario
from planning.systems.views.common import page_url, reload
from solver.model.system import Where


@dataclass(frozen=True)
class Place:
    access: Access
    scenario: Scenario | None
    snapshot: Snapshot
    where: Where
    picker: WhereForm | None

    @property
    def key(self) -> str:
        return key_of(self.snapshot, self.where)

    @property
    def label(self) -> str:
        return label(self.snapshot, self.where)

    @property
    def cell_count(self) -> int:
        return int(self.snapshot.under(self.where).sum())

    @property
    def context(self) -> dict[str, Any]:
        return {"access": self.access, "scenario": self.scenario, "place": self}


def opened(request: HttpRequest, system_id: int) -> tuple[Access, Scenario | None]:
    access = access_to(user_of(request), system_id)
    return access, access.scenario(request.GET.get("scenario"))


def own_where(access: Access, snapshot: Snapshot) -> Where:
    """Where a choice starts: at a head's first branch, or at everything."""
    branches = [] if access.member.is_admin else access.branches
    return where_of(snapshot, str(branches[0].element_id) if branches else "")


def place_in(request: HttpRequest, system_id: int) -> Place:
    access, scenario = opened(request, system_id)
    snapshot = access.snapshot(scenario)
    if "at" in request.GET:
        return Place(access, scenario, snapshot, where_of(snapshot, request.GET.get("at", "")), None)
    access.require_planner()
    where = own_where(access, snapshot)
    picker = WhereForm(snapshot, posted(request), where=where)
    if picker.is_bound and not picker.is_valid():
        raise NotFound(_("That part of the system is not there. It may have been deleted."))
    return Place(access, scenario, snapshot, picker.where if picker.is_bound else where, picker)


def finish(request: HttpRequest, place: Place, saved: Saved, route: str) -> HttpResponse:
    if any(saved.values.values()) and not place.cell_count:
        message = _("%(name)s has no line, so nothing can be allocated to it. See Lines.")
        messages.warning(request, message % {"name": place.label})
    scenario_id = place.scenario.pk if place.scenario else None
    return reload(
        request, saved_words(saved, place.label), page_url(route, place.access, scenario=scenario_id)
    )


def saved_words(saved: Saved, name: str = "") -> str:
    count = len(saved.values)
    if not name:
        words = ngettext("%(count)s figure saved.", "%(count)s figures saved.", count)
        return words % {"count": format_number(count)}
    changes = ", ".join(
        f"{Field(figure.field).label.lower()} {figures.display(value) or _('cleared')}"
        for figure, value in saved.values.items()
    )
    return _("Saved %(name)s: %(changes)s.") % {"name": name, "changes": changes} if count else _("Saved.")
