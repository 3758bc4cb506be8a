"""A research institute's two budgets, as system files."""

from random import Random
from typing import Any

Document = dict[str, Any]

# Each laboratory's code, name, yearly need in thousands, and research value and industry impact per euro.
DEPARTMENTS = {
    ("PHY", "Physics"): [
        ("OPT", "Optics", 1240, 1.62, 0.6),
        ("LAS", "Lasers", 1080, 1.48, 1.0),
        ("PLA", "Plasma physics", 860, 1.21, 0.3),
        ("CRY", "Cryogenics", 640, 1.14, 0.7),
        ("QUA", "Quantum devices", 1420, 1.85, 0.2),
    ],
    ("CHE", "Chemistry"): [
        ("CAT", "Catalysis", 980, 1.55, 0.9),
        ("POL", "Polymers", 820, 1.27, 1.3),
        ("ELC", "Electrochemistry", 910, 1.66, 0.8),
        ("ANA", "Analytical chemistry", 560, 1.09, 1.1),
    ],
    ("LIF", "Life sciences"): [
        ("GEN", "Genomics", 1310, 1.74, 0.3),
        ("MIC", "Microbiology", 740, 1.31, 0.8),
        ("NEU", "Neuroscience", 1020, 1.44, 0.2),
        ("BIM", "Bioimaging", 610, 1.18, 0.7),
    ],
    ("MAT", "Materials"): [
        ("CER", "Ceramics", 580, 1.06, 1.4),
        ("ALL", "Alloys", 720, 1.24, 1.2),
        ("FIL", "Thin films", 880, 1.51, 0.6),
        ("COM", "Composites", 660, 1.35, 1.1),
    ],
    ("CMP", "Computing"): [
        ("SIM", "Simulation", 790, 1.39, 0.5),
        ("DAT", "Data science", 850, 1.58, 0.7),
        ("HPC", "Computing centre", 940, 1.12, 0.4),
    ],
    ("PIL", "Pilot plant"): [
        ("SYN", "Synthesis line", 1150, 1.16, 1.3),
        ("WOR", "Machine shop", 540, 0.92, 1.0),
        ("TES", "Test stands", 690, 1.03, 1.5),
    ],
}
# Each category's share of a laboratory's need, the part of that already committed, and its added value.
CATEGORIES = {
    "Salaries": (0.46, 0.80, 0.10),
    "Equipment": (0.20, 0.40, 0.05),
    "Consumables": (0.13, 0.60, 0),
    "Services": (0.09, 0.60, -0.05),
    "Premises": (0.08, 1, 0),
    "Travel": (0.04, 0.60, -0.10),
}
# Each fund's ceiling, its overhead per euro, and what it may not pay for.
FUNDS = {
    "State core funding": (8_200_000, 0.02, ()),
    "National grants": (4_300_000, 0.09, ("Premises",)),
    "European programmes": (3_200_000, 0.16, ("Premises",)),
    "Industry contracts": (2_100_000, 0.06, ("Travel",)),
    "Endowment": (700_000, 0.01, ("Salaries", "Premises", "Services", "Consumables")),
}
CEILINGS = {
    "PHY": 4_650_000,
    "CHE": 3_000_000,
    "LIF": 3_400_000,
    "MAT": 2_600_000,
    "CMP": 2_400_000,
    "PIL": 2_150_000,
}
QUARTERS = ("Q1", "Q2", "Q3", "Q4")
MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")
LAST_YEAR = "2026 budget"
LABS = [lab for labs in DEPARTMENTS.values() for lab in labs]


