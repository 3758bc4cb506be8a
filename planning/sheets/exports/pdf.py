"""A plan for a board meeting: totals, who approved it, a chart, and tables by department."""

import io
import threading
from collections.abc import Iterator
from decimal import Decimal
from functools import cache, partial

import numpy as np
from django.utils.translation import gettext as _
from reportlab.lib.pagesizes import A4
from reportlab.pdfgen.canvas import Canvas
from reportlab.platypus import CondPageBreak, Flowable, SimpleDocTemplate

from planning.common.numbers import format_amount, format_number
from planning.jobs.kinds import Progress
from planning.plans.models import Plan
from planning.plans.rollups import Rollup
from planning.plans.showing.lines import present
from planning.plans.showing.marks import rule_phrase
from planning.plans.showing.references import ReferenceColumn, Versus, undivided, usual_reference
from planning.sheets.exports import pdf_parts as parts
from planning.sheets.exports.document import PlanDocument, figure_titles
from planning.sheets.exports.pdf_parts import Bar, Row
from solver.model.amounts import ABSENT
from solver.model.arrays import Ints
from solver.model.policy import Reference
from solver.model.system import ANY, SIDES, Where

_BARS = 14
_MINIMUM = 4
"""Its position among `figure_titles`."""
_MOST_TOPS = 300
_PAGE_OF_ROWS = 40
_MOST_DETAIL_ROWS = 1500

# ReportLab keeps the subsets of a font in the font itself, which all documents share.
_building = threading.Lock()


def write_pdf(document: PlanDocument, progress: Progress) -> bytes:
    output = io.BytesIO()
    with _building:
        parts.load_font()
        story = list(_Story(document).flowables())
        progress(0.5)
        frame = partial(_frame, document)
        SimpleDocTemplate(
            output,
            pagesize=A4,
            title=f"{document.system.name}: {document.plan}",
            author=document.opened.access.organisation.name,
            creator="Apportion",
            leftMargin=parts.MARGIN,
            rightMargin=parts.MARGIN,
            topMargin=58,
            bottomMargin=52,
            initialFontName=parts.FONT,
        ).build(story, onFirstPage=frame, onLaterPages=frame)
    return output.getvalue()


def _frame(document: PlanDocument, canvas: Canvas, template: SimpleDocTemplate) -> None:
    """Every page says what it belongs to and whether that is approved, since pages get passed on alone."""
    left, right, top = parts.MARGIN + 6, A4[0] - parts.MARGIN - 6, A4[1] - 38
    canvas.setFont(parts.FONT, 8)
    canvas.setFillColor(parts.MUTED)
    title = f"{document.opened.access.organisation.name} · {document.system.name} · {document.plan}"
    canvas.drawString(left, top, parts.shortened(title, 8, 290))
    canvas.drawRightString(right, 32, _("Page %(number)s") % {"number": template.page})
    canvas.setFont(parts.FONT, 7)
    canvas.drawString(left, 32, f"{_('Fingerprint')} {document.fingerprint}")
    canvas.setFont(parts.FONT, 10)
    canvas.setFillColor(parts.ACCENT if document.plan.state == Plan.State.APPROVED else parts.WARNING)
    canvas.drawRightString(right, top, document.status.upper())


