"""A system's page of imports and exports, and the downloads of systems and plans."""

import re

import numpy as np
from django.http import HttpRequest, HttpResponse
from django.utils.translation import gettext as _
from django.views.decorators.http import require_http_methods, require_safe

from planning.common.errors import NotFound
from planning.common.web import go_to, render_form
from planning.jobs.running import LARGE_CELLS, start_job
from planning.jobs.views import show
from planning.organisations.actors import user_of
from planning.plans.reading import open_plan, plans_of, shared_plan
from planning.sheets.exports.plans import check_exportable
from planning.sheets.tasks import export_job
from planning.sheets.views.wizard import UploadForm
from planning.systems import snapshots
from planning.systems.access import Access, access_to
from planning.systems.keys import ids_of
from solver.model.capacity import cell_count

_MOST_BRANCHES = 1500


@require_http_methods(["GET", "HEAD", "POST"])
def exchange(request: HttpRequest, system_id: int) -> HttpResponse:
    access = access_to(user_of(request), system_id)
    form = UploadForm()
    if request.method == "POST":
        access.require_planner()
        form = UploadForm(request.POST, request.FILES)
        if form.is_valid() and (saved := form.save(access)):
            return go_to(request, "sheets:columns", saved.pk)
    plan = shared_plan(access) or plans_of(access).last_solved()
    return render_form(
        request, "sheets/exchange.html", form, access=access, branches=_branches(access), plan=plan
    )


def _branches(access: Access) -> list[tuple[str, list[tuple[int, str]]]]:
    """By dimension, the elements whose branch can be exported, as deep as a list can show."""
    scope = access.scope(snapshots.snapshot_of(access.system))
    groups = []
    for axis, dimension in enumerate(scope.snapshot.dimensions):
        if scope.dimension in (None, axis):
            deepest = max(int((np.cumsum(np.bincount(dimension.depths)) <= _MOST_BRANCHES).sum()) - 1, 0)
            shown = np.flatnonzero(dimension.depths <= deepest)[:_MOST_BRANCHES].tolist()
            ids = ids_of(dimension)
            groups.append(
                (
                    dimension.name,
                    [
                        (int(ids[at]), "\u2003" * dimension.depths[at] + dimension.short_names[at])
                        for at in shown
                    ],
                )
            )
    return groups


@require_safe
def system_workbook(request: HttpRequest, system_id: int) -> HttpResponse:
    access = access_to(user_of(request), system_id)
    snapshot = access.snapshot()
    is_large = max(cell_count(snapshot), len(snapshot.limits)) > LARGE_CELLS
    return show(
        request,
        start_job(access, kind=export_job, arguments={"element_id": _branch(request)}, is_large=is_large),
    )


@require_safe
def plan_file(request: HttpRequest, plan_id: int, kind: str) -> HttpResponse:
    opened = open_plan(user_of(request), plan_id)
    check_exportable(opened, kind)
    arguments = {"plan_id": plan_id, "kind": kind, "element_id": _branch(request)}
    is_large = opened.plan.run.cell_count > LARGE_CELLS
    return show(request, start_job(opened.access, kind=export_job, arguments=arguments, is_large=is_large))


def _branch(request: HttpRequest) -> int | None:
    text = request.GET.get("branch", "")
    if text and not re.fullmatch(r"[0-9]{1,18}", text):
        raise NotFound(_("There is no such branch."))
    return int(text) if text else None
