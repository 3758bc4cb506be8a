"""The list of lines: what was asked for in the address, and the dialog that adds a line."""

import json
import re
from functools import cached_property
from typing import Any

import numpy as np
from django import forms
from django.http import HttpRequest, HttpResponse, QueryDict
from django.utils.text import capfirst
from django.utils.translation import gettext as _
from django.views.decorators.http import require_http_methods

from planning.common.errors import Forbidden, NotFound
from planning.common.web import errors_on, posted, render_form
from planning.organisations.actors import user_of
from planning.plans.grid.listing import SORTS, Listing, Only, shown_code
from planning.plans.grid.sheet import Budget
from planning.plans.reasons import requires_reasons
from planning.plans.views.filters import PlaceForm
from planning.systems.access import access_to
from planning.systems.keys import label, where_of
from planning.systems.notes import LONGEST_REASON
from planning.systems.structure import new_lines
from planning.systems.structure.pickable import Choice, Choices, line_choices
from solver.model.arrays import find_rows
from solver.model.texts import shortened

_MOST_IN_A_SPAN = 2500
_AROUND = 80
_NEW, _TOP = "new", "top"


class LinesForm(PlaceForm):
    def __init__(self, budget: Budget, query: QueryDict) -> None:
        self.budget = budget
        super().__init__(budget.scope, query)

    def add_fields(self) -> None:
        self.add("q", forms.CharField(label=_("Search"), max_length=200))
        self.add("only", forms.ChoiceField(label=_("Show"), choices=[(each.value, "") for each in Only]))
        sorts = [(sign + field, "") for field in SORTS for sign in ("", "-")]
        self.add("sort", forms.ChoiceField(label=_("Order"), choices=sorts))

    @cached_property
    def listing(self) -> Listing:
        chosen = self.cleaned_data
        where = self.home if self.sought else self.where
        return Listing(self.budget, where, chosen["q"], Only(chosen["only"]), chosen["sort"])

    @cached_property
    def sought(self) -> str:
        """The key of the place, if it is a single line. That is shown among the rest, with the cursor."""
        if self.where == self.home:
            return ""
        return self.key if Listing(self.budget, self.where).every_line.tolist() == [[*self.where]] else ""

    def only_choices(self) -> list[tuple[str, str]]:
        choices = [(Only.ALL, _("All lines")), (Only.CHANGED, _("Only changed in this round"))]
        if (reference := self.listing.last_year) is not None:
            choices.append((Only.DIFFERENT, _("Only changed from %(name)s") % {"name": reference.name}))
        access = self.budget.access
        if requires_reasons(access.system) and (access.branches or self.listing.unexplained):
            choices.append((Only.UNEXPLAINED, _("Only those that need a reason")))
        return [(choice.value, name) for choice, name in choices]

    def places(self) -> list[int]:
        """Those of `?spans=0-99,400-499`, those around the line with the key `?keep=`, and both ends."""
        rows = self.listing.rows
        asked = re.findall(r"([0-9]{1,9})-([0-9]{1,9})", self.query.get("spans", "0-120"))[:2]
        spans = [(int(first), min(int(last), int(first) + _MOST_IN_A_SPAN)) for first, last in asked]
        try:
            kept = int(find_rows(rows, np.array([where_of(self.snapshot, self.query.get("keep", ""))]))[0])
        except NotFound:
            kept = -1
        if 0 <= kept < len(rows) - 1:
            spans.append((kept - _AROUND, kept + _AROUND))
        spans += [(0, 10), (len(rows) - 10, len(rows))]
        return sorted({at for first, last in spans for at in range(max(first, 0), min(last + 1, len(rows)))})


