"""The list of limits, and the dialog of one."""

from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.utils.translation import gettext as _
from django.views.decorators.http import require_http_methods, require_safe

from planning.common.dialogs import render_dialog
from planning.common.web import posted
from planning.systems.browsing.listings import Only, list_limits
from planning.systems.forms.filters import PartFilter, choice
from planning.systems.forms.limits import LimitForm
from planning.systems.views.common import METHODS, list_page, page_of
from planning.systems.views.where_picker import Place, finish, opened, place_in
from solver.model.amounts import ABSENT


@require_safe
def limits(request: HttpRequest, system_id: int) -> HttpResponse:
    access, scenario = opened(request, system_id)
    snapshot = access.snapshot()
    kinds = [(kind.value, kind.label) for kind in Only if scenario or kind != Only.CHANGED]
    finder = PartFilter(snapshot, request.GET, only=choice(_("Show"), _("All limits"), kinds))
    listed = list_limits(access, scenario=scenario, **finder.wanted)
    page = page_of(request, listed.rows)
    context = {"scenario": scenario, "snapshot": snapshot, "finder": finder, "listed": listed, "page": page}
    return list_page(request, "limits", access=access, **context)


@require_http_methods(METHODS)
def limit(request: HttpRequest, system_id: int) -> HttpResponse:
    place = place_in(request, system_id)
    is_new = place.picker is not None
    form = LimitForm(place.access, place.scenario, posted(request), key=place.key, is_new=is_new)
    if (saved := form.save()) is not None:
        _warn_if_crossed(request, place)
        return finish(request, place, saved, "limits")
    if not is_new:
        form.focus(request.GET.get("focus", ""))
    title = _("Add a limit") if is_new else place.label
    return render_dialog(request, form, "systems/limits/dialog.html", title=title, **place.context)


def _warn_if_crossed(request: HttpRequest, place: Place) -> None:
    limits = place.access.snapshot(place.scenario).limits
    row = limits.find(place.where) if limits.where.shape[1] == len(place.where) else None
    if row is not None and limits.max[row] != ABSENT and limits.min[row] > limits.max[row]:
        message = _(
            "The minimum of %(name)s is above its ceiling. There is no plan until one of them changes."
        )
        messages.warning(request, message % {"name": place.label})
