"""The dialogs of the tree editor."""

from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.utils.translation import gettext as _
from django.utils.translation import ngettext
from django.views.decorators.http import require_http_methods, require_POST

from planning.common.codes import code_of
from planning.common.dialogs import render_dialog
from planning.common.numbers import format_number
from planning.common.web import errors_on, go_to, posted
from planning.systems.access import Access
from planning.systems.forms.structure import ElementForm, ListForm, MoveForm
from planning.systems.keys import ids_of, where_of
from planning.systems.models import Element
from planning.systems.structure import elements
from planning.systems.structure.finding import dimension_of, element_of, place_of
from planning.systems.views.common import METHODS, admin_access, page_url, whole_number
from solver.model.system import ANY


@require_http_methods(METHODS)
def add(request: HttpRequest, system_id: int, dimension_id: int) -> HttpResponse:
    """One element, or with `?list` many; under `?parent`."""
    access = admin_access(request, system_id)
    dimension, parent_id = dimension_of(access, dimension_id), whole_number(request.GET, "parent")
    under = dimension if parent_id is None else element_of(access, parent_id)
    form = ListForm(posted(request)) if "list" in request.GET else ElementForm(posted(request))
    if form.is_valid():
        with errors_on(form):
            fields = {"dimension_id": dimension_id, "parent_id": parent_id, **form.cleaned_data}
            is_list = isinstance(form, ListForm)
            added = (
                elements.add_elements(access, **fields)
                if is_list
                else [elements.add_element(access, **fields)]
            )
            _report_added(request, access, added)
            shown = added[0].pk if added else parent_id
            return go_to(request, page_url("hierarchies", access, dimension=dimension_id, show=shown))
    return render_dialog(
        request, form, access=access, title=_("Add to %(name)s") % {"name": under}, button=_("Add")
    )


@require_http_methods(METHODS)
def rename(request: HttpRequest, system_id: int, element_id: int) -> HttpResponse:
    access = admin_access(request, system_id)
    element = element_of(access, element_id)
    form = ElementForm(posted(request), initial={"name": element.name, "code": element.code})
    if form.is_valid():
        with errors_on(form):
            name, code = form.cleaned_data["name"], form.cleaned_data["code"]
            # A code that only ever repeated the name goes on doing so, unless another element has it.
            if code == element.code == element.name and not element.dimension.elements.filter(
                code=code_of(name)
            ):
                code = code_of(name)
            elements.rename_element(access, element_id=element_id, name=name, code=code)
            return go_to(request, _tree_url(access, element))
    return render_dialog(request, form, access=access, title=_("Rename %(name)s") % {"name": element})


@require_http_methods(METHODS)
def move(request: HttpRequest, system_id: int, element_id: int) -> HttpResponse:
    access = admin_access(request, system_id)
    element, snapshot = element_of(access, element_id), access.snapshot()
    tree = snapshot.dimensions[place_of(snapshot, element_id)[0]]
    form = MoveForm(tree, posted(request), initial={"parent": element.parent_id})
    if form.is_valid():
        with errors_on(form):
            parent, place = form.cleaned_data["parent"], form.cleaned_data["position"]
            parent_id = None if parent == ANY else int(ids_of(tree)[parent])
            position = place - 1 if place else None
            if keeper := elements.move_element(
                access, element_id=element_id, parent_id=parent_id, position=position
            ):
                message = _("%(parent)s had lines of its own. They are now in %(keeper)s.")
                messages.info(request, message % {"parent": tree.short_names[parent], "keeper": keeper})
            return go_to(request, _tree_url(access, element))
    intro = _(
        "All that is under it moves too, with its own figures. From then on it counts towards its new "
        "parent’s limits, takes on that parent’s values, and is open to that parent’s heads."
    )
    return render_dialog(
        request,
        form,
        access=access,
        title=_("Move %(name)s") % {"name": element},
        intro=intro,
        button=_("Move"),
    )


@require_POST
def reorder(request: HttpRequest, system_id: int, element_id: int) -> HttpResponse:
    access = admin_access(request, system_id)
    element, position = element_of(access, element_id), whole_number(request.GET, "position")
    elements.move_element(access, element_id=element_id, parent_id=element.parent_id, position=position)
    return redirect(_tree_url(access, element))


@require_http_methods(METHODS)
def delete(request: HttpRequest, system_id: int, element_id: int) -> HttpResponse:
    access = admin_access(request, system_id)
    element = element_of(access, element_id)
    if request.method == "POST":
        elements.delete_element(access, element_id=element_id)
        messages.success(request, _("%(name)s was deleted.") % {"name": element})
        return go_to(
            request, page_url("hierarchies", access, dimension=element.dimension_id, show=element.parent_id)
        )
    title = _("Delete %(name)s?") % {"name": element}
    loss = elements.element_loss(access, element_id=element_id)
    return render_dialog(
        request,
        None,
        "systems/dialog.html",
        access=access,
        title=title,
        loss=loss,
        button=_("Delete"),
        is_danger=True,
    )


def _tree_url(access: Access, element: Element) -> str:
    return page_url("hierarchies", access, dimension=element.dimension_id, show=element.pk)


def _report_added(request: HttpRequest, access: Access, added: list[Element]) -> None:
    if not added:
        messages.info(request, _("All of those were there already."))
        return
    message = ngettext("%(count)s element added.", "%(count)s elements added.", len(added))
    messages.success(request, message % {"count": format_number(len(added))})
    snapshot = access.snapshot()
    if access.system.lists_cells and not snapshot.under(where_of(snapshot, str(added[0].pk))).any():
        message = _("%(name)s has no line yet, so it can get no amount. Allow some under Lines.")
        messages.warning(request, message % {"name": added[0]})
