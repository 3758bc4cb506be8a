"""Records and long lists of them. A list is read a column at a time, and row by row only to name a fault."""

from collections.abc import Callable, Collection, Sequence
from functools import partial
from itertools import chain
from typing import Any, TypeVar

import numpy as np

from solver.errors import InputError
from solver.formats.system_file import fields
from solver.formats.system_file.fields import shown
from solver.model.arrays import Ints
from solver.model.system import ANY, Dimension, Where

T = TypeVar("T")
Records = list[dict[str, Any]]


def read_where(dimensions: Sequence[Dimension], value: Any) -> Where:
    """Element indexes from `{dimension: code}`."""
    names = [dimension.name for dimension in dimensions]
    where = [ANY] * len(names)
    for name, code in fields.mapping(value).items():
        if name not in names:
            raise fields.unknown("dimension", str(name), names)
        where[names.index(name)] = read_element(dimensions[names.index(name)], code)
    return tuple(where)


def read_field(record: dict[str, Any], key: str, read: Callable[[Any], T], place: str = "") -> T:
    try:
        return read(record.get(key))
    except InputError as error:
        raise InputError(f"{place}{'.' if place else ''}{key}: {error}") from None


def check_distinct(labels: Sequence[str], place: str, kind: str) -> None:
    first: dict[str, int] = {}
    for position, label in enumerate(labels):
        if first.setdefault(label, position) != position:
            raise InputError(
                f"{place}[{position}]: {place}[{first[label]}] has the {kind} {shown(label)} too"
            )


def read_element(dimension: Dimension, code: Any) -> int:
    if fields.text(code) not in dimension.index:
        raise fields.unknown(f"{dimension.name} code", code, dimension.codes)
    return dimension.index[code]


def read_distinct(column: list[Any], read: Callable[[Any], T], place: str) -> tuple[list[T], Ints]:
    """Reads each distinct entry once. Gives the values, and each row's position among them."""
    try:
        positions = {entry: position for position, entry in enumerate(dict.fromkeys(column))}
        values = [read(entry) for entry in positions]
    except (TypeError, InputError):
        for row, entry in enumerate(column):
            try:
                read(entry)
            except InputError as error:
                raise InputError(f"{place.format(row)}: {error}") from None
        raise
    return values, np.fromiter(map(positions.__getitem__, column), np.int32, len(column))


def read_column(records: Records, name: str, key: str, read: Callable[[Any], T]) -> tuple[list[T], Ints]:
    return read_distinct([record.get(key) for record in records], read, f"{name}[{{}}].{key}")


def _all_objects_of(entries: list[Any], keys: Collection[str]) -> bool:
    return set(map(type, entries)) <= {dict} and set(chain.from_iterable(entries)) <= set(keys)


def read_records(value: Any, name: str, keys: Collection[str], most: int) -> Records:
    entries = fields.items(value, name, most)
    if not _all_objects_of(entries, keys) or any(entry.get("where") is None for entry in entries):
        for row, entry in enumerate(entries):
            fields.record(entry, f"{name}[{row}]", keys, "where")
    return entries


def read_wheres(dimensions: tuple[Dimension, ...], records: Records, name: str) -> Ints:
    entries = [record["where"] for record in records]
    wheres = np.empty((len(entries), len(dimensions)), np.int32)
    try:
        if _all_objects_of(entries, [dimension.name for dimension in dimensions]):
            for axis, dimension in enumerate(dimensions):
                index: dict[object, int] = dict([*dimension.index.items(), (ANY, ANY)])
                key = dimension.name
                wheres[:, axis] = [index[entry.get(key, ANY)] for entry in entries]
            return wheres
    except (KeyError, TypeError):
        pass
    for row, record in enumerate(records):
        wheres[row] = read_field(record, "where", partial(read_where, dimensions), f"{name}[{row}]")
    return wheres