def budget() -> Document:
    """Funds are limited by quarter and departments by laboratory and category: two chains, so a flow."""
    random = Random(2027)
    limits: list[Document] = [{"where": {"department": code}, "max": most} for code, most in CEILINGS.items()]
    for fund, (ceiling, _overhead, _barred) in FUNDS.items():
        limits.append({"where": {"fund": fund}, "max": ceiling})
        limits += [
            {"where": {"fund": fund, "quarter": quarter}, "max": ceiling * 28 // 100} for quarter in QUARTERS
        ]
    for code, _name, need, *_ in LABS:
        limits.append(
            {"where": {"department": code}, "min": round(need * 760, -4), "max": round(need * 1000, -4)}
        )
        for category, (share, committed, _added) in CATEGORIES.items():
            for quarter in QUARTERS:
                request = _hundreds(need * 250 * share * random.uniform(0.9, 1.1))
                where = {"department": code, "category": category, "quarter": quarter}
                bounds = {"min": _hundreds(request * committed), "max": request}
                limits.append({"where": where, "target": request, **bounds})
    return {
        "format": 1,
        "name": "Institute budget 2027",
        "unit": "EUR",
        "decimals": 0,
        "sense": "max",
        "dimensions": [
            _departments(),
            {"name": "fund", "elements": list(FUNDS)},
            {"name": "category", "elements": list(CATEGORIES)},
            {"name": "quarter", "elements": list(QUARTERS)},
        ],
        "cells": [
            [lab[0], fund, category, quarter]
            for (department, _name), labs in DEPARTMENTS.items()
            for lab in labs
            for fund, (_ceiling, _overhead, barred) in FUNDS.items()
            if department != "PIL" or fund in ("State core funding", "Industry contracts")
            for category in CATEGORIES
            if category not in barred
            for quarter in QUARTERS
        ],
        "limits": limits,
        "criteria": [{"name": "research value", "weight": 1}, {"name": "industry impact", "weight": 0.5}],
        "costs": _values(random),
        "references": [{"name": LAST_YEAR, "amounts": _last_year(limits)}],
    }


def running_costs() -> Document:
    """More is asked for than there is, and the cut is shared fairly, within a policy."""
    random = Random(12)
    requests = [
        {
            "where": {"department": code, "month": month},
            "target": _hundreds(need * 11 * random.uniform(0.7, 1.3)),
        }
        for code, _name, need, *_ in LABS
        for month in MONTHS
    ]
    last_year = [
        {
            "where": {"department": code, "month": month},
            "amount": _hundreds(need * 10 * random.uniform(0.85, 1.15)),
        }
        for code, _name, need, *_ in LABS
        for month in MONTHS
    ]
    ceilings = [
        {"where": {}, "max": 2_400_000},
        {"where": {"department": "PHY"}, "max": 570_000},
        {"where": {"department": "CHE"}, "max": 420_000},
        {"where": {"department": "HPC"}, "min": 120_000},
    ]
    months = [{"code": month, "parent": QUARTERS[number // 3]} for number, month in enumerate(MONTHS)]
    return {
        "format": 1,
        "name": "Running costs 2027",
        "unit": "EUR",
        "decimals": 0,
        "goal": "requests",
        "dimensions": [_departments(), {"name": "month", "elements": [*QUARTERS, *months]}],
        "limits": ceilings + requests,
        "references": [{"name": LAST_YEAR, "amounts": last_year}],
        "rules": [
            {"name": "Deepest cut", "each": "line", "min": "80%", "gives_way": True},
            {"name": "Growth cap", "each": {"department": 1}, "max": "105%", "of": LAST_YEAR},
            {
                "name": "Genomics is protected",
                "each": "line",
                "where": {"department": "GEN"},
                "min": "100%",
                "gives_way": True,
            },
        ],
        "round_to": 100,
    }


def _last_year(limits: list[Document]) -> list[Document]:
    random = Random(2026)
    levels = {lab[0]: random.uniform(0.8, 0.94) for lab in LABS}
    return [
        {"where": limit["where"], "amount": _hundreds(limit["target"] * levels[limit["where"]["department"]])}
        for limit in limits
        if "target" in limit
    ]


def _hundreds(amount: float) -> int:
    return round(amount / 100) * 100


def _departments() -> Document:
    elements = []
    for (code, name), labs in DEPARTMENTS.items():
        elements.append({"code": code, "name": name})
        elements += [{"code": lab[0], "name": lab[1], "parent": code} for lab in labs]
    return {"name": "department", "elements": elements}


def _values(random: Random) -> list[Document]:
    values: list[Document] = []
    for code, _name, _need, research, impact in LABS:
        values.append({"where": {"department": code}, "value": research})
        values.append({"where": {"department": code}, "value": impact, "criterion": "industry impact"})
    values += [
        {"where": {"category": name}, "value": added} for name, (*_, added) in CATEGORIES.items() if added
    ]
    for fund, (_ceiling, overhead, _barred) in FUNDS.items():
        values.append({"where": {"fund": fund}, "value": -overhead})
    for code in CEILINGS:
        for fund in ("National grants", "European programmes", "Industry contracts"):
            values.append({"where": {"department": code, "fund": fund}, "value": random.randint(1, 12) / 100})
    return values
