"""The town of the first budget, with its policy."""

import json

import numpy as np

from planning.systems.access import access_to
from planning.systems.edits import Edit, apply_edits
from planning.systems.figures import Figure
from planning.systems.keys import checked_wheres
from planning.systems.models import Branch
from planning.systems.references import put_reference
from solver.model.policy import Reference
from tests.site_fixtures import element, key

LINES = {
    "Parks / Staff": ("General", 400_000),
    "Playgrounds": ("Grants", 100_000),
    "Roads / Staff": ("General", 200_000),
    "Repairs": ("General", 100_000),
    "Library / Staff": ("General", 150_000),
    "Books": ("Grants", 50_000),
}
DEPARTMENTS = ["Parks", "Roads", "Library"]
CUT = {"each": "line", "min": "85%", "gives_way": True}
PROTECTED = {"each": "line", "where": {"Department": "Library"}, "min": "100%", "gives_way": True}
LAST_YEAR = dict(zip(LINES, (380_000, 120_000, 200_000, 100_000, 160_000, 40_000), strict=True))

TOWN = {
    "name": "Town budget",
    "unit": "EUR",
    "goal": "requests",
    "dimensions": [
        {
            "name": "Department",
            "elements": [
                *DEPARTMENTS,
                *(
                    {"code": code, "name": code.split(" / ")[-1], "parent": DEPARTMENTS[place // 2]}
                    for place, code in enumerate(LINES)
                ),
            ],
        },
        {"name": "Fund", "elements": ["General", "Grants"]},
    ],
    "cells": [[code, fund] for code, (fund, _asked) in LINES.items()],
    "limits": [
        {"where": {}, "max": 920_000},
        *(
            {"where": {"Department": code, "Fund": fund}, "target": asked}
            for code, (fund, asked) in LINES.items()
        ),
    ],
    "references": [
        {
            "name": "Last year",
            "amounts": [
                {"where": {"Department": code, "Fund": LINES[code][0]}, "amount": amount}
                for code, amount in LAST_YEAR.items()
            ],
        }
    ],
    "rules": [{"name": "Deepest cut", **CUT}, {"name": "Library is protected", **PROTECTED}],
}


def town_of(make_system, people, **keys):
    """`physics_head` heads Parks, and `chemistry_head` the library."""
    system = make_system(TOWN | keys)
    for user, code in ((people.physics_head, "Parks"), (people.chemistry_head, "Library")):
        Branch.objects.create(system=system, element=element(system, code)).heads.add(user.memberships.get())
    return system


def set_line(user, system, code, value, field="target", scenario=None):
    edit = Edit(Figure(key(system, code, LINES[code][0]), field), str(value))
    return apply_edits(access_to(user, system.pk), edits=[edit], scenario=scenario)


def set_rule(user, system, name, rule, scenario=None):
    edit = Edit(Figure("", "rule", name), json.dumps(rule) if rule else "")
    return apply_edits(access_to(user, system.pk), edits=[edit], scenario=scenario)


def set_reference(user, system, name, keys, steps):
    access = access_to(user, system.pk)
    reference = Reference(name, checked_wheres(access.snapshot(), keys), np.array(steps))
    put_reference(access, reference=reference, over=access.snapshot())
