"""A system's settings, its file, and the archive."""

from dataclasses import replace

from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.utils.text import slugify
from django.utils.translation import gettext as _
from django.utils.translation import ngettext
from django.views.decorators.http import require_http_methods, require_POST, require_safe

from planning.common.dialogs import render_dialog
from planning.common.numbers import format_number
from planning.common.snapshot import Snapshot
from planning.common.web import attachment, errors_on, go_to, posted, render_form
from planning.organisations.actors import user_of
from planning.organisations.models import Via
from planning.systems import figures
from planning.systems.access import Access, access_to
from planning.systems.contents import replace_contents
from planning.systems.forms.systems import ReplaceForm, SettingsForm
from planning.systems.policy import policy_values
from planning.systems.structure.lifecycle import change_settings, set_archived
from planning.systems.views.common import METHODS, page_url, reload
from solver.formats.system_file import dumps


@require_http_methods(METHODS)
def settings(request: HttpRequest, system_id: int) -> HttpResponse:
    access = access_to(user_of(request), system_id)
    access.require_admin()
    form = SettingsForm(access.system, posted(request))
    if form.is_valid():
        with errors_on(form):
            change_settings(access, **{name: form.cleaned_data[name] for name in form.changed_data})
            return reload(request, _("Settings saved."), page_url("settings", access))
    return render_form(request, "systems/settings.html", form, access=access)


@require_safe
def download(request: HttpRequest, system_id: int) -> HttpResponse:
    access = access_to(user_of(request), system_id)
    snapshot = access.snapshot(access.scenario(request.GET.get("scenario")))
    name = slugify(access.system.name, allow_unicode=True)[:80] or "system"
    return attachment(f"{name}.json", dumps(snapshot), "application/json; charset=utf-8")


@require_http_methods(METHODS)
def replace_from_file(request: HttpRequest, system_id: int) -> HttpResponse:
    access = access_to(user_of(request), system_id, Via.IMPORT)
    access.require_admin()
    access.require_planner()
    form = ReplaceForm(posted(request), request.FILES or None)
    if form.is_valid() and not form.cleaned_data["accepts_loss"]:
        contents = form.contents()
        _refuse_loss(form, access, contents)
        _refuse_loss_of_policy(form, access.snapshot(), contents)
    if form.is_valid():
        with errors_on(form):
            replace_contents(access, contents=replace(form.contents(), name=access.system.name))
            return reload(
                request, _("The system now holds what the file does."), page_url("settings", access)
            )
    intro = _(
        "The file’s hierarchies, lines, figures, references and policy take the place of these. Elements "
        "with the same code keep their heads and locks. History keeps every figure that changes."
    )
    return render_dialog(
        request, form, access=access, title=_("Replace from a system file"), intro=intro, button=_("Replace")
    )


@require_POST
def archive(request: HttpRequest, system_id: int) -> HttpResponse:
    access = access_to(user_of(request), system_id)
    set_archived(access, is_archived="restore" not in request.POST)
    if not access.system.is_archived:
        messages.success(request, _("The system is restored."))
    return go_to(request, page_url("settings", access))


def _lost_parts(before: Snapshot, after: Snapshot) -> list[str]:
    references, rules = ({each.name for each in kind} for kind in (after.references, after.rules))
    return [
        *(
            _("the reference “%(name)s”") % {"name": each.name}
            for each in before.references
            if each.name not in references
        ),
        *(_("the rule “%(name)s”") % {"name": each.name} for each in before.rules if each.name not in rules),
        *([_("the shares")] if before.share and not after.share else []),
        *([_("the rounding")] if before.round_to and not after.round_to else []),
    ]


def _refuse_loss(form: ReplaceForm, access: Access, contents: Snapshot) -> None:
    kept = {dimension.name: dimension.index for dimension in contents.dimensions}
    lost = [
        name
        for dimension in access.snapshot().dimensions
        for code, name in zip(dimension.codes, dimension.short_names, strict=True)
        if code not in kept.get(dimension.name, ())
    ]
    if parts := _lost_parts(access.snapshot(), contents):
        message = _("The file lacks %(parts)s. Tick this to go on without.")
        form.add_error("accepts_loss", message % {"parts": ", ".join(parts[:8]) + "…" * (len(parts) > 8)})
    if lost:
        message = ngettext(
            "The file lacks %(count)s element (%(names)s). Tick this to delete it, with heads’ access.",
            "The file lacks %(count)s elements (%(names)s). Tick this to delete them, with heads’ access.",
            len(lost),
        )
        names = ", ".join(lost[:5]) + "…" * (len(lost) > 5)
        form.add_error("accepts_loss", message % {"count": format_number(len(lost)), "names": names})


def _refuse_loss_of_policy(form: ReplaceForm, present: Snapshot, contents: Snapshot) -> None:
    kept, references = policy_values(contents), {reference.name for reference in contents.references}
    lost = [
        f"{name or figures.Field(field).label} ({figures.display(value, present).removesuffix('.')})"
        for (field, name), value in policy_values(present).items()
        if (field, name) not in kept
    ]
    lost += [
        _("the reference “%(name)s”") % {"name": reference.name}
        for reference in present.references
        if reference.name not in references
    ]
    if lost:
        message = _("The file lacks these, which ticking this deletes: %(names)s.")
        form.add_error("accepts_loss", message % {"names": "; ".join(lost[:8]) + "…" * (len(lost) > 8)})
