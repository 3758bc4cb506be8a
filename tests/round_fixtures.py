"""Mail, and acting at the same moment."""

import re
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest
from django.db import connection
from huey.contrib.djhuey import HUEY

from planning.common.errors import Refusal

SITE_URL = "https://budget.example.org"


@pytest.fixture
def mailbox(transactional_db, settings, mailoutbox):
    """Sets mail up. Calling it works off the queue, and returns the mails sent since the last call."""
    settings.MAIL_IS_SET_UP, settings.SITE_URL = True, SITE_URL

    def collect():
        while task := HUEY.dequeue():
            HUEY.execute(task)
        mails = list(mailoutbox)
        mailoutbox.clear()
        return mails

    return collect


def path_in(mail):
    return re.search(rf"{re.escape(SITE_URL)}(\S+)\n$", mail.body)[1]


def at_once(*actions):
    """Runs each in a thread of its own. Returns their results, or their refusals."""
    start = threading.Barrier(len(actions))

    def run(action):
        start.wait()
        try:
            return action()
        except Refusal as refusal:
            return refusal
        finally:
            connection.close()

    with ThreadPoolExecutor(len(actions)) as pool:
        return list(pool.map(run, actions))
