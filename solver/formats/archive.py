"""A lasting container for JSON and integer arrays. Reading it runs no code.

The layout: the mark, the length of the header as 8 little-endian bytes, the header, then each array in the
header's order. The header is `{"kind", "version", "fields", "arrays"}` in JSON. It and each array are
compressed with zlib. An array is stored column by column in the narrowest little-endian type that holds it,
whose least value stands for ABSENT; integers beyond int64 are stored as hexadecimal text.
"""

import json
import zlib
from collections.abc import Mapping
from typing import Any

import numpy as np

from solver.errors import InputError
from solver.model.amounts import ABSENT
from solver.model.exact import Exact, largest

_MARK = b"Apportion\n"
_LEVEL = 1


def pack(kind: str, version: int, fields: Mapping[str, Any], arrays: Mapping[str, Exact | None]) -> bytes:
    entries, blobs = [], []
    for name, array in arrays.items():
        if array is not None:
            stored, data = _encode(array)
            blobs.append(zlib.compress(data, _LEVEL))
            entry = {"name": name, "shape": array.shape, "type": array.dtype.name, "stored": stored}
            entries.append(entry | {"bytes": len(blobs[-1])})
    document = {"kind": kind, "version": version, "fields": fields, "arrays": entries}
    header = zlib.compress(json.dumps(document).encode(), _LEVEL)
    return b"".join([_MARK, len(header).to_bytes(8, "little"), header, *blobs])


def unpack(kind: str, version: int, data: bytes | memoryview) -> tuple[dict[str, Any], dict[str, Exact]]:
    """The fields and the arrays. Raises InputError for other data, damaged data or a later version."""
    view = memoryview(data)
    start = len(_MARK) + 8
    end = start + int.from_bytes(view[len(_MARK) : start], "little")
    try:
        header = json.loads(zlib.decompress(view[start:end])) if bytes(view[: len(_MARK)]) == _MARK else {}
        if header.get("kind") != kind:
            raise InputError(f"this is not a stored {kind}")
        if header["version"] > version:
            raise InputError(f"this {kind} was stored by a later version of Apportion")
        arrays = {}
        for entry in header["arrays"]:
            start, end = end, end + entry["bytes"]
            arrays[entry["name"]] = _decode(entry, zlib.decompress(view[start:end]))
    except zlib.error:
        raise InputError(f"the stored {kind} is damaged") from None
    return header["fields"], arrays


def _encode(array: Exact) -> tuple[str, bytes]:
    values = array.ravel(order="F")
    if values.dtype == object:
        return "text", " ".join(f"{value:x}" for value in values).encode()
    if values.dtype.kind != "i":
        stored = values.dtype.newbyteorder("<")
        return stored.str, values.astype(stored).tobytes()
    absent = values == ABSENT
    magnitude = largest(values[~absent] if absent.any() else values)
    name = next(f"<i{width}" for width in (1, 2, 4, 8) if magnitude < 2 ** (8 * width - 1))
    narrow = values.astype(name)
    narrow[absent] = np.iinfo(name).min
    return name, narrow.tobytes()


def _decode(entry: dict[str, Any], data: bytes) -> Exact:
    if entry["stored"] == "text":
        values = np.array([int(word, 16) for word in data.split()], object)
    else:
        narrow = np.frombuffer(data, entry["stored"])
        values = narrow.astype(entry["type"])
        if values.dtype == np.int64:
            values[narrow == np.iinfo(narrow.dtype).min] = ABSENT
    return values.reshape(entry["shape"], order="F")
