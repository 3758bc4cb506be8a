"""One figure for each fund, or each plant in each month: first the parts, then their figures."""

from django.http import HttpRequest, HttpResponse
from django.utils.translation import gettext as _
from django.views.decorators.http import require_http_methods

from planning.common.dialogs import render_dialog
from planning.common.web import posted
from planning.systems.figures import Field
from planning.systems.forms.bulk_entry import EachForm, PartsForm
from planning.systems.views.common import METHODS, page_url, reload
from planning.systems.views.where_picker import opened, own_where, saved_words


@require_http_methods(METHODS)
def each(request: HttpRequest, system_id: int, page: str) -> HttpResponse:
    access, scenario = opened(request, system_id)
    access.require_planner()
    snapshot = access.snapshot(scenario)
    query = request.GET if "figure" in request.GET else None
    parts = PartsForm(snapshot, query, where=own_where(access, snapshot), costs=page == "costs")
    if not parts.is_valid() or "back" in request.GET:
        return render_dialog(
            request,
            parts,
            "systems/bulk_entry/parts.html",
            title=_("Add many at once"),
            access=access,
            scenario=scenario,
        )
    form = EachForm(access, scenario, posted(request), parts=parts)
    if (saved := form.save()) is not None:
        return reload(request, saved_words(saved), page_url(page, access, scenario=scenario and scenario.pk))
    figure = parts.figure("")
    return render_dialog(
        request,
        form,
        "systems/bulk_entry/figures.html",
        title=Field(figure.field).label,
        access=access,
        scenario=scenario,
        figure=figure,
    )
