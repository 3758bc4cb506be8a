"""The list of cells, and allowing or removing them."""

from django.http import HttpRequest, HttpResponse
from django.utils.translation import gettext as _
from django.utils.translation import ngettext
from django.views.decorators.http import require_http_methods, require_safe

from planning.common.dialogs import render_dialog
from planning.common.numbers import format_number
from planning.common.web import errors_on, posted
from planning.organisations.actors import user_of
from planning.systems.access import Access, access_to
from planning.systems.browsing.listings import list_cells
from planning.systems.forms.filters import PartFilter
from planning.systems.forms.pickers import WhereForm
from planning.systems.keys import key_of, label, where_of
from planning.systems.structure import cells as services
from planning.systems.views.common import (
    METHODS,
    admin_access,
    list_page,
    page_of,
    page_url,
    reload,
)


@require_safe
def cells(request: HttpRequest, system_id: int) -> HttpResponse:
    access = access_to(user_of(request), system_id)
    snapshot = access.snapshot()
    finder = PartFilter(snapshot, request.GET)
    return list_page(
        request,
        "cells",
        access=access,
        snapshot=snapshot,
        finder=finder,
        page=page_of(request, list_cells(access, **finder.wanted)),
        count=len(snapshot.cells),
        combinations=services.combination_count(snapshot, where_of(snapshot, "")),
    )


@require_http_methods(METHODS)
def listing(request: HttpRequest, system_id: int) -> HttpResponse:
    """Ends the listing. It begins with the first removal."""
    access = admin_access(request, system_id)
    if request.method == "POST":
        services.set_cell_listing(access, lists_cells=False)
        return reload(request, _("Every combination now exists."), page_url("cells", access))
    intro = _("The list of lines is forgotten, and elements added later get every combination too.")
    return render_dialog(
        request, None, access=access, title=_("Allow every combination?"), intro=intro, button=_("Allow all")
    )


@require_http_methods(METHODS)
def allow(request: HttpRequest, system_id: int) -> HttpResponse:
    access = admin_access(request, system_id)
    form = WhereForm(access.snapshot(), posted(request))
    if form.is_valid():
        with errors_on(form):
            count = services.allow_cells(access, key=key_of(form.snapshot, form.where))
            message = ngettext("%(count)s line added.", "%(count)s lines added.", count)
            return reload(request, message % {"count": format_number(count)}, page_url("cells", access))
    intro = _("Every combination under what you choose can then get an amount.")
    return render_dialog(request, form, access=access, title=_("Allow lines"), intro=intro, button=_("Allow"))


@require_http_methods(METHODS)
def choose_removal(request: HttpRequest, system_id: int) -> HttpResponse:
    access = admin_access(request, system_id)
    form = WhereForm(access.snapshot(), posted(request))
    if form.is_valid():
        return _confirm_removal(request, access, key_of(form.snapshot, form.where))
    intro = _("No combination under what you choose will get an amount. You see how many that is first.")
    return render_dialog(request, form, access=access, title=_("Remove lines"), intro=intro, button=_("Next"))


@require_http_methods(METHODS)
def remove(request: HttpRequest, system_id: int) -> HttpResponse:
    access = admin_access(request, system_id)
    # Without the key, nothing is named; an empty one names everything.
    key = request.GET.get("at", "-")
    if request.method != "POST":
        return _confirm_removal(request, access, key)
    count = services.remove_cells(access, key=key)
    message = ngettext("%(count)s line removed.", "%(count)s lines removed.", count)
    return reload(request, message % {"count": format_number(count)}, page_url("cells", access))


def _confirm_removal(request: HttpRequest, access: Access, key: str) -> HttpResponse:
    snapshot = access.snapshot()
    where = where_of(snapshot, key)
    count = int(snapshot.under(where).sum())
    title = ngettext("Remove %(count)s line?", "Remove %(count)s lines?", count) % {
        "count": format_number(count)
    }
    intro = _(
        "Nothing more can be allocated to %(name)s. Its limits and values stay, in case you allow it again."
    )
    return render_dialog(
        request,
        None,
        access=access,
        title=title,
        intro=intro % {"name": label(snapshot, where)},
        button=_("Remove"),
        is_danger=True,
        url=page_url("remove_cells", access, at=key),
    )
