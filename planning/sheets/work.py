"""What each kind of job does. Permissions are checked again, as they stand when it runs."""

import csv
import io
from collections.abc import Callable
from typing import Any

from django.urls import reverse
from django.utils.translation import gettext as _

from planning.common.formulas import csv_safe
from planning.organisations.models import Via
from planning.plans.reading import open_plan
from planning.sheets.exports.files import File, Progress
from planning.sheets.exports.plans import export_plan
from planning.sheets.exports.systems import export_system
from planning.sheets.imports.preview import preview, row_text
from planning.sheets.imports.saving import Options, review, save_import
from planning.sheets.imports.uploads import OpenUpload, open_upload
from planning.sheets.models import Job
from planning.sheets.parsing.mapping import Mapping
from planning.sheets.parsing.table import REASONS
from planning.sheets.sharing import Choices, share_out
from planning.systems.access import access_to

Outcome = dict[str, Any] | File


def _opened(job: Job) -> OpenUpload:
    return open_upload(job.member.user, job.upload_id or 0)


def _preview(job: Job, progress: Progress) -> Outcome:
    stored = job.arguments["mapping"]
    chosen = Mapping.from_json(stored) if stored else None
    return preview(_opened(job), chosen=chosen, from_row=job.arguments["from_row"])


def _review(job: Job, progress: Progress) -> Outcome:
    return review(_opened(job), Options(**job.arguments))


def _save(job: Job, progress: Progress) -> Outcome:
    opened = _opened(job)
    access = save_import(opened, options=Options(**job.arguments["options"]), digest=job.arguments["digest"])
    has_requests = opened.mapping is not None and "target" in opened.mapping.roles
    route = "sheets:share_out" if has_requests and access.member.is_admin else "plans:current"
    message = _("“%(file)s” has been imported.") % {"file": opened.upload.file_name}
    return {"next": reverse(route, args=[access.system.pk]), "message": message}


def _share_out(job: Job, progress: Progress) -> Outcome:
    plan = share_out(access_to(job.member.user, job.system_id or 0), choices=Choices(**job.arguments))
    return {"next": plan.get_absolute_url()}


def _export(job: Job, progress: Progress) -> Outcome:
    user, arguments = job.member.user, job.arguments
    if job.upload_id:
        return _left_out(_opened(job))
    if "plan_id" in arguments:
        opened = open_plan(user, arguments["plan_id"], Via.PAGE)
        return export_plan(
            opened, kind=arguments["kind"], element_id=arguments["element_id"], progress=progress
        )
    return export_system(
        access_to(user, job.system_id or 0), element_id=arguments["element_id"], progress=progress
    )


def _left_out(opened: OpenUpload) -> File:
    mapping = opened.mapping or Mapping()
    reading, grid = opened.reading(mapping), opened.book(mapping.encoding).sheet(mapping.sheet)
    output = io.StringIO()
    writer = csv.writer(output)
    writer.writerow([_("Row"), _("Reason"), _("Content")])
    for first, last, reason in reading.left_out():
        writer.writerows(
            [row, _(REASONS[reason]), csv_safe(row_text(grid, row - 1))] for row in range(first, last + 1)
        )
    return File.named(
        [opened.upload.file_name, _("rows left out")], "csv", output.getvalue().encode("utf-8-sig")
    )


WORK: dict[str, Callable[[Job, Progress], Outcome]] = {
    Job.Kind.PREVIEW: _preview,
    Job.Kind.REVIEW: _review,
    Job.Kind.SAVE: _save,
    Job.Kind.SHARE_OUT: _share_out,
    Job.Kind.EXPORT: _export,
}
