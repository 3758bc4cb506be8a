"""The form of one limit."""

from django import forms
from django.db import transaction
from django.http import QueryDict
from django.utils.translation import gettext as _

from planning.systems import figures
from planning.systems.access import Access
from planning.systems.edits import Saved
from planning.systems.figures import Field, Figure
from planning.systems.forms.edits import EditsForm
from planning.systems.locks import lock_limit, unlock_limit
from planning.systems.models import Scenario
from solver.model import capacity
from solver.model.system import LIMIT_FIELDS


class LimitForm(EditsForm):
    """`is_new` is for a form whose `where` is still being chosen: it starts blank."""

    def __init__(
        self, access: Access, scenario: Scenario | None, data: QueryDict | None, *, key: str, is_new: bool
    ) -> None:
        super().__init__(access, scenario, data)
        self.key = key
        named = [Figure(key, field) for field in LIMIT_FIELDS]
        values = [""] * len(named) if is_new else figures.read(access.snapshot(scenario), named)
        for figure, value in zip(named, values, strict=True):
            denial = None if is_new else self.authority.denial(figure)
            readonly = denial is not None and not denial.has_exceptions
            self.add_number(figure.field, value, readonly=readonly, label=Field(figure.field).label)
            self.track(figure.field, figure, value)
        self.fields["priority"].widget.attrs["placeholder"] = "1"
        self.has_values = any(self[name].initial is not None for name in LIMIT_FIELDS if self._is_open(name))
        if access.member.is_admin and access.is_planner and scenario is None and not is_new:
            self._add_lock()

    def amounts(self) -> list[forms.BoundField]:
        return [self[field] for field in LIMIT_FIELDS]

    def focus(self, wanted: str) -> None:
        open_fields = [name for name in (wanted, "max", *LIMIT_FIELDS) if self._is_open(name)]
        if open_fields:
            self.fields[open_fields[0]].widget.attrs["autofocus"] = True

    @transaction.atomic
    def save(self) -> Saved | None:
        saved = super().save()
        if saved is not None and {"is_locked", "reason"} & set(self.changed_data):
            if self.cleaned_data["is_locked"]:
                lock_limit(self.access, key=self.key, reason=self.cleaned_data["reason"])
            else:
                unlock_limit(self.access, key=self.key)
        return saved

    def _is_open(self, name: str) -> bool:
        return name in LIMIT_FIELDS and not self.fields[name].widget.attrs["readonly"]

    def _add_lock(self) -> None:
        lock = self.access.system.locks.filter(key=self.key).first()
        self.fields["is_locked"] = forms.BooleanField(
            label=_("Lock it, so that heads cannot change it"),
            required=False,
            initial=lock is not None,
            show_hidden_initial=True,
        )
        self.fields["reason"] = forms.CharField(
            label=_("Reason for the lock"),
            help_text=_("Heads see this."),
            required=False,
            max_length=capacity.MAX_TEXT,
            initial=lock.reason if lock else "",
            show_hidden_initial=True,
        )