class _Story:
    def __init__(self, document: PlanDocument) -> None:
        self.document, self.system = document, document.system
        # Positions among `figure_titles`: against the requests where there are any, else against the limits.
        self.shown = [0, 1, 2, 3] if document.total.requested[0] != ABSENT else [_MINIMUM, 1, 5]
        self.titles = [figure_titles()[at] for at in self.shown]
        self.total = Row(
            self._noted(_("Total"), document.total, 0), self._figures(document.total, 0), is_sum=True
        )

    def flowables(self) -> Iterator[Flowable]:
        document, system = self.document, self.system
        yield parts.text(system.name, 22, spaceAfter=2)
        unit = _("Amounts in %(unit)s") % {"unit": system.unit} if system.unit else ""
        yield parts.text(
            " · ".join(filter(None, (str(document.plan), document.branch[:300], unit))), 11, parts.MUTED
        )
        totals = [pair for pair in zip(self.titles, self.total.figures, strict=True) if pair[1] != "–"]
        if document.objective is not None and system.goal == "value":
            totals.append((document.objective_title, format_number(document.objective, system.decimals)))
        yield parts.tiles(totals)
        yield parts.facts(list(document.facts()))
        if not system.dimensions:
            return
        main = document.scope.dimension or 0
        yield from self._chart(main)
        tables = [*self._overview(main), *self._details(main)]
        tables += [
            entry for axis in range(len(system.dimensions)) if axis != main for entry in self._overview(axis)
        ]
        yield from self._tables(tables)
        usual = usual_reference(document.scope, document.references, system.everything, main)
        for reference in document.references:
            yield from _Comparison(document, reference).section(main, in_detail=reference is usual)

    def _tables(self, tables: list[tuple[str, list[Row]]]) -> Iterator[Flowable]:
        widths = parts.column_widths(
            self.titles, [row for _title, rows in tables for row in rows] or [self.total]
        )
        for title, rows in tables:
            yield CondPageBreak(60 + 18 * min(len(rows), 6))
            yield parts.heading(title)
            yield parts.table(self.system.unit, self.titles, rows, widths)

    def _by_element(self, axis: int, deepest: int) -> Rollup:
        return self.document.by_element(axis, deepest)

    def _noted(self, name: str, rollup: Rollup, row: int) -> str:
        """Where bounds are printed, a name is followed by the rules that they come from."""
        if _MINIMUM not in self.shown:
            return name
        notes = [
            note % {"rule": rule_phrase(rule)}
            for side, note in zip(
                SIDES, (_("minimum from %(rule)s"), _("ceiling from %(rule)s")), strict=True
            )
            if (rule := rollup.rule(side, row)) is not None
        ]
        return f"{name} ({'; '.join(notes)})" if notes else name

    def _rest(self, rollup: Rollup, rows: list[int]) -> list[str]:
        steps = int(rollup.allocated[rows].sum())
        return [format_amount(steps, self.system.decimals) if at == 1 else "" for at in self.shown]

    def _undivided(self, where: Where, axis: int, elements: Ints) -> list[Row]:
        return []

    def _figures(self, rollup: Rollup, row: int) -> list[str]:
        values = self.document.figures(rollup, row)

        def written(at: int) -> str:
            value = values[at]
            if not isinstance(value, Decimal):
                return "–"
            return (
                format_number(value * 100, 1) + "%"
                if at == 3
                else format_number(value, self.system.decimals, signed=at == 2)
            )

        return [written(at) for at in self.shown]

    def _top_depth(self, axis: int) -> int:
        """The first level with more than one element, so that a lone root does not fill the chart."""
        counts = np.bincount(self.system.dimensions[axis].depths)
        return int((counts > 1).argmax()) if len(counts) else 0

    def _tops(self, axis: int) -> tuple[Rollup, list[int]]:
        rollup = self._by_element(axis, self._top_depth(axis))
        depths = self.system.dimensions[axis].depths[rollup.wheres[:, axis]]
        return rollup, np.flatnonzero(depths == self._top_depth(axis)).tolist()

    def _name(self, rollup: Rollup, row: int, axis: int) -> str:
        return self.system.dimensions[axis].short_names[rollup.wheres[row, axis]]

    def _chart(self, axis: int) -> Iterator[Flowable]:
        rollup, rows = self._tops(axis)
        largest = sorted(rows, key=lambda row: -abs(int(rollup.allocated[row])))[:_BARS]
        bars = [
            Bar(
                self._name(rollup, row, axis),
                int(rollup.allocated[row]),
                present(rollup.requested[row]),
                self._figures(rollup, row)[1],
            )
            for row in largest
        ]
        if bars:
            cut = _("The %(count)s largest allocations") % {"count": _BARS}
            yield parts.heading(cut if len(rows) > _BARS else _("Where it goes"))
            yield parts.chart(bars, (_("Allocated"), _("Requested")))

    def _overview(self, axis: int) -> Iterator[tuple[str, list[Row]]]:
        rollup, rows = self._tops(axis)
        kept = set(sorted(rows, key=lambda row: -abs(int(rollup.allocated[row])))[:_MOST_TOPS])
        listed = [
            Row(self._noted(self._name(rollup, row, axis), rollup, row), self._figures(rollup, row))
            for row in rows
            if row in kept
        ]
        if rest := [row for row in rows if row not in kept]:
            figures = self._rest(rollup, rest)
            listed.append(
                Row(_("%(count)s smaller ones, listed in the workbook") % {"count": len(rest)}, figures)
            )
        listed += self._undivided(self.system.everything, axis, rollup.wheres[rows, axis])
        yield _("By %(dimension)s") % {"dimension": self.system.dimensions[axis].name}, [*listed, self.total]

    def _details(self, axis: int) -> Iterator[tuple[str, list[Row]]]:
        """A table for each department, as deep as keeps the report readable."""
        dimension, top = self.system.dimensions[axis], self._top_depth(axis)
        fitting = [
            depth for depth in (top + 1, top + 2) if (dimension.depths <= depth).sum() <= _MOST_DETAIL_ROWS
        ]
        if not fitting:
            return
        rollup = self._by_element(axis, fitting[-1])
        groups: list[tuple[int, list[int]]] = []
        elements = rollup.wheres[:, axis]
        depths = dimension.depths[elements].tolist()
        for row, depth in enumerate(depths):
            if depth == top:
                groups.append((row, []))
            elif depth > top:
                groups[-1][1].append(row)

        def listed(row: int) -> Row:
            name = self._noted(self._name(rollup, row, axis), rollup, row)
            is_sum = depths[row] < fitting[-1] and not dimension.is_leaf[elements[row]]
            return Row(name, self._figures(rollup, row), depths[row] - top - 1, is_sum)

        for head, rows in groups:
            if rows:
                rest = self._undivided(tuple(rollup.wheres[head]), axis, elements[rows])
                total = Row(_("Total"), self._figures(rollup, head), is_sum=True)
                yield self._name(rollup, head, axis), [*map(listed, rows), *rest, total]


