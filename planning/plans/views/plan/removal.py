"""The dialog that deletes a system."""

from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.utils.translation import gettext as _
from django.views.decorators.http import require_http_methods

from planning.common.web import go_to
from planning.organisations.actors import user_of
from planning.plans import removal
from planning.systems.access import access_to


@require_http_methods(["GET", "HEAD", "POST"])
def delete_system(request: HttpRequest, system_id: int) -> HttpResponse:
    access = access_to(user_of(request), system_id)
    access.require_admin()
    if request.method == "POST":
        removal.delete_system(access)
        messages.success(request, _("%(name)s has been deleted.") % {"name": access.system.name})
        return go_to(request, "organisation", access.organisation.pk)
    context = {"system": access.system, "must_stay": removal.has_approved_plan(access.system)}
    return render(request, "plans/delete_system.html", context)
