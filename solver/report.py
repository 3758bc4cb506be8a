"""A result as the document that `solve --json` prints. Numbers are exact decimal strings."""

from typing import Any

import numpy as np

from solver.amounts import decimal_text, steps_text
from solver.result import Result


def report(result: Result) -> dict[str, Any]:
    system = result.system
    document: dict[str, Any] = {"status": result.status, "method": result.method, "engine": result.engine}
    if result.message:
        document["message"] = result.message
    if result.objective is not None:
        document["objective"] = decimal_text(result.objective)
        totals = zip(system.criteria, result.criteria_totals, strict=True)
        document["criteria"] = [
            {"name": criterion.name, "total": decimal_text(total)} for criterion, total in totals
        ]
    if result.miss is not None:
        document["miss"] = decimal_text(result.miss)
    if result.gap is not None:
        document["gap"] = decimal_text(result.gap)
    if result.unbounded_cell is not None:
        document["unbounded_cell"] = system.codes_of(system.cells[result.unbounded_cell])
    if result.crossing:
        document["crossing"] = [
            {"where": system.codes_of(result.problem.wheres[row])} for row in result.crossing
        ]
    document["check"] = {"proved": result.check.proved, "statements": list(result.check.statements)}
    if result.amounts is not None:
        funded = np.flatnonzero(result.amounts)
        document["cells"] = [
            {"where": system.codes_of(cell), "amount": steps_text(steps, system.decimals)}
            for cell, steps in zip(
                system.cells[funded].tolist(), result.amounts[funded].tolist(), strict=True
            )
        ]
    return document
