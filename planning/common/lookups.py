"""Filters on more values than a query may have parameters."""

import json
from collections.abc import Iterable
from typing import TypeVar

from django.db import connection
from django.db.models.expressions import RawSQL

Value = TypeVar("Value", str, int)


def in_values(values: Iterable[Value]) -> RawSQL | list[Value]:
    """The right side of an `__in` look-up, of any length."""
    if connection.vendor == "sqlite":
        return RawSQL("SELECT value FROM json_each(%s)", [json.dumps(list(values))])
    return list(values)
