"""The paper's three problems with invented data, and its worked example, as system files."""

from itertools import product
from random import Random
from typing import Any

from planning.site.demo.institute import MONTHS, Document


def _document(name: str, unit: str, sense: str, dimensions: dict[str, Any], **parts: Any) -> Document:
    listed = [{"name": title, "elements": list(elements)} for title, elements in dimensions.items()]
    return {
        "format": 1,
        "name": name,
        "unit": unit,
        "decimals": 0,
        "sense": sense,
        "dimensions": listed,
        **parts,
    }


def factory() -> Document:
    """Section 1.3, with each plant's monthly capacity as a ceiling."""
    random = Random(13)
    plants = {"Foundry": 2600, "Machining": 3400, "Assembly": 3000}
    orders = {
        "Rail fleet": 11000,
        "Wind farm": 9000,
        "Harbour cranes": 7500,
        "Mining pumps": 6000,
        "Spares": 3000,
    }
    products = ("Gearboxes", "Shafts", "Housings", "Couplings")
    months = dict(zip(MONTHS, (20, 20, 22, 21, 19, 21), strict=False))  # Working days.
    limits: list[Document] = [{"where": {"month": month}, "min": 6500} for month in months]
    limits += [{"where": {"order": order}, "min": hours} for order, hours in orders.items()]
    for plant, capacity in plants.items():
        limits += [
            {"where": {"plant": plant, "month": month}, "min": 1500, "max": capacity * days // 20}
            for month, days in months.items()
        ]
        for order, hours in orders.items():
            pair = {"plant": plant, "order": order}
            limits.append({"where": pair, "min": hours // 5})
            limits += [
                {"where": pair | {"product": name}, "max": hours * random.randint(10, 20) // 100}
                for name in products
            ]
    incomes = [
        {"where": {"order": order, "product": name}, "value": random.randint(48, 115)}
        for order, name in product(orders, products)
    ]
    dimensions = {"plant": plants, "order": orders, "product": products, "month": months}
    return _document(
        "Factory schedule",
        "hours",
        "max",
        dimensions,
        limits=limits,
        criteria=[{"name": "income"}],
        costs=incomes,
    )


def transport() -> Document:
    """Section 1.1."""
    random = Random(11)
    mills = {"Upland mill": 900, "River mill": 1300, "Coast mill": 800}
    depots = ("North depot", "Central depot", "South depot")
    towns = {"Ashford": 520, "Brookvale": 610, "Cliffside": 380, "Dunmere": 700, "Eastwick": 440}
    limits: list[Document] = [{"where": {"mill": mill}, "max": most} for mill, most in mills.items()]
    limits += [{"where": {"town": town}, "min": need} for town, need in towns.items()]
    legs = [({"mill": mill, "depot": depot}, 35, 60) for mill, depot in product(mills, depots)]
    legs += [({"depot": depot, "town": town}, 25, 45) for depot, town in product(depots, towns)]
    limits += [{"where": leg, "max": 10 * random.randint(least, most)} for leg, least, most in legs]
    costs = [{"where": leg, "value": random.randint(40, 190) / 10} for leg, _least, _most in legs]
    dimensions = {"mill": mills, "depot": depots, "town": towns}
    return _document(
        "Flour deliveries",
        "tonnes",
        "min",
        dimensions,
        limits=limits,
        criteria=[{"name": "freight"}],
        costs=costs,
    )


def provider() -> Document:
    """Section 1.2. Providers, nodes and users all cross, so it is no flow."""
    random = Random(12)
    # The minimum, the ceiling, and the income or cost per unit.
    parties = {
        "provider": {
            "City fibre": (500, 4000, -1.1),
            "Metro link": (400, 3000, -0.9),
            "Backbone": (0, 2500, -1.6),
        },
        "node": {"Old town": (300, 3200, -0.3), "Harbour": (300, 2600, -0.2), "Campus": (200, 3000, -0.45)},
        "user": {
            "University": (1200, 3000, 2.4),
            "Hospital": (900, 1600, 3.1),
            "Town hall": (300, 900, 2.2),
            "Business park": (800, 3200, 2.9),
            "Schools": (500, 1400, 1.7),
        },
    }
    limits: list[Document] = []
    costs: list[Document] = []
    for dimension, elements in parties.items():
        for name, (least, most, value) in elements.items():
            limits.append({"where": {dimension: name}, "min": least, "max": most})
            costs.append({"where": {dimension: name}, "value": value})
    for channel in product(*parties.values()):
        limits.append({"where": dict(zip(parties, channel, strict=True)), "max": 50 * random.randint(4, 12)})
    return _document(
        "City network capacity",
        "Mbit/s",
        "max",
        parties,
        limits=limits,
        criteria=[{"name": "profit"}],
        costs=costs,
    )


def worked_example() -> Document:
    """Section 5, whose optimum is 144."""
    sums = {"-1": (14, 24), "-2": (17, 25), "1-": (19, 26), "2-": (18, 20)}
    sums |= {"11": (9, 15), "12": (13, 18), "21": (9, 13), "22": (10, 14)}
    cells = ["".join(cell) for cell in product("12", "12", "123")]
    least = (1, 0, 2, 3, 4, 4, 4, 0, 2, 6, 0, 0)
    most = (5, 3, 8, 9, 7, 9, 8, 5, 7, 7, 5, 4)
    values = (8, 4, -1, 2, 3, 6, -5, 7, 1, -3, 1, 9)
    bounds = sums | dict(zip(cells, zip(least, most, strict=True), strict=True))

    def where(indexes: str) -> dict[str, str]:
        return {name: index for name, index in zip("ijk", indexes, strict=False) if index != "-"}

    counts = {"i": "12", "j": "12", "k": "123"}
    return _document(
        "The paper’s worked example",
        "units",
        "max",
        {
            name: [{"code": code, "name": f"{name} = {code}"} for code in codes]
            for name, codes in counts.items()
        },
        limits=[
            {"where": where(indexes), "min": low, "max": high} for indexes, (low, high) in bounds.items()
        ],
        costs=[{"where": where(cell), "value": value} for cell, value in zip(cells, values, strict=True)],
    )
