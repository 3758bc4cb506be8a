"""The page that takes a system from its requests to a plan."""

from contextlib import suppress
from dataclasses import asdict
from decimal import Decimal
from typing import Any

import numpy as np
from django import forms
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.utils.translation import gettext as _
from django.views.decorators.http import require_http_methods

from planning.common.errors import Invalid
from planning.common.forms import NumberField
from planning.common.numbers import format_number
from planning.common.snapshot import Snapshot
from planning.common.web import errors_on, is_htmx, render_form
from planning.jobs.running import LARGE_CELLS, start_job
from planning.jobs.views import show
from planning.organisations.actors import user_of
from planning.plans.policy.share_out import Choices, Sharing, last_choices, starting_point
from planning.plans.rollups import Rollup, children
from planning.plans.showing.lines import present
from planning.plans.tasks import share_out_job
from planning.systems.access import access_to
from planning.systems.forms.pickers import ElementField
from planning.systems.keys import ids_of, keys_of
from solver.model.amounts import decimal_text
from solver.model.system import ANY

_MOST_FIELDS = 600
_MOST_CHOICES = 3000


class CeilingField(NumberField):
    """An amount, or a percentage of the requests. Cleans to "1250.5", "95%" or ""."""

    def widget_attrs(self, widget: forms.Widget) -> dict[str, Any]:
        # A phone's number pad has no percent sign.
        return super().widget_attrs(widget) | {"inputmode": "text"}

    def clean(self, value: Any) -> str:
        text = (value or "").strip()
        number = super().clean(text.removesuffix("%")[:60])
        if number is not None and number < 0 and text.endswith("%"):
            raise forms.ValidationError(_("A percentage cannot be below 0."))
        return "" if number is None else decimal_text(number) + "%" * text.endswith("%")


def _typed(stored: str) -> str:
    return stored and format_number(Decimal(stored.removesuffix("%"))) + "%" * stored.endswith("%")


class SharingForm(forms.Form):
    def __init__(self, snapshot: Snapshot, last: Choices, *args: Any) -> None:
        super().__init__(*args)
        self.snapshot = snapshot
        self.fields["total"] = CeilingField(
            required=False, initial=_typed(last.ceilings.get("", "")), label=_("Total available")
        )
        self.fields["total"].help_text = _("An amount, or a share of the requests such as 95%.")
        self.fields["deepest_cut"] = CeilingField(
            required=False, initial=_typed(last.deepest_cut and last.deepest_cut + "%")
        )
        self.fields["deepest_cut"].label = _("No line loses more than")
        self.fields["deepest_cut"].help_text = _("A percentage of its request, such as 10%.")
        self.groups = [self._add_group(axis, last) for axis in range(len(snapshot.dimensions))]

    def _add_group(self, axis: int, last: Choices) -> dict[str, Any]:
        """The top level of one dimension, each element with a ceiling and a tick to protect it."""
        snapshot, dimension = self.snapshot, self.snapshot.dimensions[axis]
        wheres = children(snapshot, snapshot.everything, axis)
        while len(wheres) == 1 and not dimension.is_leaf[wheres[0, axis]]:
            wheres = children(snapshot, tuple(wheres[0]), axis)
        rollup = Rollup(snapshot, wheres)
        kept = np.sort(
            np.argsort(-np.maximum(rollup.requested, 0), kind="stable")[
                : _MOST_FIELDS // 2 // len(snapshot.dimensions)
            ]
        )
        rows = []
        for row, key in zip(kept.tolist(), keys_of(snapshot, wheres[kept]), strict=True):
            name = dimension.distinct_names[wheres[row, axis]]
            ceiling = self.fields[f"ceiling{key}"] = CeilingField(
                required=False, initial=_typed(last.ceilings.get(key, ""))
            )
            ceiling.widget.attrs["aria-label"] = _("Ceiling of %(name)s") % {"name": name}
            protect = self.fields[f"protect{key}"] = forms.BooleanField(
                required=False, initial=key in last.protected
            )
            protect.widget.attrs["aria-label"] = _("Protect %(name)s") % {"name": name}
            rows.append(
                {
                    "name": name,
                    "requested": present(rollup.requested[row]),
                    "key": key,
                    "ceiling": self[f"ceiling{key}"],
                    "protect": self[f"protect{key}"],
                }
            )
        self.fields[f"each{axis}"] = CeilingField(required=False, label=_("Ceiling for those left empty"))
        other = None
        if len(rows) < len(dimension) <= _MOST_CHOICES:
            deeper = {str(pk) for pk in ids_of(dimension).tolist()} - {row["key"] for row in rows}
            initial = next((key for key in last.protected if key in deeper), "")
            self.fields[f"other{axis}"] = ElementField(
                dimension, blank=_("None"), label=_("Protect a part further down"), initial=initial
            )
            other = self[f"other{axis}"]
        return {
            "name": dimension.name,
            "rows": rows,
            "all": keys_of(snapshot, wheres),
            "each": self[f"each{axis}"],
            "other": other,
            "hidden": len(wheres) - len(rows),
            "is_used": any(row["ceiling"].value() or row["protect"].value() for row in rows),
        }

    def clean_deepest_cut(self) -> str:
        cut = self.cleaned_data["deepest_cut"].removesuffix("%")
        if cut and not 0 <= Decimal(cut) <= 100:
            raise forms.ValidationError(_("Give a percentage from 0 to 100."))
        return cut

    def choices(self) -> Choices:
        data = self.cleaned_data
        ceilings, protected = {"": data["total"]}, []
        for axis, group in enumerate(self.groups):
            ceilings |= {key: data.get(f"ceiling{key}") or data[f"each{axis}"] for key in group["all"]}
            protected += [key for key in group["all"] if data.get(f"protect{key}")]
            if (element := data.get(f"other{axis}", ANY)) != ANY:
                protected.append(str(ids_of(self.snapshot.dimensions[axis])[element]))
        return Choices({key: text for key, text in ceilings.items() if text}, data["deepest_cut"], protected)


@require_http_methods(["GET", "HEAD", "POST"])
def share_out(request: HttpRequest, system_id: int) -> HttpResponse:
    """An htmx request only asks what the choices would come to."""
    access = access_to(user_of(request), system_id)
    access.require_planner()
    snapshot, last = starting_point(access), last_choices(access)
    form = SharingForm(snapshot, last, *([request.POST] if request.method == "POST" else []))
    outlook = None
    with suppress(Invalid) if not form.is_bound else errors_on(form):
        outlook = _outlook(Sharing(snapshot, form.choices() if form.is_valid() else last.within(snapshot)))
    outlook = outlook or _outlook(Sharing(snapshot, Choices()))
    if is_htmx(request):
        return render(request, "plans/policy/outlook.html", {"form": form, "access": access, **outlook})
    if form.is_valid():
        is_large = len(snapshot.limits) > LARGE_CELLS
        return show(
            request,
            start_job(access, kind=share_out_job, arguments=asdict(form.choices()), is_large=is_large),
        )
    return render_form(request, "plans/policy/share_out.html", form, access=access, **outlook)


def _outlook(sharing: Sharing) -> dict[str, Any]:
    total = Rollup(sharing.snapshot, np.array([sharing.snapshot.everything], np.int32))
    requested, guaranteed = present(total.requested[0]), sharing.guaranteed
    available = sharing.ceilings.get("", present(total.ceiling[0]))
    return {
        "requested": requested,
        "available": available,
        "guaranteed": guaranteed,
        "to_cut": None if requested is None or available is None else max(requested - available, 0),
        "short_by": 0 if available is None else max(guaranteed - available, 0),
    }
