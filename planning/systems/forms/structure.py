"""The forms of hierarchies, elements and new criteria."""

from decimal import Decimal
from typing import Any

from django import forms
from django.utils.translation import gettext_lazy as _

import solver.model.system as arrays
from planning.common.errors import Invalid
from planning.common.forms import NumberField
from planning.systems.forms.pickers import ElementField
from planning.systems.structure.outlines import Path, read_outline
from solver.model.capacity import MAX_NAME, MAX_TEXT
from solver.model.texts import SHOWN

WEIGHT_HELP = _("How much it counts. A negative weight counts against; 0 leaves it out.")


def name_field(most: int = MAX_TEXT, **options: Any) -> forms.CharField:
    widget = forms.TextInput({"autofocus": True, "autocomplete": "off"})
    return forms.CharField(label=_("Name"), max_length=most, widget=widget, **options)


class OutlineField(forms.CharField):
    def __init__(self, **options: Any) -> None:
        example = _("Physics\n  Optics lab [OPT]\n  Laser lab\nChemistry > Catalysis")
        super().__init__(
            label=_("Elements, one a line"),
            help_text=_(
                "Indent a line to put it under the one above, write Parent > Child, or paste columns from a "
                "spreadsheet. A code may follow a name in square brackets."
            ),
            strip=False,
            widget=forms.Textarea(
                {"rows": 9, "class": "outline", "placeholder": example, "spellcheck": "false"}
            ),
            **options,
        )

    def clean(self, value: Any) -> list[Path]:
        try:
            return read_outline(super().clean(value))
        except Invalid as error:
            raise forms.ValidationError(str(error)) from error


class NewDimensionForm(forms.Form):
    name = name_field(help_text=_("Such as Department, Fund, Plant or Month."))
    paths = OutlineField(required=False)


class DimensionForm(forms.Form):
    name = name_field()
    position = forms.IntegerField(label=_("Place among the hierarchies"), min_value=1)


class ElementForm(forms.Form):
    name = name_field(MAX_NAME)
    code = forms.CharField(
        label=_("Code"),
        max_length=MAX_TEXT,
        required=False,
        help_text=_("Identifies it in files and imports. Left empty, it is the name."),
    )

    def __init__(self, *args: Any, **options: Any) -> None:
        super().__init__(*args, **options)
        if len(self["name"].value() or "") > SHOWN:
            self.fields["name"].widget = forms.Textarea({**self.fields["name"].widget.attrs, "rows": 8})


class ListForm(forms.Form):
    paths = OutlineField()
    paths.widget.attrs["autofocus"] = True


class MoveForm(forms.Form):
    def __init__(self, dimension: arrays.Dimension, *args: Any, **options: Any) -> None:
        super().__init__(*args, **options)
        self.fields["parent"] = ElementField(dimension, label=_("Under"), blank=str(_("Nothing: at the top")))
        self.fields["parent"].widget.attrs["autofocus"] = True
        self.fields["position"] = forms.IntegerField(
            label=_("Place"),
            min_value=1,
            required=False,
            help_text=_("1 is first. Left empty, it goes last."),
        )


class NewCriterionForm(forms.Form):
    name = name_field(help_text=_("Such as Margin, Research value or Emissions."))
    weight = NumberField(label=_("Weight"), initial=Decimal(1), help_text=WEIGHT_HELP)
