"""What a system should hold after people have worked on it, kept without any of the site's code."""

from copy import deepcopy
from dataclasses import dataclass, field
from decimal import Decimal

DEPARTMENT, FUND = "Department", "Fund"
FUNDS = ("General", "Grants")


@dataclass
class Model:
    """Elements are known by the codes that they were made with, and references by their first names.

    A limit's figure is (field, element, fund), a rule's ("rule", name), and the others ("share",) and
    ("round_to",). None stands for any element, any fund or no value.
    """

    parents: dict
    lines: set
    figures: dict
    references: dict
    """Each one's amounts by (element, fund)."""
    decimals: int = 2
    called: dict = field(default_factory=dict)
    """The present code or name of whatever has been given another."""
    scenarios: dict = field(default_factory=dict)
    """Each one's own figures."""

    def name(self, first):
        return self.called.get(first, first)

    def path(self, element):
        return [] if element is None else [*self.path(self.parents[element]), element]

    def leaves(self):
        return [element for element in self.parents if element not in self.parents.values()]

    def values(self, scenario=None):
        return self.figures | self.scenarios.get(scenario, {})

    def set(self, values, scenario=None):
        """Returns the old and new value of each figure that changed."""
        before = self.values(scenario)
        changed = {figure: (before.get(figure), new) for figure, new in values.items()}
        changed = {figure: pair for figure, pair in changed.items() if pair[0] != pair[1]}
        for figure, (_old, new) in changed.items():
            (self.scenarios[scenario] if scenario else self.figures)[figure] = new
            if scenario and new == self.figures.get(figure):
                del self.scenarios[scenario][figure]
        return changed

    def add(self, element, parent):
        """Under a leaf it takes over the lines."""
        self.lines = {(element if leaf == parent else leaf, fund) for leaf, fund in self.lines}
        self.parents[element] = parent

    def delete(self, element):
        gone, parent = {each for each in self.parents if element in self.path(each)}, self.parents[element]
        self.parents = {each: above for each, above in self.parents.items() if each not in gone}
        lost = {line for line in self.lines if line[0] in gone}
        self.lines -= lost
        if parent in self.leaves():
            self.lines |= {(parent, fund) for _leaf, fund in lost}
        for amounts in self.references.values():
            for place in [place for place in amounts if place[0] in gone]:
                amounts[parent, place[1]] = amounts.get((parent, place[1]), 0) + amounts.pop(place)
        for figures in (self.figures, *self.scenarios.values()):
            for figure, value in list(figures.items()):
                if figure[0] != "rule":
                    if gone & set(figure):
                        del figures[figure]
                elif value and value["where"][0] in gone:
                    del figures[figure]
                elif value:
                    figures[figure] = value | {"except": [at for at in value["except"] if at[0] not in gone]}

    def where(self, element, fund):
        return {name: code for name, code in ((DEPARTMENT, self.name(element)), (FUND, fund)) if code}

    def written(self, figure, value):
        """A value as a system file has it."""
        if figure[0] == "share":
            return value | {"by": self.name(value["by"])}
        if figure[0] != "rule":
            return value
        return value | {
            "where": self.where(*value["where"]),
            "of": list(map(self.name, value["of"])),
            "except": [self.where(*place) for place in value["except"]],
        }

    def document(self, scenario=None):
        limits, policy = {}, {"rules": []}
        for figure, value in self.values(scenario).items():
            if value is None:
                continue
            if figure[0] == "rule":
                policy["rules"].append({"name": figure[1], **self.written(figure, value)})
            elif len(figure) == 1:
                policy[figure[0]] = self.written(figure, value)
            else:
                limits.setdefault(figure[1:], {"where": self.where(*figure[1:])})[figure[0]] = value
        elements = [
            {"code": self.name(element), "name": element, "parent": self.name(parent)}
            for element, parent in self.parents.items()
        ]
        references = [
            {
                "name": self.name(name),
                "amounts": [{"where": self.where(*at), "amount": amount} for at, amount in amounts.items()],
            }
            for name, amounts in self.references.items()
        ]
        return policy | {
            "goal": "requests",
            "decimals": self.decimals,
            "dimensions": [{"name": DEPARTMENT, "elements": elements}, {"name": FUND, "elements": FUNDS}],
            "cells": [[self.name(leaf), fund] for leaf, fund in sorted(self.lines)],
            "limits": list(limits.values()),
            "references": references,
        }

    def has_fractions(self):
        """Whether any amount, also of a scenario, needs decimals."""
        values = [value for each in (self.figures, *self.scenarios.values()) for value in each.values()]
        values += [inner for value in values if isinstance(value, dict) for inner in value.values()]
        values += [amount for amounts in self.references.values() for amount in amounts.values()]
        return any(isinstance(value, Decimal) and value % 1 for value in values)

    def copied(self):
        twin = deepcopy(self)
        twin.scenarios = {}
        return twin


def small_town():
    parents = {"Parks": None, "Lawns": "Parks", "Ponds": "Parks", "Roads": None, "Signs": "Roads"}
    parents |= {"Tar": "Roads", "Library": None}
    asked = {("Lawns", "General"): 400, ("Ponds", "Grants"): 100, ("Signs", "General"): 200}
    asked |= {("Tar", "General"): 70, ("Tar", "Grants"): 30, ("Library", "General"): 200}
    everywhere = {"where": (None, None), "of": ["requested"], "except": []}
    figures = {("target", *line): Decimal(amount) for line, amount in asked.items()} | {
        ("max", None, None): Decimal(920),
        ("rule", "Cut"): everywhere | {"each": "line", "min": "30%", "gives_way": True},
        ("rule", "Cap"): everywhere
        | {"each": {DEPARTMENT: 1}, "max": "100%", "of": ["Last"], "except": [("Library", None)]},
        ("rule", "Kept"): everywhere | {"each": "line", "min": "60%", "where": ("Signs", None)},
    }
    references = {
        "Last": {line: Decimal(amount - 10) for line, amount in asked.items()},
        "Income": {(None, "General"): Decimal(800), (None, "Grants"): Decimal(120)},
    }
    return Model(parents, set(asked), figures, references)
