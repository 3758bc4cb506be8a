"""The town of docs/modelling.md, step by step. The shares are worked out by hand on that page."""

import json

import pytest

import solver
from solver.formats.system_file import loads
from tests.town import LINES, PROTECTED, TOWN

GRANTS = {"where": {"Fund": "Grants"}, "max": 120_000}
NOTHING_ELSE = [
    {"where": {"Department": code, "Fund": "Grants" if fund == "General" else "General"}, "target": 0}
    for code, (fund, _asked) in LINES.items()
]


@pytest.mark.parametrize(
    ("limits", "rules", "expected"),
    [
        ([], [], [368_000, 92_000, 184_000, 92_000, 138_000, 46_000]),
        ([GRANTS], [], [376_471, 80_000, 188_235, 94_118, 141_176, 40_000]),
        ([GRANTS], [{"name": "Library", **PROTECTED}], [371_429, 70_000, 185_714, 92_857, 150_000, 50_000]),
    ],
)
def test_the_towns_budget(limits, rules, expected):
    document = {key: TOWN[key] for key in ("goal", "dimensions")}
    document |= {"limits": [*TOWN["limits"], *NOTHING_ELSE, *limits], "rules": rules}
    amounts = solver.solve(loads(json.dumps(document))).amounts.tolist()
    assert [round(steps / 100) for steps in amounts if steps] == expected
