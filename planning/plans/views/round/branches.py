"""The steps that a branch takes, and the start and deadline of a round."""

from typing import Any

from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy
from django.views.decorators.http import require_http_methods, require_safe
from django_htmx.http import HttpResponseClientRefresh

from planning.common.dialogs import render_dialog
from planning.common.web import errors_on, go_to, is_htmx, posted
from planning.organisations.actors import user_of
from planning.plans.reading import plans_of
from planning.plans.reasons import missing_reasons
from planning.plans.round import branches, deadlines
from planning.plans.round.excesses import Excesses
from planning.plans.round.standings import newest_plan, standings
from planning.plans.views.round.forms import CommentForm, DeadlineForm, StartForm
from planning.systems.access import access_to

_STEPS: dict[str, dict[str, Any]] = {
    "submit": {
        "service": branches.submit_branch,
        "button": gettext_lazy("Submit"),
        "intro": gettext_lazy("Its figures are locked from then on, unless an admin returns it."),
    },
    "accept": {
        "service": branches.accept_branch,
        "button": gettext_lazy("Accept"),
        "done": gettext_lazy("%(name)s is accepted."),
        "intro": gettext_lazy("It stays locked for its heads. What it gets is settled by the approved plan."),
    },
    "return": {
        "service": branches.return_branch,
        "button": gettext_lazy("Return"),
        "done": gettext_lazy("%(name)s is returned."),
        "intro": gettext_lazy("Its heads can edit it again, and then submit it anew."),
        "question": gettext_lazy("What should change?"),
    },
    "reopen": {
        "service": branches.reopen_branch,
        "button": gettext_lazy("Reopen"),
        "done": gettext_lazy("%(name)s is open again."),
        "intro": gettext_lazy("Its heads can edit it again, and then submit it anew."),
    },
}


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
            if step != "submit":
                messages.success(request, words["done"] % {"name": branch})
                return go_to(request, "plans:round", system_id)
            return HttpResponseClientRefresh() if is_htmx(request) else redirect("plans:round", system_id)
    opened = newest_plan(access)
    return render_dialog(
        request,
        form,
        "plans/round/move.html",
        access=access,
        standings=standings(access, [branch.element_id], opened),
        opened=opened,
        missing=missing_reasons(access, branch) if step in ("submit", "accept") else [],
        excesses=Excesses(opened, str(branch.element_id)) if opened else None,
        newest=plans_of(access).filter(scenario=None).first(),
        title=_("%(step)s %(name)s") % {"step": words["button"], "name": branch},
        intro=words["intro"],
        button=words["button"],
    )


@require_http_methods(["GET", "HEAD", "POST"])
def start(request: HttpRequest, system_id: int) -> HttpResponse:
    access, form = access_to(user_of(request), system_id), StartForm(posted(request))
    access.require_admin()
    if form.is_valid():
        with errors_on(form):
            branches.start_round(access, **form.cleaned_data)
            messages.success(request, _("A new round has started. Every branch is open."))
            return go_to(request, "plans:round", system_id)
    intro = _(
        "Every branch opens again, and every head reads your comment. Figures and approved plans stay. "
        "Changes are counted from now on."
    )
    return render_dialog(
        request, form, access=access, title=_("Start a new round"), intro=intro, button=_("Start")
    )


@require_http_methods(["GET", "HEAD", "POST"])
def deadline(request: HttpRequest, system_id: int) -> HttpResponse:
    access = access_to(user_of(request), system_id)
    access.require_admin()
    form = DeadlineForm(posted(request), initial={"deadline": deadlines.deadline_of(access.system)})
    if form.is_valid():
        with errors_on(form, "deadline"):
            deadlines.set_deadline(access, day=form.cleaned_data["deadline"])
            return go_to(request, "plans:round", system_id)
    return render_dialog(request, form, access=access, title=_("Deadline"))
