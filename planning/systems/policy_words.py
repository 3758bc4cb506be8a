"""Rules and shares as sentences."""

from collections.abc import Mapping
from decimal import Decimal
from typing import Any

from django.utils.text import capfirst, get_text_list
from django.utils.translation import gettext as _

from planning.common.numbers import format_number
from planning.common.snapshot import Snapshot
from solver.formats.system_file.document import parse
from solver.model.policy import EACH_LINE, REQUESTED

_MOST_EXCEPTIONS_NAMED = 3

Document = Mapping[str, Any]


def policy_sentence(value: str, snapshot: Snapshot | None = None) -> str:
    """A rule's or a share's value in words. Without a snapshot that has them, elements go by their codes."""
    document = parse(value)
    if "by" in document:
        return _("Shares follow “%(reference)s”, for %(sums)s.") % {
            "reference": document["by"],
            "sums": _sums(document, snapshot),
        }
    bounds = [
        phrase % {"bound": _bound(document[side], document)}
        for side, phrase in (("min", _("at least %(bound)s")), ("max", _("at most %(bound)s")))
        if side in document
    ]
    sentence = _("%(sums)s gets %(bounds)s") % {
        "sums": _sums(document, snapshot),
        "bounds": get_text_list(bounds, _("and")),
    }
    if document.get("gives_way") and "min" in document and _may_pass_the_request(document):
        sentence = _("%(sentence)s, unless it asks for less") % {"sentence": sentence}
    if exceptions := document.get("except"):
        names = [_name(where, snapshot) for where in exceptions[:_MOST_EXCEPTIONS_NAMED]]
        if rest := len(exceptions) - len(names):
            names.append(_("%(count)s more") % {"count": format_number(rest)})
        sentence = _("%(sentence)s, except %(names)s") % {
            "sentence": sentence,
            "names": get_text_list(names, _("and")),
        }
    # A name at the start stays as it was written.
    return f"{sentence if document.get('where') and not document.get('each') else capfirst(sentence)}."


def level_name(hierarchy: str, level: int) -> str:
    return hierarchy if level == 1 else _("%(name)s at level %(level)s") % {"name": hierarchy, "level": level}


def _may_pass_the_request(document: Document) -> bool:
    least = document["min"]
    return "of" in document or isinstance(least, bytes) or Decimal(least.removesuffix("%")) > 100


def _sums(document: Document, snapshot: Snapshot | None) -> str:
    each, place = document.get("each"), _name(document.get("where", {}), snapshot)
    if not each:
        return place or _("the total")
    if each == EACH_LINE:
        kinds = [_("line")]
    else:
        kinds = [level_name(name, int(level)) for name, level in each.items()]
    sums = _("each %(kind)s") % {"kind": get_text_list(kinds, _("and"))}
    return _("%(sums)s in %(place)s") % {"sums": sums, "place": place} if place else sums


def _bound(bound: bytes | str, document: Document) -> str:
    if isinstance(bound, bytes):
        return format_number(Decimal(bound.decode()))
    named = document.get("of", REQUESTED)
    bases = [
        _("what it asks for") if name == REQUESTED else f"“{name}”"
        for name in ([named] if isinstance(named, str) else named)
    ]
    return _("%(percent)s%% of %(base)s") % {
        "percent": format_number(Decimal(bound.removesuffix("%"))),
        "base": " + ".join(bases),
    }


def _name(where: Mapping[str, str], snapshot: Snapshot | None) -> str:
    dimensions = {dimension.name: dimension for dimension in snapshot.dimensions} if snapshot else {}
    return " · ".join(
        dimension.distinct_names[dimension.index[code]]
        if (dimension := dimensions.get(name)) is not None and code in dimension.index
        else code
        for name, code in where.items()
    )
