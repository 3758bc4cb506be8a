"""From bytes to a JSON document whose numbers are still text, so that none passes through a float."""

import codecs
import json
from typing import Any

from solver.errors import InputError
from solver.model import capacity

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_SPREADSHEET_MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


class Repeated:
    """Stands for an object that has a key twice, until the reader can say where it is."""

    def __init__(self, key: str) -> None:
        self.key = key


def parse(data: bytes | str) -> Any:
    """The document. A JSON number comes back as the bytes that spell it."""
    capacity.check_file_size(len(data))
    text = (data if isinstance(data, str) else _decode(data)).lstrip("\ufeff")
    if not text or text.isspace():
        raise InputError("the file is empty")
    number = str.encode
    try:
        return json.loads(
            text, object_pairs_hook=_object, parse_int=number, parse_float=number, parse_constant=number
        )
    except json.JSONDecodeError as error:
        raise InputError(f"line {error.lineno}, column {error.colno}: not JSON: {_cause(error)}") from None
    except RecursionError:
        raise InputError("the file nests lists or objects far deeper than a system file does") from None


def _decode(data: bytes) -> str:
    if data.startswith(_SPREADSHEET_MARKS):
        raise InputError("this is a spreadsheet or an archive, not a system file: import or convert it")
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), json.detect_encoding(data))
    try:
        return data.decode(encoding)
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        name = encoding.removesuffix("-sig").upper()
        raise InputError(f"line {line}: the text is not {name}: save the file as UTF-8") from None


def _object(pairs: list[tuple[str, Any]]) -> dict[str, Any] | Repeated:
    fields = dict(pairs)
    if len(fields) == len(pairs):
        return fields
    seen = set()
    for key, _ in pairs:
        if key in seen:
            break
        seen.add(key)
    return Repeated(key)


def _cause(error: json.JSONDecodeError) -> str:
    before, found = error.doc[max(error.pos - 200, 0) : error.pos].rstrip(), error.doc[error.pos :][:1]
    if not found:
        return "the file ends too soon"
    if found in "]}" and before.endswith(","):
        return f"remove the comma before {found}"
    if found in "/#":
        return "comments are not allowed"
    if found in "'“”‘’":
        return 'text goes in straight double quotes (")'
    return error.msg.removesuffix(" at").removesuffix(" starting").lower()
