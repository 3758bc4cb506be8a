"""Limits how often something is tried. The count is in the database, so it holds across processes."""

from datetime import timedelta

from django.utils import timezone
from django.utils.crypto import salted_hmac
from django.utils.translation import gettext as _

from planning.common.errors import Invalid
from planning.organisations.models import Attempt


class Throttled(Invalid):
    status = 429
    code = "throttled"


def attempt(key: str, *, most: int, minutes: int) -> None:
    """Counts a try, or raises Throttled. Call it outside a transaction, before trying."""
    now = timezone.now()
    Attempt.objects.filter(expires_at__lte=now).delete()
    # Written before it is counted, so that tries made at once cannot all slip through.
    own = Attempt.objects.create(key=_stored(key), expires_at=now + timedelta(minutes=minutes))
    if Attempt.objects.filter(key=own.key).count() > most:
        own.delete()
        raise Throttled(
            _("Too many attempts. Wait %(minutes)s minutes and try again.") % {"minutes": minutes}
        )


def forget(key: str) -> None:
    Attempt.objects.filter(key=_stored(key)).delete()


def _stored(key: str) -> str:
    """People type passwords into the username field, so no key is kept as it is."""
    return salted_hmac("apportion.throttle", key, algorithm="sha256").hexdigest()
