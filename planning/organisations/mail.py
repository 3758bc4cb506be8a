"""Sends plain-text mail where it is set up. No action waits for mail, or fails with it."""

import logging
from collections.abc import Iterable

from django.conf import settings
from django.db import transaction
from django.utils.text import Truncator

from planning.organisations import tasks

logger = logging.getLogger(__name__)


def send(addresses: Iterable[str], *, subject: str, paragraphs: Iterable[str], path: str) -> None:
    """Queues one mail for each address, ending in a link to `path`, once the transaction commits."""
    if not settings.MAIL_IS_SET_UP:
        return
    # Users' text could otherwise end the header and start another.
    subject = Truncator(" ".join(subject.split())).chars(150)
    body = "\n\n".join([*filter(None, paragraphs), settings.SITE_URL + path]) + "\n"
    recipients = [address for address in addresses if address]
    transaction.on_commit(lambda: _enqueue(recipients, subject, body))


def _enqueue(addresses: list[str], subject: str, body: str) -> None:
    try:
        for address in addresses:
            tasks.deliver(address, subject, body)
    except Exception as error:  # Each kind of queue has errors of its own.
        logger.warning("The queue is away, so a mail was not sent: %s", error)
