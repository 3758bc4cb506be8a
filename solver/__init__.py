"""Exact, optimal sharing of a resource over hierarchies.

The examples in this package read the file `budget.json`, in which three teams ask for 1,000 and there is 900:

    {
      "goal": "requests",
      "decimals": 0,
      "dimensions": [{"name": "team", "elements": ["Sales", "Support", "Legal"]}],
      "limits": [
        {"where": {}, "max": 900},
        {"where": {"team": "Sales"}, "target": 600},
        {"where": {"team": "Support"}, "target": 300},
        {"where": {"team": "Legal"}, "target": 100}
      ]
    }

>>> solver.solve(solver.load("budget.json")).amounts.tolist()
[540, 270, 90]
"""

from solver.errors import InputError
from solver.formats.system_file import load
from solver.live import Solver
from solver.model.system import System
from solver.result import Result
from solver.solving import solve

__all__ = ["InputError", "Result", "Solver", "System", "load", "solve"]
