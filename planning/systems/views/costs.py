"""The list of costs and criteria, and their dialogs."""

from django import forms
from django.http import HttpRequest, HttpResponse
from django.utils.translation import gettext as _
from django.views.decorators.http import require_http_methods, require_safe

from planning.common.dialogs import render_dialog
from planning.common.errors import NotFound
from planning.common.web import errors_on, go_to, posted
from planning.systems.browsing.listings import Only, list_costs, list_weights
from planning.systems.figures import Field, Figure, criterion_positions
from planning.systems.forms.costs import CostForm, CriterionForm
from planning.systems.forms.filters import PartFilter, choice
from planning.systems.forms.structure import NewCriterionForm
from planning.systems.structure import criteria
from planning.systems.structure.finding import criterion_of
from planning.systems.views.common import (
    METHODS,
    admin_access,
    list_page,
    page_of,
    page_url,
    reload,
)
from planning.systems.views.where_picker import finish, opened, place_in


@require_safe
def costs(request: HttpRequest, system_id: int) -> HttpResponse:
    access, scenario = opened(request, system_id)
    snapshot = access.snapshot()
    names = [(criterion.name, criterion.name) for criterion in snapshot.criteria]
    choices: dict[str, forms.ChoiceField] = {}
    if len(names) > 1:
        choices["criterion"] = choice(_("Criterion"), _("All criteria"), names)
    if scenario:
        choices["only"] = choice(_("Show"), _("All values"), [(Only.CHANGED.value, Only.CHANGED.label)])
    finder = PartFilter(snapshot, request.GET, **choices)
    ids = dict(access.system.criteria.values_list("name", "pk"))
    return list_page(
        request,
        "costs",
        access=access,
        scenario=scenario,
        snapshot=snapshot,
        finder=finder,
        page=page_of(request, list_costs(access, scenario=scenario, **finder.wanted)),
        weights=[
            (ids.get(each.figure.criterion, 0), each) for each in list_weights(access, scenario=scenario)
        ],
    )


@require_http_methods(METHODS)
def cost(request: HttpRequest, system_id: int) -> HttpResponse:
    place = place_in(request, system_id)
    names = list(criterion_positions(place.snapshot))
    name = request.GET.get("criterion") or request.POST.get("criterion") or names[0]
    if name not in names:
        raise NotFound(_("There is no such criterion. It may have been renamed or deleted."))
    figure = Figure(place.key, Field.COST.value, name)
    form = CostForm(
        place.access, place.scenario, posted(request), figure=figure, is_new=place.picker is not None
    )
    if not form.is_reshaped and (saved := form.save()) is not None:
        return finish(request, place, saved, "costs")
    title = _("Add a cost or value") if place.picker else place.label
    return render_dialog(
        request,
        form,
        "systems/costs/dialog.html",
        title=title,
        criterion=name,
        criteria=names,
        **place.context,
    )


@require_http_methods(METHODS)
def new_criterion(request: HttpRequest, system_id: int) -> HttpResponse:
    access = admin_access(request, system_id)
    form = NewCriterionForm(posted(request))
    if form.is_valid():
        with errors_on(form):
            criteria.add_criterion(access, **form.cleaned_data)
            return reload(request, _("Criterion added."), page_url("costs", access))
    return render_dialog(request, form, access=access, title=_("Add a criterion"), button=_("Add"))


@require_http_methods(METHODS)
def criterion(request: HttpRequest, system_id: int, criterion_id: int) -> HttpResponse:
    access = admin_access(request, system_id)
    scenario = access.scenario(request.GET.get("scenario"))
    row = criterion_of(access, criterion_id)
    form = CriterionForm(access, scenario, posted(request), criterion=row)
    if form.save() is not None:
        return go_to(request, page_url("costs", access, scenario=scenario and scenario.pk))
    return render_dialog(
        request, form, "systems/dialog.html", access=access, title=row.name, scenario=scenario
    )


@require_http_methods(METHODS)
def delete_criterion(request: HttpRequest, system_id: int, criterion_id: int) -> HttpResponse:
    access = admin_access(request, system_id)
    if request.method == "POST":
        criteria.delete_criterion(access, criterion_id=criterion_id)
        return go_to(request, page_url("costs", access))
    title = _("Delete the criterion %(name)s?") % {"name": criterion_of(access, criterion_id)}
    loss = criteria.criterion_loss(access, criterion_id=criterion_id)
    return render_dialog(
        request,
        None,
        "systems/dialog.html",
        access=access,
        title=title,
        button=_("Delete"),
        loss=loss,
        is_danger=True,
    )
