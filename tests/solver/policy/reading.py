"""A reading of a system file's rules, share and rounding that shares no code with the solver."""

import itertools
import math
import random
from fractions import Fraction

from tests.solver.documents import cells_of, random_document, selector
from tests.solver.oracle import exactly


class Reading:
    """Amounts are in the file's own units. A sum is a frozenset of (dimension, code)."""

    def __init__(self, document):
        self.document, self.step = document, Fraction(1, 10 ** document.get("decimals", 2))
        self.parents = {
            (dimension["name"], entry if isinstance(entry, str) else entry["code"]): (
                None if isinstance(entry, str) else entry.get("parent")
            )
            for dimension in document["dimensions"]
            for entry in dimension["elements"]
        }
        names = [dimension["name"] for dimension in document["dimensions"]]
        self.lines = [frozenset(zip(names, cell, strict=True)) for cell in cells_of(document)]
        self.limits = {frozenset(limit["where"].items()): limit for limit in document.get("limits", [])}
        self.references = {entry["name"]: entry["amounts"] for entry in document.get("references", [])}

    def path(self, name, code):
        """From the top down."""
        return [] if code is None else [*self.path(name, self.parents[name, code]), code]

    def lies_under(self, inner, outer):
        inner = dict(inner)
        return all(code in self.path(name, inner.get(name)) for name, code in dict(outer).items())

    def typed(self, where, field):
        value = self.limits.get(where, {}).get(field)
        return None if value is None else exactly(value)

    def sums(self, each, where):
        lines = [line for line in self.lines if self.lies_under(line, where)]
        if each == "line":
            return lines
        if not each:
            return [frozenset(where.items())]

        def sum_of(line):
            found = dict(where)
            for name, level in each.items():
                depth = max(level, len(self.path(name, where.get(name))))
                found[name] = self.path(name, dict(line)[name])[:depth][-1]
            return frozenset(found.items())

        return list(dict.fromkeys(map(sum_of, lines)))

    def requested(self, where):
        """Right so long as no two requests cross."""
        if (own := self.typed(where, "target")) is not None:
            return own
        beneath = [
            inner
            for inner in self.limits
            if self.typed(inner, "target") is not None
            and self.lies_under(inner, where)
            and any(self.lies_under(line, inner) for line in self.lines)
        ]
        outermost = [a for a in beneath if not any(a != b and self.lies_under(a, b) for b in beneath)]
        return sum(self.typed(inner, "target") for inner in outermost) if outermost else None

    def figure(self, name, where):
        if name == "requested":
            return self.requested(where)
        under = [
            exactly(row["amount"]) for row in self.references[name] if self.lies_under(row["where"], where)
        ]
        return sum(under) if under else None

    def bounds(self):
        """Each (sum, side, amount, rule's name)."""
        for rule in self.document.get("rules", []):
            names = rule.get("of", "requested")
            for where in self.sums(rule.get("each"), rule.get("where", {})):
                if any(self.lies_under(where, left_out) for left_out in rule.get("except", [])):
                    continue
                figures = [
                    self.figure(name, where) for name in ([names] if isinstance(names, str) else names)
                ]
                given = [figure for figure in figures if figure is not None]
                for side, rounding in (("min", math.ceil), ("max", math.floor)):
                    if (bound := rule.get(side)) is None:
                        continue
                    if not str(bound).endswith("%"):
                        amount = exactly(bound)
                    elif given and sum(given) >= 0:
                        amount = rounding(sum(given) * exactly(bound[:-1]) / 100 / self.step) * self.step
                    else:
                        continue
                    if side == "min" and rule.get("gives_way"):
                        caps = (self.requested(where), self.typed(where, "max"))
                        amount = min([amount, *(cap for cap in caps if cap is not None)])
                    yield where, side, amount, rule["name"]

    def typed_out(self):
        """The same system with limits in place of its rules, for files of whole amounts."""
        limits = {where: dict(limit) for where, limit in self.limits.items()}
        for where, side, amount, _name in self.bounds():
            limit = limits.setdefault(where, {"where": dict(where)})
            if limit.get(side) is not None:
                amount = (max if side == "min" else min)(amount, limit[side])
            elif side == "min" and amount < 0 and where in self.lines:
                continue
            limit[side] = int(amount)
        return self.document | {"rules": [], "limits": list(limits.values())}

    def broken_by(self, cells):
        """The rules' bounds that a plan, as the `cells` of `solve --json`, does not keep."""
        for where, side, amount, name in self.bounds():
            total = sum(exactly(cell["amount"]) for cell in cells if self.lies_under(cell["where"], where))
            if total < amount if side == "min" else total > amount:
                yield name, dict(where), side, amount, total


def budget_document(seed, *, crossing=False, size=40, bounded=0.3):
    """Requests on most lines and on some branches, a few typed limits, and two references."""
    rng = random.Random(seed)
    shape = random_document(seed, crossing=crossing, most_elements=5, most_cells=9)
    document = {key: shape[key] for key in ("decimals", "dimensions", "cells") if key in shape}
    reading, select = Reading(document), selector(document)
    plan = [rng.randint(0, size) for _ in reading.lines]
    limits = {}
    for line, amount in zip(reading.lines, plan, strict=True):
        if rng.random() < 0.85:
            limits[line] = {"target": rng.choice([0, *[amount + rng.randint(-size // 8, size // 2)] * 9])}
    if rng.random() < 0.25:
        branch = rng.choice(reading.sums({"a": 1}, {}))
        limits.setdefault(branch, {})["target"] = rng.randint(0, 4 * size)
    wheres = [frozenset(limit["where"].items()) for limit in shape["limits"]]
    for where in [frozenset(), *wheres]:
        total = sum(itertools.compress(plan, select(dict(where))))
        for side, sign in (("min", -1), ("max", 1)):
            if rng.random() < (0.8 if (where, side) == (frozenset(), "max") else bounded):
                limits.setdefault(where, {})[side] = total + sign * rng.choice([0, 1, size // 6, size // 2])
    places = [*reading.lines, *reading.lines, *wheres]
    references = [
        {
            "name": name,
            "amounts": [
                {"where": dict(where), "amount": rng.randint(-size // 8, size)}
                for where in rng.sample(places, len(places) // 2)
            ],
        }
        for name in ("last", "income")
    ]
    return document | {
        "goal": "requests",
        "references": references,
        "limits": [{"where": dict(where), **limit} for where, limit in limits.items()],
    }


def random_levels(document, rng):
    names = [dimension["name"] for dimension in document["dimensions"]]
    return {name: rng.randint(1, 3) for name in rng.sample(names, rng.choice([1, 1, min(len(names), 2)]))}


def with_random_rules(document, seed):
    rng = random.Random(seed)

    def somewhere():
        dimension = rng.choice(document["dimensions"])
        return {dimension["name"]: rng.choice(dimension["elements"])["code"]}

    rules = []
    for number in range(rng.randint(1, 4)):
        rule = {"name": f"rule {number}", "each": rng.choice(["line", None, random_levels(document, rng)])}
        rule["where"] = rng.choice([{}, {}, somewhere()])
        rule["of"] = rng.choice(
            ["requested", "requested", "last", ["last", "income"], ["requested", "income"]]
        )
        rule["except"] = [somewhere() for _ in range(rng.choice([0, 0, 1, 2]))]
        rule["gives_way"] = rng.random() < 0.5
        for side in rng.choice([["min"], ["max"], ["min", "max"]]):
            rule[side] = rng.choice(
                ["33.3%", "60%", "90%", 2, -1] if side == "min" else ["95%", "120.5%", 70]
            )
        rules.append(rule)
    return document | {"rules": rules}
