"""Finds `where`s by typed words and by part of a hierarchy, and puts the most general first."""

import numpy as np
from django.utils.translation import gettext as _

import solver.model.system as arrays
from planning.common.snapshot import Snapshot
from planning.systems.keys import where_of
from solver.model.arrays import Ints, Mask, row_keys

_MOST_WORDS = 10


def words_of(search: str) -> list[str]:
    return [word for word in search.casefold().split() if word != "·"][:_MOST_WORDS]


def holding_word(dimension: arrays.Dimension, word: str) -> Mask:
    """The elements whose name or code holds the word."""
    texts = zip(dimension.names, dimension.codes, strict=True)
    return np.array([word in name.casefold() or word in code.casefold() for name, code in texts], bool)


def matching(snapshot: Snapshot, wheres: Ints, *, search: str = "", under: str = "") -> Mask:
    """Each word must be in a named element, in one above it, or be its dimension's name."""
    found = snapshot.under(where_of(snapshot, under), wheres)
    for word in words_of(search):
        holds = (wheres < 0).all(axis=1) if word in _("Total").casefold() else np.zeros(len(wheres), bool)
        for dimension, column in zip(snapshot.dimensions, wheres.T, strict=True):
            elements = _with_branches(dimension, holding_word(dimension, word))
            holds |= np.append(elements | (word == dimension.name.casefold()), False)[column]
        found &= holds
    return found


def general_first(snapshot: Snapshot, wheres: Ints, rows: Ints) -> Ints:
    """The total, then the tops of each hierarchy, and so on down to single cells."""
    wheres = wheres[rows]
    detail = np.zeros(len(rows), np.int32)
    for dimension, column in zip(snapshot.dimensions, wheres.T, strict=True):
        detail += np.append(dimension.depths + 1, 0)[column]
    named = (wheres >= 0).sum(axis=1)
    order = row_keys(np.column_stack([named, detail, (wheres < 0).astype(np.int32), wheres]))
    return rows[np.argsort(order, kind="stable")]


def _with_branches(dimension: arrays.Dimension, tops: Mask) -> Mask:
    edges = np.append(tops, False).astype(np.int64)
    np.subtract.at(edges, dimension.ends[tops], 1)
    return np.cumsum(edges)[:-1] > 0
