"""Somebody else acts between a request's first reading and its taking the system's lock."""

import pytest

from planning.common.errors import Forbidden, NotFound
from planning.plans.solving import request_plan
from planning.systems import snapshots
from planning.systems.access import access_to
from planning.systems.contents import replace_contents
from planning.systems.edits import Edit, apply_edits
from planning.systems.figures import Figure
from planning.systems.models import Scenario, System
from planning.systems.scenarios import create_scenario
from planning.systems.structure.criteria import add_criterion

EDITS = [Edit(Figure("", "max"), "5")]


@pytest.mark.parametrize(
    "change",
    [
        lambda access: apply_edits(access, edits=EDITS),
        lambda access: add_criterion(access, name="Risk"),
        lambda access: replace_contents(access, contents=snapshots.snapshot_of(access.system)),
    ],
    ids=["figures", "structure", "contents"],
)
def test_a_system_just_archived_is_not_changed(budget, people, change):
    access = access_to(people.admin, budget.pk)
    System.objects.update(is_archived=True)
    with pytest.raises(Forbidden, match="archived"):
        change(access)


def test_a_scenario_just_deleted_is_not_found(budget, people):
    access = access_to(people.admin, budget.pk)
    scenario = create_scenario(access, name="Gone")
    Scenario.objects.all().delete()
    with pytest.raises(NotFound):
        request_plan(access, scenario=scenario)
    with pytest.raises(NotFound):
        apply_edits(access, edits=EDITS, scenario=scenario)
