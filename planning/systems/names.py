"""Checks the names, codes and reasons that people type."""

from django.utils.translation import gettext as _

import solver
from planning.errors import Invalid
from solver import capacity


def checked_text(text: str) -> str:
    """On one line, without spaces around it."""
    text = " ".join(text.splitlines()).strip()
    try:
        capacity.check_text(text)
    except solver.InputError as error:
        raise Invalid(f"“{ascii(text[:20])[1:-1]}…”: {error}") from error
    return text


def checked_name(text: str) -> str:
    if name := checked_text(text):
        return name
    raise Invalid(_("A name cannot be empty."))
