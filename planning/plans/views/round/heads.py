"""Giving branches to members, and inviting people."""

from django.conf import settings
from django.contrib import messages
from django.core.paginator import Paginator
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render, resolve_url
from django.utils.translation import gettext as _
from django.views.decorators.http import require_http_methods, require_POST

from planning.common.dialogs import render_dialog
from planning.common.errors import Invalid
from planning.common.web import errors_on, go_to, posted, render_form
from planning.organisations import invitations
from planning.organisations.actors import actor_in, user_of
from planning.organisations.members import members_of
from planning.organisations.views.members import hand_over
from planning.plans.round import heads
from planning.plans.round.appointing import Appointed, appoint_heads, read_pasted
from planning.plans.round.branches import branch_of
from planning.plans.round.levels import chosen_level, levels_of
from planning.plans.round.standings import listed, standings
from planning.plans.views.round.forms import AssignForm, HeadsForm, InviteForm
from planning.systems.access import Access, access_to
from planning.systems.models import Dimension

_BRANCHES_A_PAGE = 500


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
def assign(request: HttpRequest, system_id: int, branch_id: int) -> HttpResponse:
    """Lists a branch's heads, and adds one."""
    access = access_to(user_of(request), system_id)
    access.require_admin()
    branch = branch_of(access, branch_id)
    members = members_of(access).filter(is_active=True).order_by("-is_head", "user__name", "user__username")
    form = AssignForm(posted(request), members=members)
    if form.is_valid():
        with errors_on(form):
            if email := form.cleaned_data["email"]:
                invited = heads.invite_head(access, email=email, element_id=branch.element_id)
                return hand_over(request, access, invited, resolve_url("plans:round", system_id))
            member = form.cleaned_data["member"]
            heads.give_branch(access, element_id=branch.element_id, member_id=member.pk)
            messages.success(request, _("%(who)s is head of %(name)s.") % {"who": member, "name": branch})
            return go_to(request, "plans:round", system_id)
    return render_dialog(
        request,
        form,
        "plans/round/assign.html",
        access=access,
        branch=branch,
        heads=branch.heads.select_related("user"),
        title=_("Heads of %(name)s") % {"name": branch},
        button=_("Assign"),
    )


@require_http_methods(["GET", "HEAD", "POST"])
def appoint(request: HttpRequest, system_id: int) -> HttpResponse:
    access = access_to(user_of(request), system_id)
    access.require_admin()
    snapshot = access.snapshot()
    levels = levels_of(access, snapshot)
    level = chosen_level(access, snapshot, levels, request.GET.get("level", ""))
    found = list(listed(access, level, request.GET.get("q", "")))
    page = Paginator(found, _BRANCHES_A_PAGE).get_page(request.GET.get("page"))
    form = HeadsForm(list(page), posted(request))
    if form.is_valid():
        with errors_on(form):
            pasted = read_pasted(access, form.cleaned_data["pasted"], level.element_ids if level else [])
            if not (appointments := form.typed + pasted):
                raise Invalid(_("Give a head for at least one branch."))
            return _appointed(request, access, appoint_heads(access, appointments=appointments))
    return render_form(
        request,
        "plans/round/appoint.html",
        form,
        access=access,
        section="round",
        levels=levels,
        level=level,
        page=page,
        rows=[(each, form[str(each.element_id)]) for each in standings(access, list(page), None)],
        members=members_of(access).filter(is_active=True),
    )


@require_POST
def take(request: HttpRequest, system_id: int, branch_id: int, member_id: int) -> HttpResponse:
    heads.take_branch(access_to(user_of(request), system_id), branch_id=branch_id, member_id=member_id)
    return go_to(request, "plans:round", system_id)


@require_POST
def remove(request: HttpRequest, system_id: int, branch_id: int) -> HttpResponse:
    heads.remove_branch(access_to(user_of(request), system_id), branch_id=branch_id)
    return go_to(request, "plans:round", system_id)


def _appointed(request: HttpRequest, access: Access, appointed: Appointed) -> HttpResponse:
    counts = {"members": len(appointed.members), "invited": len(appointed.invited)}
    messages.success(request, _("Heads are set. Members: %(members)s. Invited: %(invited)s.") % counts)
    site = settings.SITE_URL or request.build_absolute_uri("/").rstrip("/")
    links = [(each.invitation.email, site + each.path) for each in appointed.invited if each.path]
    if not links:
        return go_to(request, "plans:round", access.system.pk)
    context = {"access": access, "section": "round", "links": links, "days": invitations.VALID_DAYS}
    return render(request, "plans/round/invited.html", context)
