"""A plan's flows as a Sankey diagram."""

from collections import Counter
from collections.abc import Callable
from itertools import cycle

from django.utils.text import Truncator
from django.utils.translation import gettext as _

from planning.common.numbers import format_amount, format_number
from planning.common.snapshot import Snapshot
from planning.plans.charts.base import INK, MUTED, SERIES, chart, text
from planning.plans.showing.flows import Flows, Link, Node
from planning.plans.showing.lines import Line
from solver.model.amounts import from_steps

_PAD = 18
_TOP, _BOTTOM = 30, 12
_LARGE = 10_000
_SLATE = "#51606f"
_HOVER = "%{customdata[1]}<extra></extra>"


def sankey(flows: Flows, snapshot: Snapshot, address: Callable[[Node], str], least_height: int) -> str:
    """Empty where nothing flows. `address` gives the page that a click on a node leads to."""
    links = [link for link in flows.links if link.positive]
    if not links:
        return ""
    sizes = _sizes(links)
    columns = [[node for node in stage.nodes if node in sizes] for stage in flows.stages]
    nodes = [node for column in columns for node in column]
    position = {node: index for index, node in enumerate(nodes)}
    height = max(least_height, 44 * max(map(len, columns)) + _TOP + _BOTTOM)
    colours = _colours(columns, links)
    # The last gap holds two stages' labels, so it is twice as wide. Plotly takes a position of 0 for none.
    across = [*(max(stage / len(columns), 0.001) for stage in range(len(columns) - 1)), 0.999]

    def hover(label: str, amount: int, line: Line | None) -> str:
        figure = text(f"{format_amount(amount, snapshot.decimals)} {snapshot.unit}")
        mark = f"<br>{line.mark.symbol} {line.mark.text}" if line and line.mark else ""
        return f"{text(label)}<br><b>{figure}</b>{mark}"

    trace = {
        "type": "sankey",
        "arrangement": "fixed",
        "textfont": {"color": INK, "size": 12, "shadow": "0 0 3px white, 0 0 3px white"},
        "node": {
            "label": [_label(node, snapshot.decimals) for node in nodes],
            "color": [colours.get(node, _SLATE if node.line else MUTED) for node in nodes],
            "customdata": [[address(node), hover(node.label, node.amount, node.line)] for node in nodes],
            "hovertemplate": _HOVER,
            "x": [across[node.stage] for node in nodes],
            "y": _middles(columns, sizes, height - _TOP - _BOTTOM),
            "pad": _PAD,
            "thickness": 14,
            "line": {"width": 0},
        },
        "link": {
            "sort": "input",
            "source": [position[link.source] for link in links],
            "target": [position[link.target] for link in links],
            "value": [link.positive for link in links],
            "color": [_faded(colours.get(link.source) or colours.get(link.target, MUTED)) for link in links],
            "customdata": [
                ["", hover(f"{link.source.label} → {link.target.label}", link.amount, link.line)]
                for link in links
            ],
            "hovertemplate": _HOVER,
        },
    }
    is_tree = flows.stages[0].axis == flows.stages[1].axis
    titles = (
        [] if is_tree else [_title(stage.title, x) for stage, x in zip(flows.stages, across, strict=True)]
    )
    margin = {"l": 10, "r": 10, "t": _TOP, "b": _BOTTOM}
    meta = {"labelShare": 1 / len(columns)}
    return chart([trace], {"height": height, "margin": margin, "annotations": titles, "meta": meta})


def _label(node: Node, decimals: int) -> str:
    """The page shortens the name to the room that it has. The exact figure shows on hovering."""
    amount = from_steps(node.amount, decimals)
    if abs(amount) >= 10**9:
        figure = _("%(billions)s bn") % {"billions": format_number(amount / 10**9, 2)}
    elif abs(amount) >= 10**7:
        figure = _("%(millions)s m") % {"millions": format_number(amount / 10**6, 1)}
    else:
        figure = format_number(amount, 0 if abs(amount) >= _LARGE else decimals)
    name = text(Truncator(node.label).chars(60))
    mark = node.line.mark.symbol if node.line and node.line.mark else ""
    # The wide space keeps a name that ends in a digit apart from its figure.
    return f"<b>{name}</b>\N{EN SPACE} {figure} {mark}".rstrip()


def _title(title: str, x: float) -> dict[str, object]:
    anchor = "left" if x < 0.01 else "right" if x > 0.99 else "center"
    look = {"showarrow": False, "font": {"size": 11, "color": _SLATE}, "yanchor": "bottom", "yshift": 6}
    return {
        "text": text(title.upper()),
        "x": x,
        "y": 1,
        "xanchor": anchor,
        "xref": "paper",
        "yref": "paper",
        **look,
    }


def _sizes(links: list[Link]) -> Counter[Node]:
    leaving: Counter[Node] = Counter()
    arriving: Counter[Node] = Counter()
    for link in links:
        leaving[link.source] += link.positive
        arriving[link.target] += link.positive
    return leaving | arriving


def _colours(columns: list[list[Node]], links: list[Link]) -> dict[Node, str]:
    """One stage is coloured, with the bands on both sides of it, so that the eye can follow them through."""
    lead = 1 if len(columns) > 2 or len(columns[0]) == 1 else 0
    colours = dict(zip((node for node in columns[lead] if node.line), cycle(SERIES), strict=False))
    feeders = Counter(link.target for link in links)
    for link in links:
        if link.source in colours and feeders[link.target] == 1:
            colours[link.target] = colours[link.source]
    return colours


def _middles(columns: list[list[Node]], sizes: Counter[Node], height: int) -> list[float]:
    """Keeps each stage in its own order, at the scale that Plotly will choose."""
    totals = [sum(sizes[node] for node in column) for column in columns]
    scale = min(
        (height - _PAD * (len(column) - 1)) / total
        for column, total in zip(columns, totals, strict=True)
        if total
    )
    middles = []
    for column, total in zip(columns, totals, strict=True):
        top = (height - total * scale - _PAD * (len(column) - 1)) / 2
        for node in column:
            middles.append(max((top + sizes[node] * scale / 2) / height, 0.001))
            top += sizes[node] * scale + _PAD
    return middles


def _faded(colour: str) -> str:
    red, green, blue = bytes.fromhex(colour[1:])
    return f"rgba({red},{green},{blue},0.27)"
