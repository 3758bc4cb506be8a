"""The dialog that takes an approved plan as a reference."""

from hashlib import sha256
from typing import Any

from django import forms
from django.contrib import messages
from django.http import HttpRequest, HttpResponse, QueryDict
from django.utils.formats import date_format
from django.utils.timezone import localtime
from django.utils.translation import gettext as _
from django.views.decorators.http import require_http_methods

from planning.common.dialogs import render_dialog
from planning.common.web import errors_on, go_to, posted
from planning.plans.models import Plan
from planning.plans.references import approved_plans, as_reference, take_plan
from planning.systems.access import Access
from planning.systems.forms.references import NameForm
from planning.systems.views.common import METHODS, admin_access


class TakeForm(NameForm):
    def __init__(self, access: Access, data: QueryDict | None) -> None:
        super().__init__(data)
        self.plans = [(plan.pk, _title(plan)) for plan in approved_plans(access)]
        self.fields["plan_id"] = forms.TypedChoiceField(label=_("Plan"), choices=self.plans, coerce=int)
        self.order_fields(["plan_id"])


def _title(plan: Plan) -> str:
    assert plan.decided_at
    day = date_format(localtime(plan.decided_at), "j M Y")
    title = _("%(system)s: %(plan)s, approved %(day)s") % {
        "system": plan.system.name,
        "plan": plan,
        "day": day,
    }
    return title if plan.state == Plan.State.APPROVED else _("%(title)s (superseded)") % {"title": title}


@require_http_methods(METHODS)
def take(request: HttpRequest, system_id: int) -> HttpResponse:
    """Whatever does not match is shown first, and saved only once it has been seen."""
    access = admin_access(request, system_id)
    form = TakeForm(access, posted(request))
    context: dict[str, Any] = {}
    if form.is_valid():
        with errors_on(form):
            snapshot = access.snapshot()
            taken = as_reference(access, snapshot, **form.cleaned_data)
            name, notes = taken.reference.name, taken.notes
            replaces = any(reference.name == name for reference in snapshot.references)
            if replaces:
                notes.insert(0, _("The plan’s figures replace all those of “%(name)s”.") % {"name": name})
            context = {"notes": notes, "seen": sha256(repr((form.cleaned_data, notes)).encode()).hexdigest()}
            if not notes or request.POST.get("seen") == context["seen"]:
                reference_id = take_plan(access, **form.cleaned_data, replace=replaces)[0]
                messages.success(request, _("The plan is now the reference “%(name)s”.") % {"name": name})
                return go_to(request, "systems:reference", system_id, reference_id)
    title = _("Take an approved plan as a reference")
    return render_dialog(request, form, "plans/take_reference.html", access=access, title=title, **context)
