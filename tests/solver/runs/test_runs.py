from datetime import timedelta

import pytest
from django.utils import timezone
from huey.contrib.djhuey import HUEY

from solver.generation.generator import generate
from solver.runs import execution, tasks
from solver.runs.execution import execute
from solver.runs.models import Run
from solver.runs.services import cancel_run, read_result, revive_runs, start_run

pytestmark = pytest.mark.django_db


@pytest.fixture(autouse=True)
def empty_queue():
    HUEY.flush()


@pytest.fixture
def run():
    return start_run(system=generate("transport", 60, 1))


@pytest.fixture
def endless_run(monkeypatch):
    """Cancelling negative cycles one by one on this takes hours."""
    monkeypatch.setattr(execution, "HEARTBEAT_SECONDS", 0.05)
    return start_run(system=generate("factory", 20_000, 1), engine="labelling")


def fall_silent(run, **state):
    Run.objects.filter(pk=run.pk).update(heartbeat=timezone.now() - timedelta(minutes=5), **state)


def test_a_task_delivered_twice_solves_once(run):
    execute(run.pk)
    execute(run.pk)
    run.refresh_from_db()
    assert (run.state, run.attempt, run.status) == ("done", 1, "optimal")
    assert int(run.total) == read_result(run).amounts.sum()


def test_a_run_cancelled_while_it_waits_is_never_solved(run):
    cancel_run(run)
    execute(run.pk)
    run.refresh_from_db()
    assert (run.state, run.attempt) == ("cancelled", 0)


def test_a_silent_run_is_taken_up_again_once(run):
    fall_silent(run, state="running", attempt=1)
    revive_runs()
    run.refresh_from_db()
    assert (run.state, HUEY.pending_count()) == ("queued", 1)
    fall_silent(run, state="running", attempt=2)
    revive_runs()
    run.refresh_from_db()
    assert run.state == "failed"
    assert "stopped twice" in run.error


def test_a_run_with_a_heartbeat_is_left_alone(run):
    Run.objects.update(state="running", attempt=1)
    revive_runs()
    assert Run.objects.get().state == "running"


@pytest.mark.parametrize(
    ("setting", "value"), [("SOLVE_SECONDS", 0.2), ("SOLVE_MEGABYTES", 1)], ids=["time", "memory"]
)
def test_a_solve_past_its_limit_names_the_setting(endless_run, settings, setting, value):
    setattr(settings, setting, value)
    execute(endless_run.pk)
    endless_run.refresh_from_db()
    assert endless_run.state == "failed"
    assert f"APPORTION_{setting}" in endless_run.error


def test_a_refusal_of_the_solver_becomes_the_runs_error():
    run = start_run(system=generate("transport", 60, 1), engine="abacus")
    execute(run.pk)
    run.refresh_from_db()
    assert run.state == "failed"
    assert "abacus" in run.error


@pytest.mark.django_db(transaction=True)
def test_a_small_solve_passes_a_large_one_that_must_wait(run):
    large = start_run(system=generate("transport", 60, 2))
    with tasks._large_solve:
        tasks.solve.call_local(large.pk, tasks.LARGE_CELLS)
        tasks.solve.call_local(run.pk, run.cell_count)
    assert list(Run.objects.order_by("pk").values_list("state", flat=True)) == ["done", "queued"]
