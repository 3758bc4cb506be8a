"""Giving branches to members, and inviting people."""

from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import resolve_url
from django.utils.translation import gettext as _
from django.views.decorators.http import require_http_methods, require_POST

from planning.common.dialogs import render_dialog
from planning.common.web import errors_on, go_to, posted
from planning.organisations import invitations
from planning.organisations.actors import actor_in, user_of
from planning.organisations.members import members_of
from planning.organisations.views.members import hand_over
from planning.plans.round import heads
from planning.plans.round.branches import branch_of
from planning.plans.views.round.forms import AssignForm, InviteForm
from planning.systems.access import Access, access_to
from planning.systems.models import Branch, Dimension


@require_http_methods(["GET", "HEAD", "POST"])
def invite(request: HttpRequest, organisation_id: int) -> HttpResponse:
    actor = actor_in(user_of(request), organisation_id)
    actor.require_admin()
    rows = Dimension.objects.filter(system__organisation=organisation_id, system__is_archived=False)
    rows = rows.select_related("system").order_by("system", "position")
    dimensions = {dimension: f"{dimension.system} › {dimension}" for dimension in rows}
    form = InviteForm(dimensions, posted(request), reload=request.path, initial=request.GET.dict())
    if form.is_valid():
        with errors_on(form):
            who = {"email": form.cleaned_data["email"], "roles": form.cleaned_data["roles"]}
            if form.chosen:
                access = access_to(actor.user, form.chosen.system_id)
                invited = heads.invite_head(access, element_id=form.element_id, **who)
            else:
                invited = invitations.invite(actor, **who)
            return hand_over(request, actor, invited, resolve_url("organisations:members", organisation_id))
    return render_dialog(
        request, form, "plans/round/invite.html", actor=actor, title=_("Invite somebody"), button=_("Invite")
    )


@require_http_methods(["GET", "HEAD", "POST"])
def assign(request: HttpRequest, system_id: int, branch_id: int | None = None) -> HttpResponse:
    """For a branch that is named, also lists its heads."""
    access = access_to(user_of(request), system_id)
    access.require_admin()
    branch = None if branch_id is None else branch_of(access, branch_id)
    form = _assign_form(request, access, branch)
    if form.is_valid():
        with errors_on(form):
            if email := form.cleaned_data["email"]:
                invited = heads.invite_head(access, email=email, element_id=form.element_id)
                return hand_over(request, access, invited, resolve_url("plans:round", system_id))
            member = form.cleaned_data["member"]
            given = heads.give_branch(access, element_id=form.element_id, member_id=member.pk)
            messages.success(request, _("%(who)s is head of %(name)s.") % {"who": member, "name": given})
            return go_to(request, "plans:round", system_id)
    return render_dialog(
        request,
        form,
        "plans/round/assign.html",
        access=access,
        branch=branch,
        heads=branch.heads.select_related("user") if branch else [],
        title=_("Heads of %(name)s") % {"name": branch} if branch else _("Assign a head"),
        button=_("Assign"),
    )


@require_POST
def take(request: HttpRequest, system_id: int, branch_id: int, member_id: int) -> HttpResponse:
    heads.take_branch(access_to(user_of(request), system_id), branch_id=branch_id, member_id=member_id)
    return go_to(request, "plans:round", system_id)


@require_POST
def remove(request: HttpRequest, system_id: int, branch_id: int) -> HttpResponse:
    heads.remove_branch(access_to(user_of(request), system_id), branch_id=branch_id)
    return go_to(request, "plans:round", system_id)


def _assign_form(request: HttpRequest, access: Access, branch: Branch | None) -> AssignForm:
    dimensions = {dimension: dimension.name for dimension in access.system.dimensions.all()}
    like = branch or access.system.branches.first()
    usual = like.element.dimension_id if like else next((dimension.pk for dimension in dimensions), None)
    initial = {"dimension": request.GET.get("dimension", usual), "element": branch and branch.element_id}
    members = members_of(access).filter(is_active=True).order_by("-is_head", "user__name", "user__username")
    return AssignForm(dimensions, posted(request), members=members, reload=request.path, initial=initial)
