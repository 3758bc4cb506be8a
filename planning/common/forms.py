"""Form pieces that every app uses."""

from decimal import Decimal
from typing import Any

from django import forms

from planning.common.errors import Invalid
from planning.common.numbers import format_number, parse_number


class NumberField(forms.Field):
    """An exact number, in the user's own format."""

    def widget_attrs(self, widget: forms.Widget) -> dict[str, Any]:
        return {"inputmode": "decimal", "class": "num", "autocomplete": "off"}

    def prepare_value(self, value: Any) -> Any:
        return format_number(value) if isinstance(value, Decimal | int) else value

    def to_python(self, value: Any) -> Decimal | None:
        try:
            return parse_number(value or "")
        except Invalid as error:
            raise forms.ValidationError(str(error)) from error
