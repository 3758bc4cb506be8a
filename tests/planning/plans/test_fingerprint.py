import copy
import json
import random
import struct
from dataclasses import replace
from hashlib import sha256

import numpy as np
import pytest

import solver
from planning.plans.fingerprint import fingerprint
from solver.formats.system_file import loads

FILE = {
    "format": 1,
    "unit": "€",
    "sense": "max",
    "dimensions": [
        {"name": "unit", "elements": ["Z", {"code": "B", "name": "Бета", "parent": "Z"}, "A"]},
        {"name": "fund", "elements": ["State", "Grants"]},
    ],
    "cells": [["B", "State"], ["A", "State"], ["B", "Grants"]],
    "limits": [
        {"where": {"unit": "Z"}, "max": 10.5, "target": 12, "priority": 2},
        {"where": {}, "min": -1, "max": 20},
    ],
    "criteria": [{"name": "use", "weight": 1.5}, {"name": "risk", "weight": -1}],
    "costs": [
        {"where": {"fund": "State"}, "value": 0.25, "criterion": "risk"},
        {"where": {"unit": "A"}, "steps": [{"up_to": 3, "value": 5}, {"value": 2}], "criterion": "use"},
    ],
}
AMOUNTS = {("B", "State"): 700, ("A", "State"): 950, ("B", "Grants"): 0}


def result_with(file, amounts=AMOUNTS):
    system = loads(json.dumps(file))
    wheres = map(system.codes_of, system.cells)
    steps = np.array([amounts[where["unit"], where["fund"]] for where in wheres])
    return solver.Result(system, "optimal", "flow", "any", steps)


def test_it_is_what_its_definition_says():
    header = (
        '{"criteria":[["risk","-1"],["use","1.5"]],"decimals":2,"dimensions":['
        '["fund",[["Grants","Grants",null],["State","State",null]]],'
        '["unit",[["A","A",null],["B","\\u0411\\u0435\\u0442\\u0430","Z"],["Z","Z",null]]]],'
        '"goal":"value","priorities":["1","2"],"sense":"max","unit":"\\u20ac",'
        '"values":["0.25","5 up to 3; 2"]}'
    )
    none = -(2**63)
    cells = [3, *(0, 1, 0), *(1, 0, 950), *(1, 1, 700)]
    limits = [2, *(-1, -1, -100, 2000, none, 0), *(-1, 2, none, 1050, 1200, 1)]
    costs = [2, *(-1, 0, 1, 1), *(1, -1, 0, 0)]
    tables = b"".join(struct.pack(">q", number) for number in cells + limits + costs)
    assert fingerprint(result_with(FILE)) == sha256(header.encode() + tables).hexdigest()


@pytest.mark.parametrize("seed", range(8))
def test_no_order_matters(seed):
    file, shuffle = copy.deepcopy(FILE), random.Random(seed).shuffle
    if seed % 2:
        file["dimensions"].reverse()
        file["cells"] = [cell[::-1] for cell in file["cells"]]
    for rows in (
        *(file[part] for part in ("cells", "limits", "criteria", "costs")),
        *(dimension["elements"] for dimension in file["dimensions"]),
    ):
        shuffle(rows)
    assert fingerprint(result_with(file)) == fingerprint(result_with(FILE))


def test_neither_primary_keys_nor_cleared_limits_matter():
    result = result_with(FILE)
    dimensions = tuple(replace(each, ids=np.arange(len(each)) + 50) for each in result.system.dimensions)
    system = replace(result.system, dimensions=dimensions).with_limits({(2, 0): {"max": 5, "priority": 7}})
    cleared = system.with_limits({(2, 0): {"max": None, "priority": None}})
    assert fingerprint(replace(result, system=cleared)) == fingerprint(result)
    assert fingerprint(replace(result, system=system)) != fingerprint(result)


def test_every_figure_and_name_matters():
    text = json.dumps(FILE, ensure_ascii=False)
    edits = [("10.5", "10.51"), ("12", "13"), ("0.25", "0.26"), ("1.5", "2"), ("Бета", "Beta"), ("€", "$")]
    results = [result_with(json.loads(text.replace(*edit))) for edit in edits]
    results += [result_with(FILE), result_with(FILE, AMOUNTS | {("B", "State"): 950, ("A", "State"): 700})]
    assert len(set(map(fingerprint, results))) == len(results)


def test_a_system_needs_no_limit_or_cost():
    bare = {part: FILE[part] for part in ("format", "dimensions", "cells")}
    assert len(fingerprint(result_with(bare))) == 64
