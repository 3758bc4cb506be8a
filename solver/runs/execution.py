"""Carries out a run: claims its row, watches its process and saves what comes of it."""

import logging
import multiprocessing
import time
from collections.abc import Callable
from multiprocessing.connection import Connection

import psutil
from django.conf import settings
from django.db import DatabaseError, InterfaceError, connection, transaction
from django.db.models import QuerySet
from django.utils import timezone

from solver.runs import child
from solver.runs.child import Failed, Order, Solved
from solver.runs.models import Run, RunData

logger = logging.getLogger(__name__)

HEARTBEAT_SECONDS = 0.5
_SEARCH_SHARE = 0.8
"""The part of the time limit after which a search stops itself, to hand in the best plan it has."""
_SAVE_ATTEMPTS = 30

# A fork of the worker would inherit its threads' locks and its database connections.
_processes = multiprocessing.get_context("forkserver")
_processes.set_forkserver_preload(["solver.runs.child", *child.SOLVER_LIBRARIES])


def warm_up() -> None:
    """Loads the solver before any run is claimed, since a run has no heartbeat until its process starts."""
    process = _processes.Process()
    process.start()
    process.join()


def execute(run_id: int) -> None:
    """Does nothing unless the run is waiting, so a task may be delivered twice."""
    run = Run.objects.filter(pk=run_id, state=Run.State.QUEUED).first()
    if run is None:
        return
    waiting = Run.objects.filter(pk=run_id, state=Run.State.QUEUED, attempt=run.attempt)
    if not waiting.update(state=Run.State.RUNNING, attempt=run.attempt + 1, heartbeat=timezone.now()):
        return
    ours = Run.objects.filter(pk=run_id, state=Run.State.RUNNING, attempt=run.attempt + 1)
    outcome = _solve(_order(run), ours)
    if outcome is not None:
        _patiently(lambda: _save(run_id, ours, outcome))


def _order(run: Run) -> Order:
    earlier = RunData.objects.filter(run_id=run.previous_id or 0).first()
    return Order(
        input=bytes(run.data.input),
        previous=(bytes(earlier.input), bytes(earlier.result)) if earlier and earlier.result else None,
        engine=run.engine or None,
        time_limit=settings.SOLVE_SECONDS * _SEARCH_SHARE,
    )


def _solve(order: Order, ours: QuerySet[Run]) -> Solved | Failed | None:
    """None where the run was cancelled, or handed to another worker."""
    pipe, childs_end = _processes.Pipe(duplex=False)
    process = _processes.Process(target=child.main, args=(order, childs_end), daemon=True)
    process.start()
    childs_end.close()
    try:
        return _watch(pipe, psutil.Process(process.pid), ours)
    except (EOFError, OSError, psutil.NoSuchProcess):
        return _last_word(pipe)
    finally:
        process.kill()
        process.join()
        pipe.close()


def _watch(pipe: Connection, process: psutil.Process, ours: QuerySet[Run]) -> Solved | Failed | None:
    started = beaten = time.monotonic()
    stage = ""
    while True:
        if pipe.poll(HEARTBEAT_SECONDS):
            message = pipe.recv()
            if not isinstance(message, str):
                return message
            stage = message
        if process.memory_info().rss > settings.SOLVE_MEGABYTES * 2**20:
            return Failed(
                f"The solve needed more than the {settings.SOLVE_MEGABYTES:,} MB of memory it may use. "
                "Whoever runs this site can raise APPORTION_SOLVE_MEGABYTES."
            )
        if time.monotonic() - started > settings.SOLVE_SECONDS:
            return Failed(
                f"The solve took longer than the {settings.SOLVE_SECONDS:,g} seconds it may use. "
                "Whoever runs this site can raise APPORTION_SOLVE_SECONDS."
            )
        if time.monotonic() - beaten >= HEARTBEAT_SECONDS:
            beaten = time.monotonic()
            if not _beat(ours, stage):
                return None


def _last_word(pipe: Connection) -> Solved | Failed:
    """A quick solve may have ended, with its answer still in the pipe."""
    try:
        while isinstance(message := pipe.recv(), str):
            pass
    except (EOFError, OSError):
        return Failed("The solver stopped unexpectedly. The machine may have run out of memory.")
    return message


def _beat(ours: QuerySet[Run], stage: str) -> bool:
    """Whether the run is still this worker's. The solve goes on while the database is away."""
    try:
        return bool(ours.update(heartbeat=timezone.now(), stage=stage[:200]))
    except (DatabaseError, InterfaceError):
        connection.close()
        return True


@transaction.atomic
def _save(run_id: int, ours: QuerySet[Run], outcome: Solved | Failed) -> None:
    now = timezone.now()
    if isinstance(outcome, Failed):
        ours.update(state=Run.State.FAILED, finished_at=now, error=outcome.error)
        return
    summary = {"status": outcome.status, "objective": outcome.objective, "total": outcome.total}
    if ours.update(state=Run.State.DONE, finished_at=now, **summary):
        RunData.objects.filter(run_id=run_id).update(result=outcome.result)


def _patiently(save: Callable[[], None]) -> None:
    for _ in range(_SAVE_ATTEMPTS):
        try:
            return save()
        except (DatabaseError, InterfaceError) as error:
            logger.warning("Could not save a result, trying again: %s", error)
            connection.close()
            time.sleep(1)
