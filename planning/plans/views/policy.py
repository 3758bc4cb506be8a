"""The policy page: its sentences, their effect as they are typed, saving and undoing."""

from typing import Any

from django.db import transaction
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.urls import reverse
from django.utils.translation import gettext as _
from django.views.decorators.http import require_http_methods, require_POST, require_safe

import solver
from planning.common.errors import Invalid
from planning.common.web import go_to, is_htmx, posted
from planning.plans.policy.outlook import Outlook
from planning.plans.policy.readable import readable_policy
from planning.plans.policy.saving import changes_goal, save_policy
from planning.plans.views.landing import land
from planning.plans.views.policy_form import PolicyForm
from planning.plans.what_if.redistribution import solve_saved
from planning.systems import edits, figures
from planning.systems.access import Access
from planning.systems.edits import Collision
from planning.systems.models import Scenario
from planning.systems.views.where_picker import opened

_SAVED = "policy_saved"


@require_http_methods(["GET", "HEAD", "POST"])
def policy(request: HttpRequest, system_id: int) -> HttpResponse:
    """A POST's `do` is `save`, `solve` or a change of the rows. Without one it asks only for the effect."""
    access, scenario = opened(request, system_id)
    if request.method == "POST":
        access.require_admin()
        access.require_planner()
    if not access.reads_everything:
        own = readable_policy(access, scenario)
        return render(request, "plans/policy/own.html", _context(access, scenario) | {"own": own})
    form = PolicyForm(access.snapshot(scenario), posted(request), salt=_address(access, scenario))
    action = request.POST.get("do", "")
    if action in ("save", "solve"):
        if done := _save(request, access, scenario, form, to_solve=action == "solve"):
            return done
    elif action:
        form.act(action)
    return _show(request, access, scenario, form, is_effect=is_htmx(request) and not action)


@require_POST
def undo(request: HttpRequest, system_id: int) -> HttpResponse:
    access, scenario = opened(request, system_id)
    access.require_admin()
    edits.undo(access, batch=request.POST.get("batch", ""))
    return _back(request, _address(access, scenario), _("The policy is as it was before."))


@require_safe
def how_cuts_are_shared(request: HttpRequest, system_id: int) -> HttpResponse:
    return render(request, "plans/policy/how_cuts_are_shared.html", _context(*opened(request, system_id)))


def _save(
    request: HttpRequest, access: Access, scenario: Scenario | None, form: PolicyForm, *, to_solve: bool
) -> HttpResponse | None:
    """None where nothing was saved; the form then says why."""
    if form.reading.errors:
        form.non_field_errors.append(_("Nothing was saved. Correct what is marked below."))
        return None
    try:
        with transaction.atomic():
            saved = save_policy(access, edits=form.reading.edits, scenario=scenario, to_solve=to_solve)
            applied = solve_saved(access, saved, scenario) if to_solve else None
    except Collision as collision:
        form.face(collision.clashes)
        return None
    except (Invalid, solver.InputError) as error:
        form.non_field_errors.append(str(error))
        return None
    if applied:
        return land(request, applied, _("Change the policy")) if saved.batch else go_to(request, applied.plan)
    message = (
        _("The policy is saved. The next plan will follow it.") if saved.batch else _("Nothing had changed.")
    )
    return _back(request, _address(access, scenario), message, saved.batch)


def _back(request: HttpRequest, address: str, message: str, batch: str = "") -> HttpResponse:
    """Not as one of Django's messages, which cannot hold the Undo button."""
    request.session[_SAVED] = {"address": address, "message": message, "batch": batch}
    return go_to(request, address)


def _show(
    request: HttpRequest, access: Access, scenario: Scenario | None, form: PolicyForm, *, is_effect: bool
) -> HttpResponse:
    """Only the effect waits for a solve, and the form asks for it as soon as it is shown."""
    saved, may_edit = form.draft.snapshot, access.member.is_admin and access.is_planner
    typed = figures.overlay(saved, {edit.figure: edit.value for edit in form.reading.edits})
    is_new_goal = may_edit and changes_goal(saved, scenario)
    outlook = Outlook(
        typed.changed(goal="requests") if is_new_goal else typed,
        may_solve=is_effect and not form.reading.errors,
    )
    context = _context(access, scenario) | {
        "form": form,
        "rows": [row for row in form.shown_rows(outlook) if may_edit or row.row.is_used],
        "outlook": outlook,
        "may_edit": may_edit,
        "is_new_goal": is_new_goal,
        "is_effect": is_effect,
    }
    if is_htmx(request):
        return render(request, f"plans/policy/{'effect' if is_effect else 'form'}.html", context)
    if (last := request.session.pop(_SAVED, None)) and last["address"] == context["address"]:
        context["saved"] = last
    return render(request, "plans/policy/page.html", context, status=422 if form.errors else 200)


def _context(access: Access, scenario: Scenario | None) -> dict[str, Any]:
    return {
        "access": access,
        "scenario": scenario,
        "section": "policy",
        "address": _address(access, scenario),
        "query": f"?scenario={scenario.pk}" if scenario else "",
        "decimals": access.system.decimals,
        "unit": access.system.unit,
    }


def _address(access: Access, scenario: Scenario | None) -> str:
    return reverse("plans:share_out", args=[access.system.pk]) + (
        f"?scenario={scenario.pk}" if scenario else ""
    )
