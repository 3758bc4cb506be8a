import copy
import json
import random
import re
from decimal import Decimal

import pytest

import solver
from solver.formats.system_file import dumps, loads
from solver.model import capacity
from solver.model.amounts import ABSENT
from solver.model.system import Tranche
from tests.paths import ROOT
from tests.solver.documents import cost, flat, limit, random_document, system_of

FULL = {
    "format": 1,
    "name": 'Budget "Ü" 2027',
    "unit": "€",
    "decimals": 2,
    "goal": "requests",
    "sense": "max",
    "dimensions": [
        {
            "name": "department",
            "elements": [{"code": "OPT", "name": "Optics", "parent": "Physics"}, "004", "Physics"],
        },
        {"name": "fund", "elements": ["State", "Grants"]},
    ],
    "cells": [["OPT", "State"], ["004", "Grants"]],
    "limits": [
        {"where": {"fund": "State"}, "min": -0.5, "max": "9e5"},
        {"where": {}, "max": None, "target": 0, "priority": 2.5},
    ],
    "criteria": [{"name": "research"}, {"name": "overhead", "weight": -0.5}],
    "costs": [
        {"where": {"department": "OPT"}, "value": 0.1, "criterion": "overhead"},
        {"where": {}, "steps": [{"up_to": 100, "value": 5}, {"value": 2}]},
    ],
}


def test_every_key_is_read():
    system = system_of(FULL)
    assert system.dimensions[0].codes == ("004", "Physics", "OPT")
    assert system.cells.tolist() == [[2, 0], [0, 1]]
    limits = system.limits
    assert (limits.min.tolist(), limits.max.tolist(), limits.target.tolist()) == (
        [-50, ABSENT],
        [90_000_000, ABSENT],
        [ABSENT, 0],
    )
    assert (limits.priority[0], limits.priority[1]) == (1, Decimal("2.5"))
    assert (system.costs.value[0], system.costs.criterion.tolist()) == (Decimal("0.1"), [1, 0])
    assert system.costs.tranches == {1: (Tranche(10_000, Decimal(5)), Tranche(None, Decimal(2)))}


def test_what_is_written_says_the_same():
    written = json.loads(dumps(system_of(FULL)))
    assert written["limits"] == [
        {"where": {"fund": "State"}, "min": -0.5, "max": 900000},
        {"where": {}, "target": 0, "priority": 2.5},
    ]
    assert written["costs"] == [FULL["costs"][0], FULL["costs"][1] | {"criterion": "research"}]
    assert all(written[key] == FULL[key] for key in ("name", "unit", "goal", "sense", "cells"))


@pytest.mark.parametrize("seed", range(10))
def test_a_written_system_solves_alike(seed):
    system = system_of(random_document(seed))
    again = loads(dumps(system))
    assert dumps(again) == dumps(system)
    assert solver.solve(again).objective == solver.solve(system).objective


def test_empty_limits_are_not_written():
    assert json.loads(dumps(system_of({"dimensions": flat(a="x"), "limits": [limit(a="x")]})))["limits"] == []


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-16-le", "utf-32"])
def test_any_unicode_encoding_is_read(encoding):
    text = json.dumps(FULL, ensure_ascii=False, indent=1).replace("\n", "\r\n")
    assert dumps(loads(text.encode(encoding))) == dumps(system_of(FULL))


def with_limit(text):
    return '{"dimensions": [{"name": "a", "elements": ["x"]}], "limits": [{"where": {}}, ' + text + "]}"


BAD_TEXT = {
    "the file is empty": " \n",
    "line 2: the text is not UTF-8": '{\n"name": "Café"}'.encode("cp1252"),
    "spreadsheet": b"PK\x03\x04",
    "remove the comma": '{"dimensions": [],}',
    "comments are not allowed": '{// note\n"dimensions": []}',
    "line 1, column 17: not JSON: the file ends too soon": '{"dimensions": [',
    "far deeper": "[" * 100_000,
    "the file: expected an object, found a list": "[]",
    'limits[1]: the key "max" appears twice': with_limit('{"where": {"a": "x"}, "max": 1, "max": 2}'),
    'limits[1].where: the key "a" appears twice': with_limit('{"where": {"a": "x", "a": "x"}}'),
    "limits[1].max: NaN is not a number": with_limit('{"where": {"a": "x"}, "max": NaN}'),
    "limits[1].max: -Infinity is not a number": with_limit('{"where": {"a": "x"}, "max": -Infinity}'),
    "limits[1].max: 1E+999999 is too large": with_limit('{"where": {"a": "x"}, "max": 1e999999}'),
    "is finer than the smallest step": with_limit('{"where": {"a": "x"}, "max": 1e-999999999}'),
    "is out of range": with_limit('{"where": {"a": "x"}, "max": 1e99999999999999999999999}'),
    "has too many digits": with_limit('{"where": {"a": "x"}, "max": ' + "9" * 9000 + "}"),
}

