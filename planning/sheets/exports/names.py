"""What a PDF prints for a name that no font has, and what the user is told about it."""

import unicodedata
from dataclasses import replace

from django.utils.translation import gettext as _

from planning.common.snapshot import Snapshot
from planning.sheets.writing.fonts import is_east_asian, is_invisible, missing_from
from planning.sheets.writing.typesetting import STAND_IN, printable
from solver.model.system import Dimension

_EXAMPLES = 3


def with_printable_names(snapshot: Snapshot) -> Snapshot:
    dimensions = [
        replace(dimension, names=tuple(_name(dimension, at) for at in range(len(dimension))))
        for dimension in snapshot.dimensions
    ]
    return replace(snapshot, dimensions=tuple(dimensions))


def _name(dimension: Dimension, element: int) -> str:
    name, code = dimension.names[element], dimension.codes[element]
    if _prints(name):
        return name
    mark = code if _prints(code) else _("no. %(number)s") % {"number": element + 1}
    rest = printable(name)
    if any(each.isalnum() for each in rest):
        return f"{rest} ({mark})"
    return code if _prints(code) else f"{STAND_IN} {mark}"


def _prints(text: str) -> bool:
    return not missing_from(text) and not all(each.isspace() or is_invisible(each) for each in text)


def font_warning(text: str) -> str:
    """Empty if all of the text can be printed."""
    missing = sorted(missing_from(text))
    if not missing:
        return ""
    others = [each for each in missing if not is_east_asian(each)]
    sentences = [
        _(
            "The server has no font for some characters, so the PDF shows a code or %(stand_in)s in their "
            "place. The workbook has every name."
        )
        % {"stand_in": STAND_IN}
    ]
    if len(others) < len(missing) and missing_from("漢"):
        sentences.append(
            _(
                "For Chinese, Japanese and Korean, whoever runs the server can install Apportion’s extra "
                "“cjk” (see Fonts in its deployment guide) and restart it."
            )
        )
    else:
        others = missing
    if others:
        examples = (f"U+{ord(each):04X} {unicodedata.name(each, '')}".strip() for each in others[:_EXAMPLES])
        sentences.append(
            _("Whoever runs the server can install a font that has %(characters)s, and restart it.")
            % {"characters": ", ".join(examples) + "…" * (len(others) > _EXAMPLES)}
        )
    return " ".join(sentences)
