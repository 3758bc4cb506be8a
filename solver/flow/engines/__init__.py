"""The engines by name. Each module is imported only when it is used."""

from importlib import import_module

from solver.errors import InputError
from solver.flow.engines.interface import Engine

DEFAULT = "lemon"
HIGHS = "highs"

ENGINES = {
    DEFAULT: "LEMON's network simplex or cost scaling, chosen by the network's shape",
    HIGHS: "HiGHS, as a linear program and, where that is fractional, in whole steps",
    "labelling": "Maximum flow by labelling, then cancelling negative cycles",
    "layered": "Maximum flow on the layered network, then cancelling negative cycles",
    "shortest-paths": "Shortest augmenting paths",
    "network-simplex": "The network simplex of networkx",
}
FLOW_ENGINES = tuple(name for name in ENGINES if name != HIGHS)


def check_engine(name: str) -> None:
    if name not in ENGINES:
        raise InputError(f'unknown engine "{name}": choose from {", ".join(ENGINES)}')


def flow_engine(name: str) -> Engine:
    return import_module(f"solver.flow.engines.{name.replace('-', '_')}").solve
