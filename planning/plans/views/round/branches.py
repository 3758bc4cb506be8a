"""The Round page, and the steps that a branch takes."""

from collections import Counter
from typing import Any

from django.contrib import messages
from django.core.paginator import Paginator
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy
from django.views.decorators.http import require_http_methods, require_safe
from django_htmx.http import HttpResponseClientRefresh

from planning.common.dialogs import render_dialog
from planning.common.web import errors_on, go_to, is_htmx, posted
from planning.organisations.actors import user_of
from planning.plans.models import ChangeRequest, Plan
from planning.plans.reading import plans_of
from planning.plans.round import branches
from planning.plans.round.change_requests import change_requests_of
from planning.plans.round.excesses import Excesses
from planning.plans.round.standings import newest_plan, standings, with_heads
from planning.plans.views.round.forms import CommentForm
from planning.systems.access import access_to
from planning.systems.models import Branch

_RECENT = 10

_STEPS: dict[str, dict[str, Any]] = {
    "submit": {
        "service": branches.submit_branch,
        "button": gettext_lazy("Submit"),
        "intro": gettext_lazy("Its figures are locked from then on, unless an admin returns it."),
    },
    "accept": {
        "service": branches.accept_branch,
        "button": gettext_lazy("Accept"),
        "intro": gettext_lazy("It stays locked for its heads. What it gets is settled by the approved plan."),
    },
    "return": {
        "service": branches.return_branch,
        "button": gettext_lazy("Return"),
        "intro": gettext_lazy("Its heads can edit it again, and then submit it anew."),
        "question": gettext_lazy("What should change?"),
    },
    "reopen": {
        "service": branches.reopen_branch,
        "button": gettext_lazy("Reopen"),
        "intro": gettext_lazy("Its heads can edit it again, and then submit it anew."),
    },
}


@require_safe
def overview(request: HttpRequest, system_id: int) -> HttpResponse:
    access = access_to(user_of(request), system_id)
    visible, change_requests, opened = (
        branches.branches_of(access),
        change_requests_of(access),
        newest_plan(access),
    )
    page = Paginator(with_heads(visible), 100).get_page(request.GET.get("page"))
    counts = Counter(visible.values_list("state", flat=True))
    context = {
        "access": access,
        "page": page,
        "standings": standings(access, list(page), opened),
        "opened": opened,
        "counts": [(state.label, counts[state.value]) for state in Branch.State],
        "is_complete": set(counts) == {Branch.State.ACCEPTED.value},
        "is_running": access.member.is_admin and access.is_planner,
        "pending": change_requests.filter(state=ChangeRequest.State.PENDING).reverse(),
        "decided": change_requests.exclude(state=ChangeRequest.State.PENDING).order_by("-decided_at")[
            :_RECENT
        ],
        "plans": plans_of(access).exclude(state=Plan.State.DRAFT)[:_RECENT],
    }
    return render(request, "plans/round/overview.html", context)


@require_safe
def mine(request: HttpRequest, system_id: int) -> HttpResponse:
    return render(request, "plans/round/my_branches.html", {"access": access_to(user_of(request), system_id)})


@require_http_methods(["GET", "HEAD", "POST"])
def move(request: HttpRequest, system_id: int, branch_id: int, step: str) -> HttpResponse:
    access, words = access_to(user_of(request), system_id), _STEPS[step]
    if step != "submit":
        access.require_admin()
    branch = branches.branch_of(access, branch_id)
    branches.require_submitter(access, branch)
    form = CommentForm(posted(request), question=words.get("question", ""))
    if form.is_valid():
        with errors_on(form):
            words["service"](access, branch_id=branch_id, **form.cleaned_data)
            return HttpResponseClientRefresh() if is_htmx(request) else redirect("plans:round", system_id)
    opened = newest_plan(access)
    return render_dialog(
        request,
        form,
        "plans/round/move.html",
        access=access,
        standings=standings(access, [branch], opened),
        opened=opened,
        excesses=Excesses(opened, str(branch.element_id)) if opened else None,
        newest=plans_of(access).filter(scenario=None).first(),
        title=_("%(step)s %(name)s") % {"step": words["button"], "name": branch},
        intro=words["intro"],
        button=words["button"],
    )


@require_http_methods(["GET", "HEAD", "POST"])
def start(request: HttpRequest, system_id: int) -> HttpResponse:
    access, form = access_to(user_of(request), system_id), CommentForm(posted(request))
    access.require_admin()
    if form.is_valid():
        with errors_on(form):
            branches.start_round(access, **form.cleaned_data)
            messages.success(request, _("A new round has started. Every branch is open."))
            return go_to(request, "plans:round", system_id)
    intro = _("Every branch opens again, and every head reads your comment. Figures and approved plans stay.")
    return render_dialog(
        request, form, access=access, title=_("Start a new round"), intro=intro, button=_("Start")
    )
