"""Scenarios: their list, the page of each, and promotion into the main system."""

from collections.abc import Iterable
from typing import Any

from django import forms
from django.contrib import messages
from django.core.paginator import Paginator
from django.db import transaction
from django.db.models import Count, Max
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy
from django.views.decorators.http import require_http_methods, require_POST, require_safe

from planning.common.errors import Invalid, Outdated
from planning.common.web import errors_on, go_to, render_form
from planning.organisations.actors import user_of
from planning.plans.models import Plan
from planning.plans.reading import plans_of
from planning.plans.views.landing import land
from planning.plans.what_if.redistribution import solve_saved
from planning.systems import scenarios
from planning.systems.access import Access, access_to
from planning.systems.figures import Figure
from planning.systems.keys import labels_of
from planning.systems.models import Scenario
from planning.systems.scenarios import Choice, Difference

_PAGE_SIZE = 50
_LISTED = 200
"""Of each kind of figure on the promotion page. Contested ones beyond these share one choice."""
_CHOICES: dict[str, Choice] = {"scenario": "scenario", "main": "main"}

with_form = require_http_methods(["GET", "HEAD", "POST"])


class NameForm(forms.Form):
    name = forms.CharField(
        label=gettext_lazy("Name"),
        max_length=scenarios.LONGEST_NAME,
        widget=forms.TextInput({"autofocus": True, "autocomplete": "off"}),
    )


class BranchForm(NameForm):
    source = forms.ChoiceField(label=gettext_lazy("Start from"), required=False)

    def __init__(self, access: Access, *args: Any, **options: Any) -> None:
        super().__init__(*args, **options)
        sources = [("", _("The main system")), *access.scenarios().values_list("pk", "name")]
        self.fields["source"].choices = sources  # type: ignore[attr-defined]


@require_safe
def scenario_list(request: HttpRequest, system_id: int) -> HttpResponse:
    access = access_to(user_of(request), system_id)
    rows = access.scenarios().annotate(changes=Count("overrides")).order_by("-pk")
    page = Paginator(rows, _PAGE_SIZE).get_page(request.GET.get("page"))
    own = Plan.objects.filter(scenario__in=[scenario.pk for scenario in page])
    newest = own.values("scenario").annotate(last=Max("pk")).values("last")
    plans = {plan.scenario_id: plan for plan in plans_of(access).filter(pk__in=newest)}
    context = {"page": page, "rows": [(scenario, plans.get(scenario.pk)) for scenario in page]}
    return render(request, "plans/scenarios/list.html", _context(access) | context)


@require_safe
def scenario_page(request: HttpRequest, system_id: int, scenario_id: int) -> HttpResponse:
    access, scenario = _open(request, system_id, scenario_id)
    page = Paginator(scenarios.differences(access, scenario), _PAGE_SIZE).get_page(request.GET.get("page"))
    context = {
        "scenario": scenario,
        "snapshot": access.snapshot(),
        "page": page,
        "rows": _labelled(access, page),
        "newest": plans_of(access).filter(scenario=scenario).first(),
        "may_change": scenarios.may_change(access, scenario),
    }
    return render(request, "plans/scenarios/page.html", _context(access) | context)


@with_form
def create(request: HttpRequest, system_id: int) -> HttpResponse:
    access = access_to(user_of(request), system_id)
    access.require_planner()
    data = request.POST if request.method == "POST" else None
    form = BranchForm(access, data, initial={"source": request.GET.get("source")})
    if form.is_valid():
        with errors_on(form, "name"):
            source = access.scenario(form.cleaned_data["source"])
            return go_to(
                request, scenarios.create_scenario(access, name=form.cleaned_data["name"], source=source)
            )
    return render_form(request, "plans/scenarios/name.html", form, title=_("New scenario"), verb=_("Create"))


@with_form
def rename(request: HttpRequest, system_id: int, scenario_id: int) -> HttpResponse:
    access, scenario = _open(request, system_id, scenario_id)
    scenarios.require_owner(access, scenario)
    form = NameForm(request.POST if request.method == "POST" else None, initial={"name": scenario.name})
    if form.is_valid():
        with errors_on(form, "name"):
            scenarios.rename_scenario(access, scenario=scenario, name=form.cleaned_data["name"])
            return go_to(request, scenario)
    return render_form(
        request, "plans/scenarios/name.html", form, title=_("Rename scenario"), verb=_("Rename")
    )