class NewLineForm(forms.Form):
    """For each hierarchy: an item, or the name, code and place of a new one."""

    def __init__(self, choices: list[Choices], beside: set[str], data: QueryDict | None) -> None:
        super().__init__(data)
        self.choices = choices
        for each in choices:
            names, name = {parent.id: parent.name for parent in each.parents}, f"item{each.dimension_id}"
            items = [(str(item.id), _option(item, names)) for item in each.items]
            items.sort(key=lambda item: item[1].casefold())
            places = [(_TOP, _("At the top"))] * each.takes_top_item
            places += [(str(parent.id), _option(parent, names)) for parent in each.parents]
            near = next((item for item in each.items if str(item.id) in beside), None)
            # The last hierarchy is as a rule what is bought, which is what a new line differs in.
            is_open = each is choices[-1] or (near is None and len(items) != 1)
            self.fields[name] = forms.ChoiceField(
                label=capfirst(each.name),
                choices=[("", _("Choose…")), *[(_NEW, _("A new one…"))] * bool(places), *items],
                initial="" if is_open else near.id if near else items[0][0],
            )
            self.fields[f"{name}_name"] = forms.CharField(label=_("Its name"), required=False)
            self.fields[f"{name}_code"] = forms.CharField(label=_("Its code, if any"), required=False)
            self.fields[f"{name}_parent"] = forms.ChoiceField(
                label=_("Under"), choices=places, required=False, initial=near and near.parent_id
            )
        self.fields["request"] = forms.CharField(label=_("Requested"), required=False, max_length=200)
        self.fields["reason"] = forms.CharField(label=_("Reason"), required=False, max_length=LONGEST_REASON)

    def hierarchies(self) -> list[list[forms.BoundField]]:
        parts = ("", "_name", "_code", "_parent")
        return [[self[f"item{each.dimension_id}{part}"] for part in parts] for each in self.choices]

    def clean(self) -> None:
        for item, name, _code, _parent in self.hierarchies():
            if self.cleaned_data.get(item.name) == _NEW and not self.cleaned_data.get(name.name):
                self.add_error(name.name, _("Give the new item a name."))

    def line(self) -> new_lines.Line:
        line: list[int | new_lines.NewItem] = []
        for each, fields in zip(self.choices, self.hierarchies(), strict=True):
            item, name, code, parent = (self.cleaned_data[field.name] for field in fields)
            under = None if parent in ("", _TOP) else int(parent)
            line.append(
                new_lines.NewItem(each.dimension_id, name, code, under) if item == _NEW else int(item)
            )
        return line


def _option(item: Choice, parents: dict[int, str]) -> str:
    code, parent = shown_code(item.code, item.name), parents.get(item.parent_id or 0, "")
    return " · ".join(
        filter(None, (shortened(item.name), code, "" if parent == item.name else shortened(parent)))
    )


@require_http_methods(["GET", "HEAD", "POST"])
def add_line(request: HttpRequest, system_id: int) -> HttpResponse:
    access = access_to(user_of(request), system_id)
    access.require_planner()
    if not new_lines.may_add_lines(access):
        raise Forbidden(_("In this system only an admin adds lines."))
    form = NewLineForm(line_choices(access), set(request.GET.get("at", "").split("-")), posted(request))
    if form.is_valid():
        with errors_on(form):
            typed = form.cleaned_data
            key = new_lines.add_line(
                access, items=form.line(), request=typed["request"], reason=typed["reason"]
            )
            return _closing({"budget:added": {"key": key}})
    return render_form(request, "plans/grid/add_line.html", form)


@require_http_methods(["GET", "HEAD", "POST"])
def remove_line(request: HttpRequest, system_id: int) -> HttpResponse:
    access, key = access_to(user_of(request), system_id), request.GET.get("at", "")
    access.require_planner()
    snapshot, form = access.snapshot(), forms.Form(posted(request))
    subject = label(snapshot, where_of(snapshot, key))
    if form.is_valid():
        with errors_on(form):
            new_lines.remove_line(access, key=key)
            return _closing({})
    return render_form(request, "plans/grid/remove_line.html", form, subject=subject)


def _closing(events: dict[str, Any]) -> HttpResponse:
    return HttpResponse(status=204, headers={"HX-Trigger": json.dumps({**events, "close-dialog": ""})})
