"""Finding a file's elements in a saved system, so that both can be spoken of by the same identifiers."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import count

import numpy as np
from django.utils.translation import gettext as _

from planning.common.codes import joined_code, own_label
from planning.common.errors import Invalid
from planning.common.snapshot import Snapshot
from planning.sheets.parsing.elements import unused_code
from planning.sheets.reading.grid import fold
from planning.systems.keys import elements_of, ids_of
from solver.model.system import ANY, Dimension


def identified(incoming: Snapshot, current: Snapshot, *, by_label: bool, strict: bool = True) -> Snapshot:
    """`incoming` with the identifiers of the elements that `current` has, and unused ones for the rest.

    A workbook's elements are known by code alone. With `by_label`, a budget's are known by code or
    name under the same parent. A name that fits several is refused if `strict`, and otherwise unknown.
    """
    unused = count(max((int(ids_of(entry).max(initial=0)) for entry in current.dimensions), default=0) + 1)
    saved = {dimension.name: dimension for dimension in current.dimensions}
    dimensions = []
    for dimension in incoming.dimensions:
        known = saved.get(dimension.name)
        if known is None:
            found = [ANY] * len(dimension)
        elif by_label:
            found = _by_label(dimension, known, strict)
        else:
            found = [known.index.get(code, ANY) for code in dimension.codes]
        ids = [ids_of(known)[element] if known and element != ANY else next(unused) for element in found]
        dimensions.append(replace(dimension, ids=np.array(ids, np.int64)))
    return replace(incoming, dimensions=tuple(dimensions))


def _labels(dimension: Dimension) -> Iterator[tuple[str, str]]:
    """Each element's code as a file writes it, without its parent's before it, and its name."""
    for code, name, parent in zip(dimension.codes, dimension.names, dimension.parents.tolist(), strict=True):
        yield fold(own_label(code, dimension.codes[parent] if parent != ANY else None, name)), fold(name)


def _by_label(dimension: Dimension, known: Dimension, strict: bool) -> list[int]:
    saved, parents = list(_labels(known)), known.parents.tolist()
    anywhere: dict[str, list[int]] = {}
    beneath: dict[tuple[int, str], list[int]] = {}
    for element, spellings in enumerate(saved):
        for text in set(spellings):
            anywhere.setdefault(text, []).append(element)
            beneath.setdefault((parents[element], text), []).append(element)

    def fitting(candidates: list[int], label: str, name: str) -> list[int]:
        coded = [element for element in candidates if saved[element][0] == label]
        # Two different codes are two elements, whatever their names.
        return coded or [
            at for at in dict.fromkeys(candidates) if label == name or saved[at][0] == saved[at][1]
        ]

    found: list[int] = []
    for element, (label, name) in enumerate(_labels(dimension)):
        above = int(dimension.parents[element])
        parent = ANY if above == ANY else found[above]
        if above != ANY and parent == ANY:
            found.append(ANY)
            continue
        matches = fitting(beneath.get((parent, label), []) + beneath.get((parent, name), []), label, name)
        if not matches:
            inside = range(len(known)) if parent == ANY else range(parent + 1, int(known.ends[parent]))
            deeper = [at for at in anywhere.get(label, []) + anywhere.get(name, []) if at in inside]
            matches = fitting(deeper, label, name)
        matches = list(dict.fromkeys(matches))
        if len(matches) > 1 and strict:
            message = _(
                "“%(name)s” fits several elements of %(dimension)s. Add its parent’s column, or its code."
            )
            raise Invalid(message % {"name": dimension.short_names[element], "dimension": known.name})
        found.append(matches[0] if len(matches) == 1 else ANY)
    return found


def extended(known: Dimension, incoming: Dimension) -> Dimension:
    """The saved dimension with the file's new elements, each after the children its parent has."""
    places = elements_of(known, ids_of(incoming))
    new = np.flatnonzero(places == ANY)
    places[new] = len(known) + np.arange(len(new))
    codes, taken = list(known.codes), set(known.codes)
    parents = np.append(places, ANY)[incoming.parents[new]].tolist()
    for element, parent in zip(new.tolist(), parents, strict=True):
        code = incoming.codes[element]
        codes.append(
            unused_code(joined_code(codes[parent], code) if code in taken and parent != ANY else code, taken)
        )
    names = [*known.names, *(incoming.names[element] for element in new.tolist())]
    ids = [*ids_of(known).tolist(), *ids_of(incoming)[new].tolist()]
    return Dimension.ordered(known.name, codes, names, [*known.parents.tolist(), *parents], ids)
