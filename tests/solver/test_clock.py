import itertools
import time

import pytest

from solver.clock import ASSURED_SECONDS, Clock, OutOfTime
from solver.explanation import critical_limits, find_conflicts, find_repair
from tests.solver.documents import section_5, solved, triangle


@pytest.fixture
def busy_machine(monkeypatch):
    """A minute passes on the wall between any two readings."""
    monkeypatch.setattr(time, "perf_counter", itertools.count(0.0, 60).__next__)


def test_small_systems_are_solved_and_explained_in_full_on_a_busy_machine(busy_machine):
    for document, objective in ((section_5(), 144), (triangle([(None, 1)] * 3, [1, 1, 1]), 1)):
        result = solved(document, time_limit=5)
        ranking = critical_limits(result)
        assert (result.status, result.objective, ranking.complete) == ("optimal", objective, True)
        assert result.seconds < 60
        ranges = [entry.holds_for for entry in ranking.limits if entry.marginal]
        assert ranges and all(ranges)
    impossible = solved(triangle([(1, 1)] * 3, [1, 1, 1]))
    assert find_conflicts(impossible).complete and find_repair(impossible).outcome == "least"


@pytest.mark.parametrize(("limit", "processor_seconds"), [(1, 1), (30, ASSURED_SECONDS)])
def test_a_limit_ends_once_its_processor_time_is_spent(busy_machine, monkeypatch, limit, processor_seconds):
    readings = iter([0, processor_seconds / 2, processor_seconds])
    with monkeypatch.context() as patch:
        patch.setattr(time, "thread_time", readings.__next__)
        clock = Clock(limit)
        clock.check()
        with pytest.raises(OutOfTime):
            clock.check()
