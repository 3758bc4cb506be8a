"""The kinds of figure that the grid shows."""

from django.utils.translation import gettext_lazy as _

from planning.systems.figures import Field

ALLOCATED = "allocated"
LABELS = {
    **{field.value: field.label for field in (Field.MIN, Field.TARGET, Field.MAX, Field.PRIORITY)},
    ALLOCATED: _("Allocated"),
}
USUAL = ("min", "target", "max")
