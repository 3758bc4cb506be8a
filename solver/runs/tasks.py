"""The queue's side of a run."""

import threading

from huey.contrib.djhuey import db_task

from solver.runs.execution import execute

LARGE_CELLS = 200_000

# One large solve at a time in a worker, so that its other threads stay free for small ones.
_large_solve = threading.Lock()


@db_task(name="solve")
def solve(run_id: int, cell_count: int) -> None:
    if cell_count < LARGE_CELLS:
        execute(run_id)
    elif _large_solve.acquire(blocking=False):
        try:
            execute(run_id)
        finally:
            _large_solve.release()
    else:
        solve.schedule((run_id, cell_count), delay=1)
