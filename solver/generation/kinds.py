"""The kinds of random system: their dimensions, the levels that are bounded, and invented names."""

from dataclasses import dataclass

from solver.model.system import Side


@dataclass(frozen=True)
class Axis:
    name: str
    size: int
    """Leaves in a full system of 100,000 cells."""
    words: tuple[str, ...]
    form: str = "{}"
    growth: float = 0.25
    """The size goes with this power of the number of cells."""


@dataclass(frozen=True)
class Kind:
    title: str
    unit: str
    decimals: int
    sense: Side
    criterion: str
    axes: tuple[Axis, ...]
    """The first is the hierarchy."""
    branches: Axis
    """Names for the inner elements of the hierarchy."""
    bounded: tuple[tuple[int, ...], ...]
    """The sets of axes that have limits, besides each element of the hierarchy and each cell."""
    amounts: tuple[int, int]
    """The range of a cell's amount, in whole units."""
    values: tuple[int, int]
    """The range of a cell's value, in hundredths."""
    depth: int = 1


def _words(text: str) -> tuple[str, ...]:
    return tuple(text.split(", "))


_FIELDS = _words(
    "Physics, Chemistry, Biology, Materials, Computing, Earth sciences, Engineering, Mathematics"
)
_TOPICS = _words(
    "Optics, Lasers, Plasma, Acoustics, Catalysis, Polymers, Genomics, Imaging, Ceramics, Alloys, Robotics, "
    "Sensors, Climate, Seismology, Cryogenics, Photonics, Spectroscopy, Fluids, Metrology, Statistics"
)
_FUNDS = _words("State, Research, Industry, Regional, Endowment, Equipment, Innovation, Partnership")
_CATEGORIES = _words("Salaries, Equipment, Materials, Travel, Services, Training, Premises, Publishing")
_PLACES = _words(
    "Northgate, Riverside, Hillcrest, Eastfield, Lakeview, Westbrook, Southport, Oakridge, Stonebridge, "
    "Fairhaven, Millbank, Pinewood, Highmoor, Greenvale, Redcliff, Ashford"
)
_REGIONS = _words("North, South, East, West, Central, Coastal, Upland, Valley")
_PRODUCTS = _words(
    "Pumps, Valves, Gearboxes, Bearings, Shafts, Housings, Couplings, Turbines, Filters, Seals"
)
_TRADES = _words("Marine, Rail, Mining, Energy, Farming, Aviation, Water, Building")
_NETWORKS = _words("Metro, Civic, Harbour, Campus, Ring, Backbone")
_NUMBERED = ()

KINDS = {
    "institute": Kind(
        "Research institute",
        "EUR",
        2,
        "max",
        "research value",
        (
            Axis("department", 500, _TOPICS, "{} lab", 0.55),
            Axis("fund", 50, _FUNDS, "{} fund", 0.4),
            Axis("category", 4, _CATEGORIES, growth=0.05),
        ),
        Axis("", 0, _FIELDS),
        ((), (0, 1), (1,), (1, 2)),
        (500, 20_000),
        (50, 400),
        depth=2,
    ),
    "factory": Kind(
        "Production schedule",
        "hours",
        0,
        "max",
        "income",
        (
            Axis("order", 50, _NUMBERED, "Order {}", 0.3),
            Axis("plant", 10, _PLACES, "{} plant", 0.3),
            Axis("product", 20, _PRODUCTS, growth=0.32),
            Axis("cycle", 10, _NUMBERED, "Week {}", 0.08),
        ),
        Axis("", 0, _TRADES, "{} customers"),
        ((3,), (1, 3), (0, 1), (0, 1, 2)),
        (10, 200),
        (2_000, 9_000),
    ),
    "transport": Kind(
        "Transport through depots",
        "tonnes",
        0,
        "min",
        "freight",
        (
            Axis("producer", 50, _PLACES, "{} works", 0.301),
            Axis("depot", 40, _PLACES, "{} depot", 0.398),
            Axis("consumer", 50, _PLACES, "{} market", 0.301),
        ),
        Axis("", 0, _REGIONS, "{} region"),
        ((0, 1), (2,), (1, 2)),
        (5, 120),
        (300, 4_000),
    ),
    "network": Kind(
        "Channel capacity",
        "Mbit/s",
        0,
        "max",
        "profit",
        (
            Axis("user", 250, _NUMBERED, "Subscriber {}", 0.45),
            Axis("provider", 10, _NETWORKS, "{} carrier", 0.22),
            Axis("node", 40, _PLACES, "{} exchange", 0.33),
        ),
        Axis("", 0, _REGIONS, "{} district"),
        ((1,), (2,)),
        (10, 400),
        (-100, 900),
    ),
}
