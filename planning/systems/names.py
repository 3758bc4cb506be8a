"""Checks the names, codes and units that people type."""

from django.utils.translation import gettext as _

from planning.organisations.texts import checked_text


def checked_line(text: str, *, missing: str = "") -> str:
    return checked_text(" ".join(text.splitlines()), missing=missing)


def checked_name(text: str) -> str:
    return checked_line(text, missing=_("A name cannot be empty."))
