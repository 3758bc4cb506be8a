"""Submitting a plan, and approving or rejecting it."""

from django.http import HttpRequest, HttpResponse
from django.utils.translation import gettext as _
from django.views.decorators.http import require_http_methods, require_POST

from planning.common.dialogs import render_dialog
from planning.common.errors import Forbidden, Outdated
from planning.common.web import errors_on, go_to, posted
from planning.organisations.actors import user_of
from planning.plans.models import Plan
from planning.plans.reading import open_plan, result_of
from planning.plans.round import approval
from planning.plans.views.round.forms import ApprovalForm, CommentForm
from planning.systems.access import Access


@require_http_methods(["GET", "HEAD", "POST"])
def submit(request: HttpRequest, plan_id: int) -> HttpResponse:
    opened, form = open_plan(user_of(request), plan_id), CommentForm(posted(request))
    access, plan = opened.access, opened.plan
    access.require_admin()
    if form.is_valid():
        with errors_on(form):
            return go_to(request, approval.submit_plan(access, plan=plan, note=form.cleaned_data["comment"]))
    return render_dialog(
        request,
        form,
        "plans/approval/submit.html",
        access=access,
        plan=plan,
        review=approval.Review(access, plan),
        title=_("Submit %(plan)s for approval") % {"plan": plan},
        button=_("Submit"),
    )


@require_POST
def withdraw(request: HttpRequest, plan_id: int) -> HttpResponse:
    opened = open_plan(user_of(request), plan_id)
    return go_to(request, approval.withdraw_plan(opened.access, plan=opened.plan))


@require_http_methods(["GET", "HEAD", "POST"])
def approve(request: HttpRequest, plan_id: int) -> HttpResponse:
    access, plan = _for_decision(request, plan_id)
    form = ApprovalForm(posted(request))
    if form.is_valid():
        with errors_on(form):
            try:
                return go_to(request, _approved(access, plan, form))
            except Outdated as error:
                if plan.state != Plan.State.SUBMITTED:
                    raise
                form.add_error(None, str(error))
    return render_dialog(
        request,
        form,
        "plans/approval/approve.html",
        access=access,
        plan=plan,
        review=approval.Review(access, plan),
        frozen=result_of(plan.run).system,
        title=_("Approve %(plan)s") % {"plan": plan},
        button=_("Approve"),
    )


@require_http_methods(["GET", "HEAD", "POST"])
def reject(request: HttpRequest, plan_id: int) -> HttpResponse:
    access, plan = _for_decision(request, plan_id)
    form = CommentForm(posted(request), question=_("Why is it rejected?"))
    if form.is_valid():
        with errors_on(form):
            return go_to(request, approval.reject_plan(access, plan=plan, **form.cleaned_data))
    title = _("Reject %(plan)s") % {"plan": plan}
    intro = _("The admins read your comment, and can submit another plan.")
    return render_dialog(request, form, access=access, title=title, intro=intro, button=_("Reject"))


def _for_decision(request: HttpRequest, plan_id: int) -> tuple[Access, Plan]:
    opened = open_plan(user_of(request), plan_id)
    if reason := approval.why_not_decide(opened.access, opened.plan):
        raise Forbidden(reason)
    return opened.access, opened.plan


def _approved(access: Access, plan: Plan, form: ApprovalForm) -> Plan:
    """What the page showed counts as seen only where its warning was ticked."""
    sent = form.cleaned_data
    is_newer = access.system.plans.filter(pk=sent["replaces"], number__gt=plan.number).exists()
    return approval.approve_plan(
        access,
        plan=plan,
        comment=sent["comment"],
        seen_revision=sent["seen_revision"] if sent["has_noticed"] else None,
        replaces=sent["replaces"] if sent["has_noticed"] or not is_newer else None,
    )
