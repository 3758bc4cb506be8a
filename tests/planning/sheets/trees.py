"""A random budget of several levels, written with its parents among its lines, and a short way to read it."""

import random
from dataclasses import replace

from planning.sheets.parsing.header import find_header
from planning.sheets.parsing.mapping import Amount, Filter, Hierarchy, Level, Mapping, ReferenceColumn
from planning.sheets.parsing.reader import read_budget
from planning.sheets.reading.book import open_book

KINDS = ("Wizara", "Idara", "Kitengo", "Fungu", "Kasma")
SIGNS = ("kinds", "codes", "padded", "segments", "indents", "capitals", "none")


def opened(text, levels="Item", only=None, references=(), **choices):
    """ "|" ends a row."""
    book = open_book(text.replace("|", "\n").encode())
    mapping = Mapping(
        (Hierarchy("d", tuple(map(Level, levels.split(">")))),),
        (Amount("Amount"),),
        filters=(Filter(only[0], only[1:]),) if only else (),
        references=tuple(ReferenceColumn(column, column) for column in references),
    )
    return book, replace(mapping, **choices)


def read(*arguments, **choices):
    return read_budget(*opened(*arguments, **choices))


def header_and_mapping(*arguments, **choices):
    book, mapping = opened(*arguments, **choices)
    return find_header(book.sheet(""), mapping), mapping


def paths(reading):
    """Each line's request by its names, joined with ">"."""
    system, (dimension,) = reading.system, reading.system.dimensions

    def path(element):
        parent = dimension.parents[element]
        return (f"{path(parent)}>" if parent >= 0 else "") + dimension.names[element]

    pairs = zip(system.limits.where[:, 0], system.limits.target, strict=True)
    return {path(element): int(steps) / 10**system.decimals for element, steps in pairs}


def tree(seed, sign, *, stale=0, rounded=False, unit=1):
    """The file, and the amounts of its lines by their paths."""
    chance = random.Random(seed)
    depth, above = chance.randint(2, 4), chance.random() < 0.5
    rows, lines, parents = [], {}, []

    def name(place):
        digits = "".join(map(str, place))
        text = "Name " + "".join(chr(96 + number) for number in place)
        return {
            "codes": f"{digits} {text}",
            "indents": " " * len(place) + text,
            "capitals": text.upper() if len(place) == 1 else text,
        }.get(sign, text)

    def cells(place):
        digits = "".join(map(str, place)).ljust(4, "0")
        return {
            "kinds": [KINDS[len(place)], ""],
            "padded": [digits, ""],
            "segments": [f"0{digits[:2]}", f"{digits[2:]}0"],
        }.get(sign, ["", ""])

    def grow(place):
        row = [name(place), *cells(place), 0]
        if place and above:
            rows.append(row)
        if len(place) == depth:
            amount = chance.randint(10, 90_000 // unit) * unit + (chance.random() if rounded else 0)
            lines[">".join(name(place[: end + 1]).strip() for end in range(depth))] = round(amount)
        else:
            count = chance.randint(1, 5) if place else chance.randint(3, 6)
            amount = sum(grow((*place, number + 1)) for number in range(count))
            parents.extend([row] if place else [])
        row[-1] = round(amount)
        if place and not above:
            rows.append(row)
        return amount

    total = ["Total", "", "", round(grow(()))]
    for row in chance.sample(parents, stale):
        row[-1] += chance.choice([-1, 1]) * (row[-1] // 30 + 5)
    if chance.random() < 0.5:
        rows.insert(0 if above else len(rows), total)
    return "|".join(",".join(map(str, row)) for row in [["Item", "A", "B", "Amount"], *rows]), lines
