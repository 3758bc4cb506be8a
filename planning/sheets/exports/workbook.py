"""A plan as a workbook: a summary, a roll-up for each dimension, the lines and the critical limits."""

import re
from collections.abc import Iterator

from django.utils.translation import gettext as _

from planning.jobs.kinds import Progress
from planning.plans.showing.references import Versus, undivided
from planning.sheets.exports.document import PlanDocument, figure_titles
from planning.sheets.exports.references import has_rules, rule_text, versus_values
from planning.sheets.writing.labels import amount, label_columns
from planning.sheets.writing.workbook import Column, Kind, Outlined, Value, Workbook
from planning.systems.figures import Field
from planning.systems.keys import label

_KINDS: tuple[Kind, ...] = ("amount", "amount", "amount", "share", "amount", "amount")


def write_workbook(document: PlanDocument, progress: Progress) -> bytes:
    system = document.system
    book = Workbook(system.decimals, page_header=document.status)
    figures = [
        Column(title, kind, 11 if kind == "share" else 19)
        for title, kind in zip(figure_titles(), _KINDS, strict=True)
    ]
    book.facts(_("Summary"), f"{system.name}: {document.plan}", _summary(document), _notes(document))
    taken: set[str] = set()
    for axis, dimension in enumerate(system.dimensions):
        columns = [
            Column(dimension.name, width=48),
            Column(_("Code"), "note", 14),
            *figures,
            *document.further_columns,
        ]
        book.table(_sheet_name(dimension.name, axis, taken), columns, _rollup(document, axis))
    book.table(
        _("Lines"),
        [*label_columns(system), *figures, *document.further_line_columns],
        (line + further for line, further in document.lines(progress)),
    )
    book.table(_("Critical limits"), _critical_columns(document), _critical(document))
    return book.close()


def _summary(document: PlanDocument) -> Iterator[tuple[str, Value, Kind]]:
    yield _("Organisation"), document.opened.access.organisation.name, "text"
    yield from ((title, text, "text") for title, text in document.facts())
    totals = zip(figure_titles(), document.figures(document.total, 0), _KINDS, strict=True)
    for title, value, kind in (
        *totals,
        (_("Unit"), document.system.unit or None, _KINDS[0]),
        (document.objective_title, document.objective, _KINDS[0]),
    ):
        if value is not None:
            yield title, value, kind
    for column, value in zip(
        document.further_columns, document.further(document.total).values(0), strict=True
    ):
        if value is not None:
            yield column.title, value, "text" if column.kind == "note" else column.kind


def _notes(document: PlanDocument) -> list[str]:
    notes = [_("The fingerprint is that of the whole plan. It changes if any figure does.")]
    ranking = document.critical
    if ranking.total > len(ranking.limits):
        message = _("Critical limits lists the first %(shown)s of %(total)s.")
        notes.append(message % {"shown": len(ranking.limits), "total": ranking.total})
    return [*notes, *map(document.reference_note, document.references)]


def _sheet_name(dimension: str, axis: int, taken: set[str]) -> str:
    name = re.sub(r"[\[\]:*?/\\'\x00-\x1f]", " ", _("By %(dimension)s") % {"dimension": dimension})
    # Excel allows 31 units of UTF-16, and tells no capitals from small letters.
    name = " ".join(name.encode("utf-16-le")[:50].decode("utf-16-le", "ignore").split())
    name = f"{name} ({axis + 1})" if name.casefold() in taken else name
    taken.add(name.casefold())
    return name


def _rollup(document: PlanDocument, axis: int) -> Iterator[Outlined]:
    dimension, rollup = (
        document.system.dimensions[axis],
        document.by_element(axis, references=document.references),
    )
    further = document.further(rollup)
    for row, element in enumerate(rollup.wheres[:, axis].tolist()):
        name, code = dimension.names[element], dimension.codes[element].rpartition(" / ")[2]
        labels = [name, None if name.endswith(code) else code]
        yield Outlined(
            [*labels, *document.figures(rollup, row), *further.values(row)],
            int(dimension.depths[element]),
            not dimension.is_leaf[element],
        )
    system, listed = document.system, {axis: rollup.wheres[:, axis]}
    rests = [
        Versus(undivided(system, each, system.everything, listed) or None) for each in document.references
    ]
    if any(rest.figure for rest in rests):
        yield Outlined(
            [_("Not divided this far"), *[None] * (1 + len(_KINDS)), *versus_values(rests, system)], 0
        )
    totals = [*document.figures(document.total, 0), *document.further(document.total).values(0)]
    yield Outlined([_("Total"), None, *totals], 0, bold=True)


def _critical_columns(document: PlanDocument) -> list[Column]:
    columns = [Column(_("Limit"), width=60), Column(_("Kind"), width=12)]
    columns += [Column(title, "amount", 19) for title in (_("Set at"), _("Allocated"), _("Room"))]
    # Under goal `requests` the gain is in squared misses, which only serves to rank the limits.
    if document.system.goal == "value":
        columns.append(Column(_("Gain per unit loosened"), "number", 24))
    return [*columns, Column(_("Rule"), width=34)] if has_rules(document.system) else columns


def _critical(document: PlanDocument) -> Iterator[list[Value]]:
    scope, system = document.scope, document.system
    for limit in document.critical.limits:
        bound = limit.bound
        where = scope.narrowed(scope.whole.limits.where[[bound.row]])[0]
        amounts = [
            amount(steps, system.decimals)
            for steps in (bound.value, limit.amount, abs(bound.value - limit.amount))
        ]
        gain = [limit.marginal] if system.goal == "value" else []
        rule = [rule_text(scope.rule_name(bound.rule))] if bound.rule else []
        yield [label(system, where), str(Field(bound.side).label), *amounts, *gain, *rule]
