"""What differs between two snapshots, as history and an import's review tell it."""

import copy
import json

import pytest

from planning.organisations.models import Change
from planning.sheets.imports.changes import Changes
from planning.systems.access import access_to
from planning.systems.contents import replace_contents
from planning.systems.snapshots import from_rows
from solver.formats.system_file import loads
from tests.site_fixtures import key
from tests.small_budget import BUDGET

LISTED = BUDGET | {"cells": [["OPT", "State"], ["LAS", "State"], ["CAT", "Grants"], ["POL", "Grants"]]}


@pytest.fixture
def system(make_system):
    return make_system(LISTED)


def replaced(user, system, contents):
    before = from_rows(system)
    replace_contents(access_to(user, system.pk), contents=loads(json.dumps(contents)))
    return Changes(before, from_rows(system))


def test_elements_lines_and_figures(system, people):
    contents = copy.deepcopy(LISTED)
    departments = contents["dimensions"][0]["elements"]
    departments[1]["name"], departments[2]["parent"] = "Photonics", "CHE"
    departments[5] = {"code": "BIO", "name": "Biology"}
    contents["cells"][3] = ["BIO", "Grants"]
    contents["limits"][7] = {"where": {"department": "BIO"}, "max": 5}
    polymers = key(system, "POL")
    assert replaced(people.admin, system, contents).structure == [
        ("New elements", ["Biology"]),
        ("Deleted elements, with their figures", ["Polymers"]),
        ("Renamed elements", ["Optics → Photonics"]),
        ("Moved elements", ["Lasers"]),
        ("New lines", ["Biology · Grants"]),
        ("Deleted lines", ["Polymers · Grants"]),
    ]
    history = Change.objects.exclude(action__startswith="system.").order_by("pk")
    assert list(history.values_list("action", "subject", "key", "old", "new")) == [
        ("element.renamed", "Photonics", key(system, "OPT"), "Optics", "Photonics"),
        ("element.moved", "Lasers", "", "Physics", "Chemistry"),
        ("element.added", "Biology", key(system, "BIO"), "", ""),
        ("element.deleted", "Polymers", "", "", ""),
        ("figure.changed", "Polymers", polymers, "35", ""),
        ("figure.changed", "Biology", key(system, "BIO"), "", "5"),
    ]


def test_another_order_alone(system, people):
    contents = copy.deepcopy(LISTED)
    assert replaced(people.admin, system, contents).structure == []
    contents["dimensions"][1]["elements"].reverse()
    assert [kind for kind, _subjects in replaced(people.admin, system, contents).structure] == ["Order"]
