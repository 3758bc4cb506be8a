"""A plan as a file. Anything that was never approved says that it is a draft."""

import csv
import io
import json
from collections.abc import Callable
from dataclasses import replace
from decimal import Decimal
from typing import Any

import numpy as np
from django.utils.translation import gettext as _

from planning.common.errors import NotFound, Outdated
from planning.common.files import File
from planning.common.formulas import csv_safe
from planning.jobs.kinds import Progress, unreported
from planning.plans.reading import OpenPlan
from planning.plans.showing.redaction import blurred
from planning.sheets.exports.document import PlanDocument, figure_titles
from planning.sheets.exports.pdf import write_pdf
from planning.sheets.exports.scope import scope_of
from planning.sheets.exports.workbook import write_workbook
from planning.sheets.writing.labels import batches, label_columns
from planning.sheets.writing.workbook import Value
from planning.systems.scope import Scope
from solver.explanation.documents import critical_document
from solver.explanation.findings import Critical
from solver.model.amounts import decimal_text, steps_text


def export_plan(
    opened: OpenPlan, *, kind: str, element_id: int | None = None, progress: Progress = unreported
) -> File:
    """`kind` is xlsx, csv, json or pdf. A head gets only their branches; `element_id` narrows to one."""
    check_exportable(opened, kind)
    document = PlanDocument(opened, scope_of(opened.access, opened.result.system, element_id))
    parts = [
        document.system.name,
        str(opened.plan),
        document.branch,
        "" if opened.plan.was_approved else _("draft"),
    ]
    return File.named(parts, kind, _WRITERS[kind](document, progress))


def check_exportable(opened: OpenPlan, kind: str) -> None:
    if kind not in _WRITERS:
        raise NotFound(_("A plan can be exported as xlsx, csv, json or pdf."))
    if not opened.plan.run.has_plan:
        raise Outdated(_("This solve has given no plan, so there is nothing to export."))


def _write_csv(document: PlanDocument, progress: Progress) -> bytes:
    output = io.StringIO()
    writer = csv.writer(output)
    titles = [*(column.title for column in label_columns(document.system)), *figure_titles(), _("Status")]
    writer.writerow(map(_csv_cell, titles))
    status = document.status
    writer.writerows([*map(_csv_cell, line), status] for line in document.lines(progress))
    # The mark makes Excel read the file as Unicode.
    return output.getvalue().encode("utf-8-sig")


def _csv_cell(value: Value) -> str:
    if isinstance(value, str):
        return csv_safe(value)
    return "" if value is None else f"{Decimal(value):f}"


def _write_json(document: PlanDocument, progress: Progress) -> bytes:
    """Written a batch of cells at a time, since a million dictionaries would not fit."""
    system, output = document.system, io.StringIO()
    output.write(
        json.dumps(_json_head(document), ensure_ascii=False, indent=1).removesuffix("\n}") + ',\n "cells": ['
    )
    funded = np.flatnonzero(document.amounts)
    separator = "\n  "
    for batch in batches(len(funded), progress):
        rows = funded[batch]
        for cell, steps in zip(system.cells[rows].tolist(), document.amounts[rows].tolist(), strict=True):
            entry = {"where": system.codes_of(cell), "amount": steps_text(steps, system.decimals)}
            output.write(separator + json.dumps(entry, ensure_ascii=False))
            separator = ",\n  "
    return (output.getvalue() + "\n ]\n}\n").encode()


def _json_head(document: PlanDocument) -> dict[str, Any]:
    plan, result, decimals = document.plan, document.opened.result, document.system.decimals
    approval = {"by": plan.decided_by_name, "at": plan.decided_at and plan.decided_at.isoformat()}
    objective = result.objective if document.scope.is_whole else None
    return {
        "system": document.system.name,
        "plan": plan.number,
        "state": plan.state,
        "draft": not plan.was_approved,
        "approved": approval if plan.was_approved else None,
        "fingerprint": document.fingerprint,
        "branch": document.branch or None,
        "unit": document.system.unit,
        "status": result.status,
        "method": result.method,
        "objective": None if objective is None else decimal_text(objective),
        "total": steps_text(int(document.amounts.sum()), decimals),
        "critical": [_json_critical(document.scope, limit) for limit in document.critical.limits],
    }


def _json_critical(scope: Scope, limit: Critical) -> dict[str, Any]:
    if limit.holds_for is not None:
        limit = replace(limit, holds_for=blurred(limit.holds_for, scope))
    entry = critical_document(scope.whole, limit)
    return {key: decimal_text(value) if isinstance(value, Decimal) else value for key, value in entry.items()}


_WRITERS: dict[str, Callable[[PlanDocument, Progress], bytes]] = {
    "xlsx": write_workbook,
    "csv": _write_csv,
    "json": _write_json,
    "pdf": write_pdf,
}
