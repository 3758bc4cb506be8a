"""The kinds of figure that the grid shows."""

from django.utils.translation import gettext_lazy as _

from planning.systems.figures import Field

ALLOCATED, REFERENCE, REASON = "allocated", "reference", "reason"
LABELS = {
    **{field.value: field.label for field in (Field.MIN, Field.TARGET, Field.MAX, Field.PRIORITY)},
    ALLOCATED: _("Allocated"),
}
"""Those that can be commented on."""
CHOICES = {**LABELS, REFERENCE: _("Reference")}
USUAL = ("min", "target", "max")
