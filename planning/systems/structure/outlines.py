"""Reads a pasted list of elements."""

import re
from typing import NamedTuple

from django.utils.translation import gettext as _

from planning.common.errors import Invalid
from planning.common.texts import checked_line
from solver.errors import InputError
from solver.model import capacity

_BULLET = re.compile(r"^[-*•–]\s+")
_CODE = re.compile(r"(.*\S)\s\[([^\[\]]+)\]")
# Spaces on both sides or on neither, so that "Loans >5 years" stays one name.
_SEPARATOR = re.compile(r"(?<=\s)>(?=\s)|(?<=\S)>(?=\S)")


class Named(NamedTuple):
    name: str
    code: str = ""
    """Made from the name where it is empty."""


Path = tuple[Named, ...]
"""From the top down to one element."""


def read_outline(text: str) -> list[Path]:
    """One element a line. Indentation, columns and `Parent > Child` all nest; `Name [CODE]` gives a code."""
    paths = []
    above: list[tuple[tuple[int, int], Path]] = []
    for number, line in enumerate(text.splitlines(), 1):
        for column, entry in enumerate(line.split("\t")):
            if not entry.strip():
                continue
            indent = (column, len(entry) - len(entry.lstrip()))
            while above and above[-1][0] >= indent:
                above.pop()
            try:
                path = _path(above[-1][1] if above else (), entry)
            except (Invalid, InputError) as error:
                raise Invalid(_("Line %(line)s: %(error)s") % {"line": number, "error": error}) from error
            above.append((indent, path))
            paths.append(path)
    return paths


def _path(parent: Path, entry: str) -> Path:
    entry = _BULLET.sub("", entry.strip())
    parts = [entry] if "<" in entry else _SEPARATOR.split(entry)
    path = parent + tuple(_named(part.strip()) for part in parts if part.strip())
    if len(path) > capacity.MAX_DEPTH:
        raise Invalid(_("a hierarchy has at most %(most)s levels.") % {"most": capacity.MAX_DEPTH})
    return path


def _named(text: str) -> Named:
    coded = _CODE.fullmatch(text)
    name, code = coded.groups() if coded else (text, "")
    return Named(checked_line(name, most=capacity.MAX_NAME), checked_line(code))
