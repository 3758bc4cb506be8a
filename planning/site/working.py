"""`apportion worker`: takes tasks from the queue, and does the site's upkeep between them."""

import argparse
import logging
import threading
import time
from collections.abc import Callable

from django.contrib.sessions.backends.db import SessionStore
from django.db import DatabaseError, InterfaceError, connection
from django.utils.module_loading import autodiscover_modules
from huey.contrib.djhuey import HUEY

from planning.jobs.running import tend_jobs
from planning.plans.round.deadlines import send_reminders
from planning.plans.upkeep import prune_plans, solve_after_edits
from planning.sheets.tasks import prune_uploads
from planning.site.database import migrate
from solver.runs.execution import warm_up
from solver.runs.services import revive_runs

logger = logging.getLogger(__name__)

THREADS = 4
_UPKEEP_SECONDS: dict[Callable[[], None], int] = {
    solve_after_edits: 1,
    revive_runs: 1,
    prune_plans: 600,
    send_reminders: 60,
    tend_jobs: 10,
    prune_uploads: 10,
    SessionStore.clear_expired: 3600,
}


def worker(args: argparse.Namespace) -> None:
    migrate()
    print("The worker is running. Press Ctrl+C to stop.", flush=True)
    work()


def work() -> None:
    autodiscover_modules("tasks")
    warm_up()
    threading.Thread(target=_keep_up, daemon=True).start()
    # Threads, because huey's process workers may have no children, and each solve is a child.
    consumer = HUEY.create_consumer(
        workers=THREADS, worker_type="thread", initial_delay=0.1, max_delay=0.2, shutdown_timeout=2
    )
    consumer.run()


def _keep_up() -> None:
    """Not by the queue's schedule, since this is what recovers from the queue being away."""
    due = dict.fromkeys(_UPKEEP_SECONDS, 0.0)
    while True:
        for chore, seconds in _UPKEEP_SECONDS.items():
            if time.monotonic() >= due[chore]:
                due[chore] = time.monotonic() + seconds
                _attempt(chore)
        time.sleep(0.5)


def _attempt(chore: Callable[[], None]) -> None:
    try:
        chore()
    except (DatabaseError, InterfaceError) as error:
        logger.warning("The database is away: %s", error)
        connection.close()
    except Exception:
        logger.exception("Upkeep failed in %s", chore.__name__)