@with_form
def delete(request: HttpRequest, system_id: int, scenario_id: int) -> HttpResponse:
    access, scenario = _open(request, system_id, scenario_id)
    scenarios.require_owner(access, scenario)
    if request.method != "POST":
        return render(request, "plans/scenarios/delete.html", {"scenario": scenario})
    scenarios.delete_scenario(access, scenario=scenario)
    messages.success(request, _("The scenario “%(name)s” was deleted.") % {"name": scenario.name})
    return go_to(request, "plans:scenarios", system_id)


@require_POST
def revert(request: HttpRequest, system_id: int, scenario_id: int) -> HttpResponse:
    access, scenario = _open(request, system_id, scenario_id)
    scenarios.require_owner(access, scenario)
    figure = Figure(*(request.POST.get(name, "") for name in Figure._fields))
    scenarios.revert_figure(access, scenario=scenario, figure=figure)
    return go_to(request, scenario)


@with_form
def promote(request: HttpRequest, system_id: int, scenario_id: int) -> HttpResponse:
    access, scenario = _open(request, system_id, scenario_id)
    access.require_planner()
    error = ""
    if request.method == "POST":
        try:
            return _promoted(request, access, scenario)
        except (Invalid, Outdated) as refusal:
            error = str(refusal)
    promotion = scenarios.promotion_of(access, scenario)
    denied = promotion.denied[:_LISTED]
    contested = _labelled(access, promotion.contested[:_LISTED])
    context = {
        "scenario": scenario,
        "snapshot": access.snapshot(),
        "promotion": promotion,
        "error": error,
        "clear": _labelled(access, promotion.clear[:_LISTED]),
        "contested": [(name, row, _field(row), request.POST.get(_field(row))) for name, row in contested],
        "unlisted_contested": len(promotion.contested) - len(contested),
        "denied": [
            (name, row, denial)
            for (name, row), (_row, denial) in zip(_labelled(access, dict(denied)), denied, strict=True)
        ],
    }
    return render(
        request, "plans/scenarios/promote.html", _context(access) | context, status=422 if error else 200
    )


@transaction.atomic
def _promoted(request: HttpRequest, access: Access, scenario: Scenario) -> HttpResponse:
    sent = request.POST
    listed = scenarios.promotion_of(access, scenario).contested[:_LISTED]
    choices = {row.figure: choice for row in listed if (choice := _CHOICES.get(sent.get(_field(row), "")))}
    otherwise = _CHOICES.get(sent.get("otherwise", "")) if len(choices) == len(listed) else None
    saved = scenarios.promote_scenario(
        access, scenario=scenario, choices=choices, otherwise=otherwise, seen=sent.get("seen", "")
    )
    if not saved.batch:
        messages.info(request, _("Nothing was changed in the main system."))
        return go_to(request, scenario)
    applied = solve_saved(access, saved, None, near=plans_of(access).last_solved(scenario))
    return land(request, applied, _("Promote the scenario “%(name)s”") % {"name": scenario.name})


def _open(request: HttpRequest, system_id: int, scenario_id: int) -> tuple[Access, Scenario]:
    access = access_to(user_of(request), system_id)
    scenario = access.scenario(scenario_id)
    assert scenario is not None
    return access, scenario


def _context(access: Access) -> dict[str, Any]:
    return {"access": access, "section": "scenarios", "main_plan": plans_of(access).last_solved()}


def _labelled(access: Access, rows: Iterable[Difference]) -> list[tuple[str, Difference]]:
    rows = list(rows)
    labels = labels_of([row.figure.key for row in rows], access.snapshot())
    return [(row.figure.subject(label), row) for label, row in zip(labels, rows, strict=True)]


def _field(row: Difference) -> str:
    return ":".join(("choice", row.figure.key, row.figure.field, row.figure.criterion.encode().hex()))
