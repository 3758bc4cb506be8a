"""System files as dicts: small ones by hand, and seeded random ones."""

import itertools
import json
import random

import solver
from solver.formats.system_file import loads


def system_of(document):
    return loads(json.dumps(document, default=str))


def solved(document, **options):
    return solver.solve(system_of(document), **options)


def flat(**dimensions):
    return [{"name": name, "elements": list(codes)} for name, codes in dimensions.items()]


def limit(low=None, high=None, **where):
    return {"where": where, "min": low, "max": high}


def cost(value, **where):
    return {"where": where, "value": value}


def triangle(bounds, values, **settings):
    """Three cells, each pair of which has a limit. It does not reduce, and its LP is often fractional."""
    cells = [["in", "in", "out"], ["out", "in", "in"], ["in", "out", "in"]]
    return {
        "decimals": 0,
        "sense": "max",
        "dimensions": flat(a=["in", "out"], b=["in", "out"], c=["in", "out"]),
        "cells": cells,
        "limits": [limit(*pair, **{name: "in"}) for name, pair in zip("abc", bounds, strict=True)],
        "costs": [cost(value, a=a, b=b, c=c) for value, (a, b, c) in zip(values, cells, strict=True)],
        **settings,
    }


def section_5():
    """The paper's worked example."""
    cells = itertools.product("12", "12", "123")
    floors, ceilings = (1, 0, 2, 3, 4, 4, 4, 0, 2, 6, 0, 0), (5, 3, 8, 9, 7, 9, 8, 5, 7, 7, 5, 4)
    values = (8, 4, -1, 2, 3, 6, -5, 7, 1, -3, 1, 9)
    rows = list(zip(cells, floors, ceilings, values, strict=True))
    return {
        "decimals": 0,
        "sense": "max",
        "dimensions": flat(i="12", j="12", k="123"),
        "limits": [
            *(limit(14, 24, j="1"), limit(17, 25, j="2"), limit(19, 26, i="1"), limit(18, 20, i="2")),
            *(limit(9, 15, i="1", j="1"), limit(13, 18, i="1", j="2")),
            *(limit(9, 13, i="2", j="1"), limit(10, 14, i="2", j="2")),
            *(limit(low, high, i=i, j=j, k=k) for (i, j, k), low, high, _ in rows),
        ],
        "costs": [cost(value, i=i, j=j, k=k) for (i, j, k), _, _, value in rows],
    }


def paths(dimension):
    """For each leaf, the codes from it up to its root."""
    elements = [{"code": entry} if isinstance(entry, str) else entry for entry in dimension["elements"]]
    parents = {element["code"]: element.get("parent") for element in elements}

    def path(code):
        return [] if code is None else [code, *path(parents[code])]

    return {code: path(code) for code in parents if code not in parents.values()}


def cells_of(document):
    every = itertools.product(*map(paths, document["dimensions"]))
    return [tuple(cell) for cell in document.get("cells", every)]


def selector(document):
    """A function from a where to a 0 or 1 for each cell."""
    trees = {dimension["name"]: paths(dimension) for dimension in document["dimensions"]}
    above = [
        {(name, code) for name, leaf in zip(trees, cell, strict=True) for code in trees[name][leaf]}
        for cell in cells_of(document)
    ]
    return lambda where: [int(where.items() <= pairs) for pairs in above]


def random_document(seed, *, crossing=False, most_elements=6, most_cells=40):
    """Uneven trees, sparse cells, negative minimums, missing bounds and many ties. Some have no plan."""
    rng = random.Random(seed)
    dimensions = [
        _random_tree(rng, name, most_elements) for name in "abc"[: 3 if crossing else rng.randint(1, 3)]
    ]
    document = {"decimals": 0, "sense": rng.choice(["min", "max"]), "dimensions": dimensions}
    cells = cells_of(document)
    if rng.random() < 0.6 or len(cells) > most_cells:
        document["cells"] = cells = rng.sample(
            cells, min(rng.randint(len(cells) // 3 + 1, len(cells)), most_cells)
        )
    names, select = [dimension["name"] for dimension in dimensions], selector(document)
    own = [dict(zip(names, cell, strict=True)) for cell in cells]
    plan = [rng.randint(-4 if rng.random() < 0.2 else 0, 9) for _ in cells]
    patterns = (
        ["a", "b", "c", "ab", "bc", ""]
        if crossing
        else rng.choice([["a", "b", ""], ["a", "c", "ab"], ["a", "b", "c"]])
    )

    def random_where(pattern):
        return {d["name"]: rng.choice(d["elements"])["code"] for d in dimensions if d["name"] in pattern}

    wheres = [
        random_where(rng.choice(patterns))
        for _ in range(rng.randint(8, 24) if crossing else rng.randint(0, 10))
    ]
    wheres += [where for where, amount in zip(own, plan, strict=True) if amount < 0 or rng.random() < 0.5]
    limits = {}
    for where in wheres:
        total = sum(itertools.compress(plan, select(where))) + (
            rng.randint(-9, 9) if rng.random() < 0.04 else 0
        )
        low = total - rng.choice([0, 0, 1, 3, 8]) if rng.random() < 0.6 or total < 0 else None
        high = total + rng.choice([0, 1, 2, 5, 60]) if rng.random() < 0.8 else None
        limits[str(where)] = limit(low, high, **where)
    document["limits"] = list(limits.values())
    document["criteria"] = [
        {"name": "first", "weight": 1},
        {"name": "second", "weight": rng.choice([-0.5, 0, 2])},
    ]
    document["costs"] = [
        cost(rng.choice([-2, -1, 0, 1, 1, 1.5, 3]), **where) | {"criterion": rng.choice(["first", "second"])}
        for where in [
            *rng.sample(own, rng.randint(0, len(own))),
            *map(random_where, rng.choices(patterns, k=3)),
        ]
    ]
    return document


def fractional_document(seed):
    """Each cell joins two of five limits, so relaxations come in halves."""
    rng = random.Random(seed)
    pairs = rng.sample(list(itertools.combinations("abcde", 2)), rng.randint(5, 10))
    cells = [{name: "in" if name in pair else "out" for name in "abcde"} for pair in pairs]
    ceilings = {name: rng.randint(1, 7) for name in "abcde"}
    return {
        "decimals": 0,
        "sense": "max",
        "dimensions": flat(**dict.fromkeys("abcde", ("in", "out"))),
        "cells": [list(cell.values()) for cell in cells],
        "limits": [
            limit(rng.choice([None, 0, high]), high, **{name: "in"}) for name, high in ceilings.items()
        ],
        "criteria": [{"name": "first", "weight": 1}, {"name": "second", "weight": 1}],
        "costs": [
            cost(rng.choice(values), **cell) | {"criterion": criterion}
            for criterion, values in (("first", (2, 3, 3)), ("second", (0, 0, 1)))
            for cell in cells
        ],
    }


def crossing_document(seed):
    return fractional_document(seed) if seed % 2 else random_document(seed, crossing=True, most_cells=20)


def _random_tree(rng, name, most):
    elements = []
    for number in range(rng.randint(2, most)):
        parent = rng.choice(elements)["code"] if elements and rng.random() < 0.45 else None
        elements.append({"code": f"{name}{number}", "parent": parent})
    return {"name": name, "elements": elements}
