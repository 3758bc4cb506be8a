"""A system file that is small enough to solve by hand."""

# By hand: Optics (3 a unit) takes its 60, Lasers (2) the 40 left of Physics' 100, and Chemistry (1) the
# 50 left of the two funds' 150. That is worth 180 + 80 + 50 = 310.
BUDGET = {
    "format": 1,
    "name": "Small budget",
    "unit": "EUR",
    "sense": "max",
    "dimensions": [
        {
            "name": "department",
            "elements": [
                {"code": "PHY", "name": "Physics"},
                {"code": "OPT", "name": "Optics", "parent": "PHY"},
                {"code": "LAS", "name": "Lasers", "parent": "PHY"},
                {"code": "CHE", "name": "Chemistry"},
                {"code": "CAT", "name": "Catalysis", "parent": "CHE"},
                {"code": "POL", "name": "Polymers", "parent": "CHE"},
            ],
        },
        {"name": "fund", "elements": ["State", "Grants"]},
    ],
    "limits": [
        {"where": {"fund": "State"}, "max": 100},
        {"where": {"fund": "Grants"}, "max": 50},
        {"where": {"department": "PHY"}, "max": 100},
        {"where": {"department": "OPT"}, "min": 20, "max": 60, "target": 70},
        {"where": {"department": "LAS"}, "min": 10, "target": 50},
        {"where": {"department": "CHE"}, "min": 30, "max": 80},
        {"where": {"department": "CAT"}, "target": 45},
        {"where": {"department": "POL"}, "target": 35},
    ],
    "costs": [
        {"where": {"department": "OPT"}, "value": 3},
        {"where": {"department": "LAS"}, "value": 2},
        {"where": {"department": "CHE"}, "value": 1},
    ],
}
