"""Turns the choices made on "Share it out" into rules, and takes back the amounts that stood for them."""

import json
from collections import defaultdict
from decimal import Decimal
from typing import Any
from uuid import uuid4

from django.db import migrations


class Tree:
    """A system's elements, by their ids as text."""

    def __init__(self, rows: Any) -> None:
        self.rows = {
            str(pk): (dimension, code, name, str(parent or "")) for pk, dimension, code, name, parent in rows
        }
        self.parents = {row[3] for row in self.rows.values()}
        self.dimension_count = len({row[0] for row in self.rows.values()})

    def level(self, key: str) -> int:
        return 1 + self.level(self.rows[key][3]) if key else 0

    def where(self, key: str) -> dict[str, str]:
        return {self.rows[pk][0]: self.rows[pk][1] for pk in key.split("-") if pk}

    def levels(self, key: str) -> tuple[tuple[str, int], ...]:
        return tuple(sorted((self.rows[pk][0], self.level(pk)) for pk in key.split("-") if pk))

    def is_line(self, key: str) -> bool:
        ids = key.split("-") if key else []
        return len(ids) == self.dimension_count and self.parents.isdisjoint(ids)

    def has(self, key: str) -> bool:
        return all(pk in self.rows for pk in key.split("-") if pk)


def ceiling_rules(tree: Tree, percents: dict[str, str]) -> list[dict[str, Any]]:
    rules: list[dict[str, Any]] = [{"name": "Total", "max": percents.pop("")}] if "" in percents else []
    alike = defaultdict(list)
    for key, percent in percents.items():
        alike[tree.levels(key), percent].append(key)
    for (levels, percent), keys in alike.items():
        peers = [key for key in tree.rows if tree.levels(key) == levels]
        if 1 < len(keys) > len(peers) / 2:
            others = [tree.where(key) for key in sorted(set(peers) - set(keys))]
            rules.append(
                {
                    "name": f"Ceiling of each {levels[0][0]}",
                    "each": dict(levels),
                    "max": percent,
                    "except": others,
                }
            )
        else:
            rules += [
                {"name": f"Ceiling of {tree.rows[key][2]}", "where": tree.where(key), "max": percent}
                for key in keys
            ]
    return rules


def minimum_rules(tree: Tree, choices: dict[str, Any], requested: list[str]) -> list[dict[str, Any]]:
    """The choices gave a minimum to every request, on a line or on a sum."""
    patterns = sorted({tree.levels(key) for key in requested if tree.has(key) and not tree.is_line(key)})
    wanted = [
        (f"{tree.rows[key][2]} is protected", key, "100%") for key in choices["protected"] if tree.has(key)
    ]
    if cut := choices["deepest_cut"]:
        wanted.insert(0, ("Deepest cut", "", f"{100 - Decimal(cut):f}%"))
    rules = []
    for name, key, percent in wanted:
        rule = {"where": tree.where(key), "min": percent, "gives_way": True}
        rules.append({"name": name, "each": "line", **rule})
        for levels in patterns:
            if all(dict(levels).get(dimension, 0) >= level for dimension, level in tree.levels(key)):
                kinds = ", ".join(dimension for dimension, _level in levels) or "total"
                rules.append({"name": f"{name} ({kinds})", "each": dict(levels), **rule})
    return rules


def with_distinct_names(rules: list[dict[str, Any]]) -> list[dict[str, Any]]:
    taken: set[str] = set()
    for rule in rules:
        name, number = rule["name"][:480], 1
        rule["name"] = name
        while rule["name"] in taken:
            number += 1
            rule["name"] = f"{name} {number}"
        taken.add(rule["name"])
    return rules


def migrate_system(apps: Any, database: str, share_out: Any) -> None:
    def rows(model: str) -> Any:
        return apps.get_model(model).objects.using(database)

    system, choices = rows("systems.System").get(pk=share_out.system_id), share_out.choices

    def steps(text: str) -> int | None:
        return int(Decimal(text).scaleb(system.decimals)) if text else None

    elements = rows("systems.Element").filter(dimension__system=system)
    tree = Tree(elements.values_list("pk", "dimension__name", "code", "name", "parent_id"))
    limits = {limit.key: limit for limit in rows("systems.Limit").filter(system=system)}
    percents = {
        key: text for key, text in choices["ceilings"].items() if text.endswith("%") and key in limits
    }
    changes = rows("organisations.Change").filter(system_id=system.pk, action="figure.changed")
    written = changes.filter(batch=share_out.batch) if share_out.batch else changes.none()
    last = written.order_by("pk").last()
    edited = (
        set(changes.filter(pk__gt=last.pk, scenario_id=None).values_list("key", "field")) if last else set()
    )
    cleared = {}
    for key, field, old, new in written.values_list("key", "field", "old", "new"):
        if (limit := limits.get(key)) is None:
            continue
        untouched = (key, field) not in edited and getattr(limit, field) == steps(new)
        if untouched and field == "min":
            cleared[key], limit.min = limit, steps(old)
        elif untouched and key in percents and limit.max >= 0:
            cleared[key], limit.max = limit, None
        elif field == "max":
            percents.pop(key, None)
    rows("systems.Limit").bulk_update(cleared.values(), ["min", "max"], batch_size=500)
    requested = [key for key, limit in limits.items() if (limit.target or 0) > 0]
    if rules := ceiling_rules(tree, percents) + minimum_rules(tree, choices, requested):
        system.policy = json.dumps({"rules": with_distinct_names(rules)})
        system.revision, system.structure = system.revision + 1, uuid4().hex
        system.save(using=database)


def share_out_to_rules(apps: Any, schema_editor: Any) -> None:
    database = schema_editor.connection.alias
    apps.get_model("jobs.Job").objects.using(database).filter(kind="share_out").delete()
    for share_out in apps.get_model("plans.ShareOut").objects.using(database):
        migrate_system(apps, database, share_out)


class Migration(migrations.Migration):
    dependencies = [
        ("jobs", "0001_take_over_table"),
        ("plans", "0004_trials_and_digests"),
        ("systems", "0002_references_and_policy"),
    ]

    operations = [migrations.RunPython(share_out_to_rules)]
