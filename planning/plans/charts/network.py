"""A small system's network: the source's tree on the left, the sink's on the right, the cells between."""

from collections import Counter
from typing import Any

from django.utils.text import Truncator
from django.utils.translation import gettext as _

from planning.common.numbers import format_number
from planning.plans.charts.base import ACCENT, WARNING, chart, text
from solver.presentation.description import Arc, Description, Node

Point = tuple[float, float]
_IDLE = "#c3ccd6"
_MOST_LABELLED = 40
_CURVE = [step / 12 for step in range(13)]


def network(description: Description) -> str:
    nodes, arcs = (
        description.nodes,
        [arc for arc in description.arcs if {arc.tail, arc.head} != {0, 1} or arc.is_cell],
    )
    places, rows = _places(nodes, arcs)
    repeats: Counter[tuple[int, int]] = Counter()
    paths = []
    for arc in arcs:
        paths.append(_path(places[arc.tail], places[arc.head], repeats[arc.tail, arc.head]))
        repeats[arc.tail, arc.head] += 1
    used = [path for arc, path in zip(arcs, paths, strict=True) if arc.flow]
    idle = [path for arc, path in zip(arcs, paths, strict=True) if not arc.flow]
    labelled = len(used) <= _MOST_LABELLED
    flows = {
        **_points([path[3] for path in paths]),
        "mode": "text",
        "text": [f"<b>{format_number(arc.flow)}</b>" if arc.flow and labelled else "" for arc in arcs],
        "textfont": {"size": 11, "color": ACCENT, "shadow": "0 0 3px white, 0 0 3px white, 0 0 3px white"},
        "hovertext": [_about(arc) for arc in arcs],
    }
    dots = {
        **_points(places),
        "mode": "markers+text",
        "text": [text(Truncator(node.label).chars(26)) for node in nodes],
        "textposition": "top center",
        "textfont": {"size": 11, "shadow": "0 0 3px white, 0 0 3px white"},
        "hovertext": [text(node.label) for node in nodes],
        "marker": {
            "size": 11,
            "color": [ACCENT if node.family == 1 else WARNING for node in nodes],
            "symbol": ["circle" if node.family == 1 else "square" for node in nodes],
        },
    }
    traces = [
        _strokes(idle, _("Carries nothing"), {"color": _IDLE, "width": 1, "dash": "dot"}),
        _strokes(used, _("Carries flow"), {"color": "rgba(15,95,107,0.55)", "width": 1.6}),
        flows,
        dots,
    ]
    hidden = {"visible": False}
    return chart(
        traces, {"height": max(340, 38 * rows + 60), "xaxis": hidden, "yaxis": hidden, "hovermode": "closest"}
    )


def _places(nodes: tuple[Node, ...], arcs: list[Arc]) -> tuple[list[Point], int]:
    """Each tree's ends are spaced evenly, with a parent midway along its children."""
    children: list[list[int]] = [[] for _node in nodes]
    for arc in arcs:
        if not arc.is_cell:
            parent, child = sorted((arc.tail, arc.head), key=lambda node: nodes[node].depth)
            children[parent].append(child)
    heights = [0.0] * len(nodes)

    def place(node: int, ends: list[int]) -> None:
        for child in children[node]:
            place(child, ends)
        if children[node]:
            heights[node] = sum(heights[child] for child in children[node]) / len(children[node])
        else:
            heights[node] = len(ends) + 0.5
            ends.append(node)

    ends: dict[int, list[int]] = {1: [], 2: []}
    for root in (0, 1):
        place(root, ends[nodes[root].family])
    width = sum(max(node.depth for node in nodes if node.family == family) for family in ends) + 2
    places = [
        (node.depth if node.family == 1 else width - node.depth, -height / len(ends[node.family]))
        for node, height in zip(nodes, heights, strict=True)
    ]
    return list(places), max(map(len, ends.values()))


def _path(start: Point, end: Point, repeat: int) -> list[Point]:
    """Arcs between the same two nodes bow to alternate sides."""
    bow = 0.16 * ((repeat + 1) // 2) * (-1) ** repeat
    return [
        (
            start[0] + (end[0] - start[0]) * part,
            start[1] + (end[1] - start[1]) * part + bow * part * (1 - part),
        )
        for part in _CURVE
    ]


def _points(points: list[Point]) -> dict[str, Any]:
    across, up = zip(*points, strict=True) if points else ((), ())
    return {
        "type": "scatter",
        "x": across,
        "y": up,
        "hoverinfo": "text",
        "showlegend": False,
        "cliponaxis": False,
    }


def _strokes(paths: list[list[Point]], name: str, line: dict[str, Any]) -> dict[str, Any]:
    points = [point for path in paths for point in (*path, (None, None))]
    across, up = ([point[axis] for point in points] for axis in (0, 1))
    return {
        "type": "scatter",
        "mode": "lines",
        "x": across,
        "y": up,
        "name": name,
        "line": line,
        "hoverinfo": "skip",
    }


def _about(arc: Arc) -> str:
    figures = ((_("Minimum"), arc.lower), (_("Flow"), arc.flow), (_("Ceiling"), arc.upper))
    stated = [f"{name} {format_number(value)}" for name, value in figures if value is not None]
    return f"<b>{text(arc.label)}</b><br>{' · '.join(stated)}"