class _Comparison(_Story):
    """The same tables against one reference, whose columns would not fit beside the others."""

    def __init__(self, document: PlanDocument, reference: Reference) -> None:
        self.reference = reference
        self._column = cache(lambda rollup: ReferenceColumn(rollup, reference))
        super().__init__(document)
        self.titles = [parts.shortened(reference.name, 8.5, 80), _("Allocated"), _("Change"), "%"]

    def section(self, main: int, *, in_detail: bool) -> Iterator[Flowable]:
        """A table for the first dimension that the reference is divided by, and for any that fits a page."""
        axes = [main, *(axis for axis in range(len(self.system.dimensions)) if axis != main)]
        divided = [axis for axis in axes if (self.reference.where[:, axis] != ANY).any()]
        tables = [entry for axis in divided for entry in self._overview(axis)]
        tables[1:] = [(title, rows) for title, rows in tables[1:] if len(rows) <= _PAGE_OF_ROWS]
        if in_detail and main in divided:
            tables[1:1] = self._details(main)
        yield CondPageBreak(260)
        yield parts.heading(_("Against “%(name)s”") % {"name": self.reference.name}, 17)
        yield parts.text(self.document.reference_note(self.reference), 9, parts.MUTED)
        yield from self._tables(tables or [(_("Total"), [self.total])])

    def _by_element(self, axis: int, deepest: int) -> Rollup:
        return self.document.by_element(axis, deepest, [self.reference])

    def _noted(self, name: str, rollup: Rollup, row: int) -> str:
        return name

    def _figures(self, rollup: Rollup, row: int) -> list[str]:
        return self._written(self._column(rollup)[row], int(rollup.allocated[row]))

    def _rest(self, rollup: Rollup, rows: list[int]) -> list[str]:
        return self._written(self._column(rollup).together(rows), int(rollup.allocated[rows].sum()))

    def _undivided(self, where: Where, axis: int, elements: Ints) -> list[Row]:
        rest = undivided(self.system, self.reference, where, {axis: elements})
        return [Row(_("Not divided this far"), self._written(Versus(rest), None))] if rest else []

    def _written(self, versus: Versus, allocated: int | None) -> list[str]:
        amounts = [
            "–" if steps is None else format_amount(steps, self.system.decimals, signed=is_change)
            for steps, is_change in ((versus.figure, False), (allocated, False), (versus.change, True))
        ]
        return [*amounts, versus.percent_text or "–"]
