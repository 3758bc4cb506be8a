"""The budget grid's dialogs: spread, raise and comment."""

import json
from typing import Any

import numpy as np
from django import forms
from django.http import HttpRequest, HttpResponse
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy, ngettext
from django.views.decorators.http import require_http_methods, require_POST

from planning.common.errors import Invalid
from planning.common.forms import NumberField
from planning.common.numbers import format_number
from planning.common.web import errors_on, render_form
from planning.organisations.actors import user_of
from planning.plans.grid import comments as services
from planning.plans.grid.fields import LABELS
from planning.plans.grid.sheet import Budget
from planning.plans.grid.tools import divided_along, raise_branch, spread_total, stamp_of
from planning.plans.rollups import Rollup
from planning.plans.showing.lines import present
from planning.plans.showing.pivot import Axis
from planning.plans.views.filters import axis_choices
from planning.plans.views.grid.editing import budget_of, outcome_of
from planning.systems.access import Access, access_to
from planning.systems.figures import Figure
from planning.systems.keys import label, where_of
from solver.model.amounts import from_steps
from solver.model.capacity import MAX_TEXT
from solver.model.system import AMOUNT_FIELDS, Where


class SpreadForm(forms.Form):
    total = NumberField(label=gettext_lazy("Total"), widget=forms.TextInput({"autofocus": True}))
    over = forms.ChoiceField()
    how = forms.ChoiceField(
        label=gettext_lazy("How"),
        choices=[
            ("even", gettext_lazy("Evenly")),
            ("proportion", gettext_lazy("In proportion to the present figures")),
        ],
        widget=forms.RadioSelect,
    )
    stamp = forms.CharField(widget=forms.HiddenInput)

    def __init__(self, ways: list[tuple[str, str]], *args: Any, **options: Any) -> None:
        super().__init__(*args, **options)
        self.fields["over"] = forms.ChoiceField(label=_("Spread over"), choices=ways)


class RaiseForm(forms.Form):
    percent = NumberField(
        label=gettext_lazy("Raise by, %"),
        help_text=gettext_lazy("A negative number lowers."),
        widget=forms.TextInput({"autofocus": True}),
    )


class CommentForm(forms.Form):
    text = forms.CharField(
        label=gettext_lazy("Your comment"),
        widget=forms.Textarea({"rows": 3, "autofocus": True, "maxlength": MAX_TEXT}),
    )


@require_http_methods(["GET", "HEAD", "POST"])
def spread(request: HttpRequest, system_id: int) -> HttpResponse:
    budget, figure, where, context = _chosen(request, system_id)
    snapshot = budget.snapshot
    ways = axis_choices(snapshot, where)
    if not ways:
        raise Invalid(_("This figure has no parts to spread it over."))
    stamp = stamp_of(snapshot, where, figure.field)
    total = None if context["amount"] is None else from_steps(context["amount"], snapshot.decimals)
    likely = [*request.GET.getlist("over"), *map(str, divided_along(snapshot, where, figure.field))]
    preferred = [way for way in likely if way in dict(ways)]
    initial = {"total": total, "over": (preferred or [""])[0], "how": "even", "stamp": stamp}
    # The form goes back with the present stamp, so that sending it again is a choice to overwrite.
    data = {**request.POST.dict(), "stamp": stamp} if request.method == "POST" else None
    form = SpreadForm(ways, data, initial=initial)
    if form.is_valid():
        chosen = form.cleaned_data
        with errors_on(form):
            entered = spread_total(
                budget.access,
                figure=figure,
                total=chosen["total"],
                over=Axis.named(chosen["over"]),
                evenly=chosen["how"] == "even",
                stamp=request.POST.get("stamp", ""),
                scenario=budget.scenario,
            )
            return _done(outcome_of(entered))
    return render_form(request, "plans/grid/spread.html", form, **context)


@require_http_methods(["GET", "HEAD", "POST"])
def raise_by(request: HttpRequest, system_id: int) -> HttpResponse:
    budget, figure, _where, context = _chosen(request, system_id)
    form = RaiseForm(request.POST if request.method == "POST" else None)
    if form.is_valid():
        with errors_on(form, "percent"):
            raised = raise_branch(
                budget.access, figure=figure, percent=form.cleaned_data["percent"], scenario=budget.scenario
            )
            count = len(raised.saved.values)
            message = ngettext("%(count)s figure was changed.", "%(count)s figures were changed.", count)
            message %= {"count": format_number(count)}
            if raised.locked:
                message += " " + _("Locked figures were left as they are.")
            return _done({"batch": raised.saved.batch, "message": message})
    return render_form(request, "plans/grid/raise.html", form, **context)


@require_http_methods(["GET", "HEAD", "POST"])
def comments(request: HttpRequest, system_id: int) -> HttpResponse:
    access = access_to(user_of(request), system_id)
    key, field = request.GET.get("at", ""), request.GET.get("field", "")
    form = CommentForm(request.POST if request.method == "POST" else None)
    if form.is_valid():
        with errors_on(form, "text"):
            services.add_comment(access, key=key, field=field, text=form.cleaned_data["text"])
            form = CommentForm()
    return _thread(request, access, key, field, form)


@require_POST
def remove_comment(request: HttpRequest, system_id: int, comment_id: int) -> HttpResponse:
    access = access_to(user_of(request), system_id)
    comment = services.remove_comment(access, comment_id=comment_id)
    return _thread(request, access, comment.key, comment.field, CommentForm())


def _thread(request: HttpRequest, access: Access, key: str, field: str, form: CommentForm) -> HttpResponse:
    return render_form(
        request,
        "plans/grid/comments.html",
        form,
        access=access,
        key=key,
        kind=field,
        subject=services.subject_of(access, key, field),
        comments=services.comments_on(access, key, field),
    )


def _chosen(request: HttpRequest, system_id: int) -> tuple[Budget, Figure, Where, dict[str, Any]]:
    """The figure that a tool works on, and what its dialog says of it."""
    budget = budget_of(request, system_id)
    budget.access.require_planner()
    figure, snapshot = Figure(request.GET.get("at", ""), request.GET.get("field", "")), budget.snapshot
    if figure.field not in AMOUNT_FIELDS or not len(snapshot.cells):
        raise Invalid(_("Choose a minimum, a request or a ceiling."))
    where = where_of(snapshot, figure.key)
    context = {
        "snapshot": snapshot,
        "figure": figure,
        "subject": f"{label(snapshot, where)}: {LABELS[figure.field]}",
        "amount": present(Rollup(snapshot, np.array([where])).shown(figure.field)[0]),
    }
    return budget, figure, where, context


def _done(outcome: dict[str, Any]) -> HttpResponse:
    return HttpResponse(
        status=204, headers={"HX-Trigger": json.dumps({"budget:saved": outcome, "close-dialog": ""})}
    )
