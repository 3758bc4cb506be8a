"""The list of references, and the figures of one."""

import numpy as np
from django.contrib import messages
from django.core.paginator import Paginator
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.utils.translation import gettext as _
from django.utils.translation import ngettext
from django.views.decorators.http import require_http_methods, require_POST, require_safe

from planning.common.dialogs import render_dialog
from planning.common.errors import Invalid
from planning.common.web import errors_on, go_to, is_htmx, posted, render_form
from planning.organisations.actors import user_of
from planning.systems import references as services
from planning.systems.access import access_to
from planning.systems.browsing.references import ENTRIES, find_reference, list_amounts, list_references
from planning.systems.forms.references import AmountsForm, NameForm, level_filter
from planning.systems.keys import ids_in, where_of
from planning.systems.last_year import mark_last_year
from planning.systems.views.common import METHODS, admin_access, page_url, reload

_PAGE_SIZE = 200


@require_safe
def references(request: HttpRequest, system_id: int) -> HttpResponse:
    access = access_to(user_of(request), system_id)
    context = {"access": access, "snapshot": access.snapshot(), "references": list_references(access)}
    return render(request, "systems/references/page.html", context)


@require_http_methods(METHODS)
def reference(request: HttpRequest, system_id: int, reference_id: int) -> HttpResponse:
    is_post = request.method == "POST"
    access = admin_access(request, system_id) if is_post else access_to(user_of(request), system_id)
    listed = find_reference(access, reference_id)
    finder = level_filter(listed, request.GET)
    level = finder.wanted["level"]
    amounts = list_amounts(listed, level=level, within=finder.where, search=finder.wanted["search"])
    page = Paginator(amounts.rows, _PAGE_SIZE).get_page(request.GET.get("page"))
    form = AmountsForm(listed, page, posted(request))
    if (count := form.save(access)) is not None:
        words = ngettext("%(count)s figure saved.", "%(count)s figures saved.", count) % {"count": count}
        messages.success(request, words if count else _("Nothing was changed."))
        return go_to(request, request.get_full_path())

    def entries_under(key: str) -> str:
        ids = ids_in(listed.snapshot, np.array([where_of(listed.snapshot, key)], np.int32))[0]
        return f"?level={ENTRIES}" + "".join(f"&in{axis}={pk}" for axis, pk in enumerate(ids) if pk)

    return render_form(
        request,
        f"systems/references/{'amounts' if is_htmx(request) else 'reference'}.html",
        form,
        access=access,
        section="references",
        snapshot=listed.snapshot,
        listed=listed,
        finder=finder,
        page=page,
        rows=[(row, field, row.parts and entries_under(row.key)) for row, field in form.rows],
        elsewhere=amounts.elsewhere,
        can_edit=access.member.is_admin and access.is_planner,
    )


@require_http_methods(METHODS)
def new_reference(request: HttpRequest, system_id: int) -> HttpResponse:
    access = admin_access(request, system_id)
    form = NameForm(posted(request))
    if form.is_valid():
        with errors_on(form, "name"):
            return go_to(
                request, "systems:reference", system_id, services.add_reference(access, **form.cleaned_data)
            )
    intro = _("You type its figures next: one for each fund or department, say.")
    return render_dialog(
        request, form, access=access, title=_("Add a reference"), intro=intro, button=_("Add")
    )


@require_http_methods(METHODS)
def rename_reference(request: HttpRequest, system_id: int, reference_id: int) -> HttpResponse:
    access = admin_access(request, system_id)
    name = find_reference(access, reference_id).name
    form = NameForm(posted(request), initial={"name": name})
    form.fields["name"].help_text = _("The rules that use it follow.")
    if form.is_valid():
        with errors_on(form, "name"):
            services.rename_reference(access, name=name, to=form.cleaned_data["name"])
            return reload(request, _("Reference renamed."), page_url("references", access))
    return render_dialog(request, form, access=access, title=_("Rename “%(name)s”") % {"name": name})


@require_POST
def last_year(request: HttpRequest, system_id: int, reference_id: int) -> HttpResponse:
    access = admin_access(request, system_id)
    name = find_reference(access, reference_id).name
    mark_last_year(access, name=name, is_last_year=request.POST.get("is_last_year") != "no")
    return go_to(request, page_url("references", access))


@require_http_methods(METHODS)
def delete_reference(request: HttpRequest, system_id: int, reference_id: int) -> HttpResponse:
    access = admin_access(request, system_id)
    listed = find_reference(access, reference_id)
    try:
        if request.method == "POST":
            services.delete_reference(access, name=listed.name)
            messages.success(request, _("Reference deleted."))
            return go_to(request, page_url("references", access))
        services.require_unused(access, listed.name)
        refusal = ""
    except Invalid as error:
        refusal = str(error)
    title = _("Delete “%(name)s”?") % {"name": listed.name}
    context = {"listed": listed, "refusal": refusal, "button": _("Delete"), "is_danger": True}
    return render_dialog(
        request, None, "systems/references/delete.html", access=access, title=title, **context
    )
