"""Rules as limits, and which of their names a head may read."""

import gc
import weakref

import numpy as np
import pytest

from planning.systems import snapshots
from planning.systems.access import access_to
from planning.systems.effective import effective_of, effective_scope
from tests.town import CUT, town_of


def test_it_is_worked_out_once_and_goes_with_its_snapshot(make_system, people):
    snapshot = snapshots.snapshot_of(town_of(make_system, people)).changed()
    effective = weakref.ref(effective_of(snapshot))
    assert effective_of(snapshot) is effective()
    assert (effective().limits.min[1:] // 100).tolist() == [340_000, 85_000, 170_000, 85_000, 150_000, 50_000]
    del snapshot
    gc.collect()
    assert effective() is None


@pytest.mark.parametrize(
    ("name", "keys", "is_named"),
    [
        ("Deepest cut", {}, True),
        ("Parks first", {"where": {"Department": "Parks"}}, True),
        ("Crossroads", {}, True),
        ("Pay for the ROADS", {}, False),
        ("All but one", {"except": [{"Department": "Books"}]}, False),
    ],
)
def test_a_head_reads_no_name_that_could_tell_of_another_branch(make_system, people, name, keys, is_named):
    town = town_of(make_system, people, rules=[{"name": name, **CUT, **keys}])
    scope = effective_scope(access_to(people.physics_head, town.pk).scope(snapshots.snapshot_of(town)))
    assert scope.snapshot.limits.rules_of("min", np.arange(2)) == [name if is_named else ""] * 2