BAD_FIELDS = {
    'the file: unknown key "limit"; the nearest is "limits"': {"limit": []},
    'limits[0]: unknown key "maximum"; the nearest is "max"': {"limits": [{"where": {}, "maximum": 1}]},
    'limits[0]: "where" is missing': {"limits": [{"max": 1}]},
    'limits[0].where: unknown dimension "Fund"; the nearest is "fund"': {"limits": [limit(Fund="State")]},
    'limits[0].where: unknown fund code "Grant"; the nearest is "Grants"': {"limits": [limit(fund="Grant")]},
    "limits[0].where: expected text, found -1": {"limits": [limit(fund=-1)]},
    "limits[2].where: the same as in limits[0]": {"limits": [limit(), limit(fund="State"), limit()]},
    "limits[0].min: expected a number, found true": {"limits": [limit(True)]},
    'limits[0].min: "1,234" is not a number': {"limits": [limit("1,234")]},
    'limits[0].min: "1_0" is not a number': {"limits": [limit("1_0")]},
    "limits[0].max: 0.005 is finer than the smallest step, 0.01": {"limits": [limit(high=0.005)]},
    "limits[0].priority: a priority is above 0": {"limits": [{"where": {}, "priority": 0}]},
    "limits: expected a list, found an object": {"limits": {}},
    "format: this version reads format 1, not 2": {"format": 2, "novelty": 1},
    "decimals: expected a whole number from 0 to 6, found 7": {"decimals": 7},
    'sense: expected "min" or "max", found "maximise"': {"sense": "maximise"},
    "name: the text holds a NUL": {"name": "a\0"},
    "name: the text holds half of a surrogate pair": {"name": "\ud800"},
    "name: the text is 501 characters long": {"name": "x" * 501},
    'dimensions[0].elements[1]: dimensions[0].elements[0] has the code "x" too': {"dimensions": flat(a="xx")},
    "dimensions[0].elements[0]: expected text, found 2027: put it in quotes": {"dimensions": flat(a=[2027])},
    'dimensions[0].elements[0].parent: unknown code "y"': {
        "dimensions": flat(a=[{"code": "x", "parent": "y"}])
    },
    "run in a circle": {"dimensions": flat(a=[{"code": "x", "parent": "x"}])},
    'dimensions[1]: dimensions[0] has the name "a" too': {"dimensions": flat(a="x") * 2},
    "cells[0]: expected a list of 2 codes": {"cells": [["OPT"]]},
    'cells[0][0]: "Physics" has elements under it': {"cells": [["Physics", "State"]]},
    "cells[1]: the same cell as cells[0]": {"cells": [["OPT", "State"]] * 2},
    'costs[0]: give either "value" or "steps"': {"costs": [{"where": {}}]},
    'costs[0].criterion: unknown criterion "reserch"': {"costs": [cost(1) | {"criterion": "reserch"}]},
    "costs[0].value: 1e+30 is too large": {"costs": [cost(1e30)]},
    "costs[0].value: 1e-41 has too many decimals": {"costs": [cost(1e-41)]},
    "costs[0].steps: returns must diminish, but 2 follows 1": {
        "costs": [{"where": {}, "steps": [{"up_to": 1, "value": 1}, {"value": 2}]}]
    },
    "costs[1].steps: costs must rise, but 2 follows 5": {"sense": "min"},
    "costs[0].steps: the last tranche has no end": {
        "costs": [{"where": {}, "steps": [{"up_to": 1, "value": 1}]}]
    },
    "dimensions: 13 entries are too many": {"dimensions": flat(**dict.fromkeys("abcdefghijklm", "x"))},
    "makes 1,000,000,000,000 lines": {
        "dimensions": flat(**dict.fromkeys("abcdefghijkl", "0123456789")),
        "cells": None,
    },
    'the hierarchy "a" is too deep': {
        "dimensions": flat(a=["x", *({"code": "x" * (n + 1), "parent": "x" * n} for n in range(1, 21))])
    },
}


@pytest.mark.parametrize("cause", [*BAD_TEXT, *BAD_FIELDS])
def test_an_error_names_the_place_and_the_cause(cause):
    with pytest.raises(solver.InputError, match=re.escape(cause)):
        loads(BAD_TEXT[cause] if cause in BAD_TEXT else json.dumps(FULL | BAD_FIELDS[cause]))


@pytest.mark.slow
def test_no_wrong_value_anywhere_gives_another_kind_of_error():
    rng, refused = random.Random(0), 0
    for _ in range(1_500):
        holder = document = copy.deepcopy(FULL)
        while True:
            key = rng.choice(list(holder) if isinstance(holder, dict) else range(len(holder)))
            if not holder[key] or not isinstance(holder[key], dict | list) or rng.random() < 0.25:
                break
            holder = holder[key]
        holder[key] = rng.choice(
            [None, True, [], {}, [[]], {"x": {}}, "", "x", "\udfff", -1, 0.5, 1e300, "0e999999999"]
        )
        try:
            dumps(system_of(document)).encode()
        except solver.InputError as error:
            refused += bool(str(error).encode())
    assert refused > 1_000


def test_a_missing_or_oversized_file_is_refused(tmp_path, monkeypatch):
    with pytest.raises(solver.InputError, match="cannot read"):
        solver.load(tmp_path / "absent.json")
    (tmp_path / "large.json").write_text(json.dumps(FULL))
    monkeypatch.setattr(capacity, "MAX_FILE_BYTES", 100)
    with pytest.raises(solver.InputError, match="too large"):
        solver.load(tmp_path / "large.json")


def test_the_example_in_the_docs():
    page = (ROOT / "docs" / "system-file.md").read_text(encoding="utf-8")
    live = solver.Solver(loads(page.split("```json")[1].split("```")[0]))
    assert live.solve().objective == 615_000
    live.set_limit({"fund": "Core"}, max=550_000)
    assert live.solve().objective == 665_000
