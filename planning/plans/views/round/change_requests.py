"""Change requests: asking, and deciding."""

from decimal import Decimal, InvalidOperation

from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.utils.translation import gettext as _
from django.views.decorators.http import require_http_methods, require_POST, require_safe

from planning.common.dialogs import render_dialog
from planning.common.errors import Outdated
from planning.common.web import errors_on, go_to, is_htmx, posted, render_form
from planning.organisations.actors import user_of
from planning.plans.round import change_requests
from planning.plans.views.round.forms import AskForm, DecisionForm
from planning.plans.what_if.previews import preview
from planning.systems import figures
from planning.systems.access import Access, access_to
from planning.systems.edits import Collision, Edit
from planning.systems.figures import Field, Figure
from planning.systems.keys import label, where_of
from solver.errors import InputError
from solver.model.capacity import check_value
from solver.model.system import AMOUNT_FIELDS


@require_http_methods(["GET", "HEAD", "POST"])
def ask(request: HttpRequest, system_id: int) -> HttpResponse:
    access, query = access_to(user_of(request), system_id), request.GET
    top = str(access.branches[0].element_id) if access.branches else ""
    figure = Figure(query.get("at", top), query.get("field", Field.MAX.value), query.get("criterion", ""))
    why, snapshot = change_requests.why_ask(access, figure), access.snapshot()
    present = figures.read(snapshot, [figure])[0]
    form = AskForm(posted(request), initial={"value": _number(query.get("value", present))})
    form.fields["value"].widget.attrs |= {"autofocus": True, "style": "max-width: 14rem"}
    if form.is_valid():
        with errors_on(form, "value"):
            value, reason = form.cleaned_data["value"], form.cleaned_data["reason"]
            text = "" if value is None else f"{value:f}"
            change_request = change_requests.ask_for_change(access, figure=figure, value=text, reason=reason)
            if not is_htmx(request):
                return go_to(request, change_request)
            response = render(request, "plans/change_requests/sent.html", {"change_request": change_request})
            response["HX-Trigger"] = "round-changed"
            return response
    return render_dialog(
        request,
        form,
        "plans/change_requests/ask.html",
        access=access,
        where=label(snapshot, where_of(snapshot, figure.key)),
        figure=figure,
        field_name=Field(figure.field).label,
        present=present,
        unit=snapshot.unit if figure.field in AMOUNT_FIELDS else "",
        title=_("Ask for a change"),
        intro=why,
        button=_("Send to the admin"),
    )


@require_http_methods(["GET", "HEAD", "POST"])
def detail(request: HttpRequest, system_id: int, change_request_id: int) -> HttpResponse:
    access, form = access_to(user_of(request), system_id), DecisionForm(posted(request))
    if form.is_bound:
        access.require_admin()
    change_request = change_requests.change_request_of(access, change_request_id)
    if form.is_valid():
        with errors_on(form, "comment" if form.cleaned_data["decision"] == "decline" else None):
            try:
                messages.success(request, _decide(access, change_request_id, **form.cleaned_data))
                return go_to(request, "plans:round", system_id)
            except Collision as error:
                access.system.refresh_from_db()
                form.add_error(None, str(error))
    context = {
        "access": access,
        "section": "round",
        "change_request": change_request,
        "present": change_requests.present_value(access, change_request),
    }
    return render_form(request, "plans/change_requests/detail.html", form, **context)


@require_safe
def effect(request: HttpRequest, system_id: int, change_request_id: int) -> HttpResponse:
    access = access_to(user_of(request), system_id)
    access.require_planner()
    change_request = change_requests.change_request_of(access, change_request_id)
    if not change_request.is_pending:
        raise Outdated(_("This change request has been decided."))
    context = {
        "access": access,
        "preview": preview(access, edits=[Edit(change_request.figure, change_request.value)]),
    }
    return render(request, "plans/preview/effect.html", context)


@require_POST
def withdraw(request: HttpRequest, system_id: int, change_request_id: int) -> HttpResponse:
    return go_to(
        request,
        change_requests.withdraw_change_request(
            access_to(user_of(request), system_id), change_request_id=change_request_id
        ),
    )


def _decide(access: Access, change_request_id: int, *, decision: str, comment: str, seen: str) -> str:
    if decision == "decline":
        change_requests.decline_change_request(access, change_request_id=change_request_id, comment=comment)
        return _("The change request is declined.")
    change_requests.accept_change_request(
        access, change_request_id=change_request_id, comment=comment, seen=seen
    )
    return _("The change is made. It will be in the next plan.")


def _number(text: str) -> Decimal | None:
    try:
        check_value(number := Decimal(text))
    except (InvalidOperation, InputError):
        return None
    return number
