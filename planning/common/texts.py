"""Checks what people write before it is stored."""

from django.core.exceptions import ValidationError
from django.core.validators import validate_email
from django.utils.translation import gettext as _

from planning.common.errors import Invalid
from solver.model.capacity import MAX_NAME, MAX_TEXT, check_text


def checked_text(text: str, *, missing: str = "", most: int = MAX_TEXT) -> str:
    """Trimmed. `missing` is the complaint about an empty text, where one is required."""
    text = text.replace("\r\n", "\n").strip()
    if len(text) > most:
        raise Invalid(
            _("The text is %(length)s characters long. The most is %(most)s.")
            % {"length": len(text), "most": most}
        )
    check_text(text, most)
    if missing and not text:
        raise Invalid(missing)
    return text


def checked_email(email: str) -> str:
    email = checked_text(email, most=254).lower()
    try:
        validate_email(email)
    except ValidationError:
        raise Invalid(_("“%(email)s” is not a mail address.") % {"email": email[:60]}) from None
    return email


def checked_line(text: str, *, missing: str = "", most: int = MAX_TEXT) -> str:
    return checked_text(" ".join(text.splitlines()), missing=missing, most=most)


def checked_name(text: str, *, most: int = MAX_TEXT) -> str:
    return checked_line(text, missing=_("A name cannot be empty."), most=most)


def checked_element_name(text: str) -> str:
    return checked_name(text, most=MAX_NAME)
