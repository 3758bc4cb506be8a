"""The tree of a hierarchy, and the dialogs of whole hierarchies."""

from typing import Any

from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.utils.translation import gettext as _
from django.views.decorators.http import require_http_methods, require_safe

import solver.model.system as arrays
from planning.common.dialogs import render_dialog
from planning.common.errors import NotFound
from planning.common.web import errors_on, go_to, posted
from planning.organisations.actors import user_of
from planning.systems.access import access_to
from planning.systems.browsing import trees
from planning.systems.forms.structure import DimensionForm, NewDimensionForm
from planning.systems.structure import dimensions
from planning.systems.structure.finding import axis_of, dimension_of, index_in
from planning.systems.views.common import (
    METHODS,
    admin_access,
    list_page,
    page_url,
    whole_number,
)
from solver.model import capacity
from solver.model.system import ANY


@require_safe
def hierarchies(request: HttpRequest, system_id: int) -> HttpResponse:
    access = access_to(user_of(request), system_id)
    snapshot = access.snapshot()
    rows = list(access.system.dimensions.all())
    chosen_id = whole_number(request.GET, "dimension")
    chosen = next(iter(rows), None) if chosen_id is None else dimension_of(access, chosen_id)
    context: dict[str, Any] = {"can_edit": access.member.is_admin and access.is_planner}
    if chosen:
        axis = axis_of(snapshot, chosen)
        tabs = list(zip(rows, map(len, snapshot.dimensions), strict=False))
        context |= {"chosen": chosen, "axis": axis, "tabs": tabs} | _tree(request, snapshot.dimensions[axis])
    return list_page(request, "hierarchies", access=access, **context)


@require_safe
def children(request: HttpRequest, system_id: int, dimension_id: int) -> HttpResponse:
    access = access_to(user_of(request), system_id)
    snapshot, chosen = access.snapshot(), dimension_of(access, dimension_id)
    axis = axis_of(snapshot, chosen)
    parent_id = whole_number(request.GET, "parent")
    parent = ANY if parent_id is None else index_in(snapshot.dimensions[axis], parent_id)
    if parent_id is not None and parent == ANY:
        raise NotFound(_("There is no such element. It may have been deleted."))
    context = {
        "access": access,
        "can_edit": access.member.is_admin and access.is_planner,
        "chosen": chosen,
        "axis": axis,
        "siblings": trees.window(snapshot.dimensions[axis], parent, whole_number(request.GET, "start") or 0),
        "towards": request.GET.get("towards"),
    }
    return render(request, "systems/hierarchies/siblings.html", context)


@require_http_methods(METHODS)
def new_dimension(request: HttpRequest, system_id: int) -> HttpResponse:
    access = admin_access(request, system_id)
    form = NewDimensionForm(posted(request))
    if form.is_valid():
        with errors_on(form):
            added = dimensions.add_dimension(access, **form.cleaned_data)
            return go_to(request, page_url("hierarchies", access, dimension=added.pk))
    intro = _(
        "Every line is split over its elements. The limits and values you have stay, and apply to the sums."
    )
    has_cells = capacity.cell_count(access.snapshot())
    return render_dialog(
        request,
        form,
        access=access,
        title=_("Add a hierarchy"),
        intro=intro if has_cells else "",
        button=_("Add"),
    )


@require_http_methods(METHODS)
def dimension(request: HttpRequest, system_id: int, dimension_id: int) -> HttpResponse:
    access = admin_access(request, system_id)
    row = dimension_of(access, dimension_id)
    form = DimensionForm(
        posted(request), initial={"name": row.name, "position": axis_of(access.snapshot(), row) + 1}
    )
    if form.is_valid():
        with errors_on(form):
            name, position = form.cleaned_data["name"], form.cleaned_data["position"] - 1
            dimensions.change_dimension(access, dimension_id=dimension_id, name=name, position=position)
            return go_to(request, page_url("hierarchies", access, dimension=dimension_id))
    return render_dialog(request, form, access=access, title=_("Rename or reorder %(name)s") % {"name": row})


@require_http_methods(METHODS)
def delete_dimension(request: HttpRequest, system_id: int, dimension_id: int) -> HttpResponse:
    access = admin_access(request, system_id)
    row = dimension_of(access, dimension_id)
    if request.method == "POST":
        dimensions.delete_dimension(access, dimension_id=dimension_id)
        messages.success(request, _("%(name)s was deleted.") % {"name": row})
        return go_to(request, page_url("hierarchies", access))
    return render_dialog(
        request,
        None,
        "systems/dialog.html",
        access=access,
        title=_("Delete the hierarchy %(name)s?") % {"name": row},
        intro=_("Lines that differ only in it become one, and their requests are added up."),
        loss=dimensions.dimension_loss(access, dimension_id=dimension_id),
        button=_("Delete"),
        is_danger=True,
    )


def _tree(request: HttpRequest, tree: arrays.Dimension) -> dict[str, Any]:
    if search := request.GET.get("search", "").strip():
        found, count = trees.search(tree, search)
        return {"search": search, "found": found, "count": count, "size": len(tree)}
    shown = whole_number(request.GET, "show")
    return {"siblings": trees.unfolded(tree, index_in(tree, shown or 0)), "shown": shown, "size": len(tree)}
