"""The document of `solver.report` as text for a terminal."""

from collections.abc import Iterator, Sequence
from decimal import Decimal
from typing import Any

from solver.system import System

_HEADLINES = {
    "optimal": "Optimal plan",
    "feasible": "A plan, not proved to be the best",
    "infeasible": "No plan: the limits conflict",
    "unbounded": "No best plan",
    "stopped": "Stopped without an answer",
}


def as_text(system: System, document: dict[str, Any]) -> str:
    sections = [list(_summary(system, document)), document["check"]["statements"]]
    if document.get("cells"):
        heading = [*(dimension.name for dimension in system.dimensions), system.unit or "amount"]
        rows = [
            [*cell["where"].values(), f"{Decimal(cell['amount']):,.{system.decimals}f}"]
            for cell in document["cells"]
        ]
        sections.append(table([heading, *rows]))
    return "\n\n".join("\n".join(map(printable, lines)) for lines in sections if lines)


def table(rows: Sequence[Sequence[str]], figures: int = 1) -> list[str]:
    """Aligned columns; the last `figures` of them to the right."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    sides = [str.ljust] * (len(widths) - figures) + [str.rjust] * figures
    layout = list(zip(sides, widths, strict=True))
    return [
        "  ".join(side(text, width) for text, (side, width) in zip(row, layout, strict=True)) for row in rows
    ]


def printable(line: str) -> str:
    """Names come from a file, and must not steer the terminal."""
    return line if line.isprintable() else "".join(c if c.isprintable() else " " for c in line)


def _summary(system: System, document: dict[str, Any]) -> Iterator[str]:
    if system.name:
        yield system.name
    yield f"{_HEADLINES[document['status']]} (method {document['method']}, engine {document['engine']})"
    if "miss" in document:
        yield f"Weighted miss of the requests: {Decimal(document['miss']):,f}"
    if "objective" in document:
        yield f"Objective ({system.sense}): {Decimal(document['objective']):,f}"
        for criterion in document["criteria"] if len(system.criteria) > 1 else ():
            yield f"  {criterion['name']}: {Decimal(criterion['total']):,f}"
    if "message" in document:
        yield document["message"]
