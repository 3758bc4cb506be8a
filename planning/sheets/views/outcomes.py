"""Showing a job: its progress while it runs, and then whatever page or file it led to."""

from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.urls import reverse
from django.utils.translation import gettext as _
from django.views.decorators.http import require_safe
from django_htmx.http import HttpResponseClientRefresh, retarget

from planning.common.errors import NotFound, Refusal
from planning.common.web import attachment, go_to, is_htmx
from planning.organisations.actors import actor_in, user_of
from planning.sheets.exports.files import File
from planning.sheets.imports.uploads import OpenUpload, open_upload
from planning.sheets.jobs import job_of
from planning.sheets.models import Job
from planning.sheets.views.mapping_form import form_context
from planning.systems.access import access_to

_ENCODINGS = (
    "utf-8",
    "cp1252",
    "cp1250",
    "cp1251",
    "cp1253",
    "cp1254",
    "cp1257",
    "iso8859-2",
    "mac-roman",
    "cp850",
    "cp852",
    "cp866",
    "koi8-r",
    "shift_jis",
    "gb18030",
)


@require_safe
def job(request: HttpRequest, job_id: int) -> HttpResponse:
    found = job_of(user_of(request), job_id)
    if is_htmx(request) and not found.is_pending and "in_place" not in request.GET:
        return HttpResponseClientRefresh()
    if found.is_pending or found.kind == Job.Kind.EXPORT or (found.upload_id is None and not found.is_done):
        context = {"job": found, "in_place": "in_place" in request.GET, **_frame(request, found)}
        return render(request, "sheets/progress.html" if is_htmx(request) else "sheets/job.html", context)
    return show(request, found)


@require_safe
def job_file(request: HttpRequest, job_id: int) -> HttpResponse:
    found = job_of(user_of(request), job_id)
    if not found.is_done or found.kind != Job.Kind.EXPORT:
        raise NotFound(_("This job has made no file."))
    return _download(found)


def show(request: HttpRequest, job: Job) -> HttpResponse:
    if job.is_pending:
        if is_htmx(request) and job.kind == Job.Kind.PREVIEW:
            return retarget(
                render(request, "sheets/progress.html", {"job": job, "in_place": True}), "#progress"
            )
        return go_to(request, "sheets:job", job.pk)
    if job.kind in (Job.Kind.PREVIEW, Job.Kind.REVIEW):
        opened = open_upload(user_of(request), job.upload_id or 0)
        return (_columns if job.kind == Job.Kind.PREVIEW else _review)(request, opened, job)
    if not job.is_done:
        return _failure(request, job)
    if job.kind == Job.Kind.EXPORT:
        return _download(job)
    if message := job.result.get("message"):
        messages.success(request, message)
    return go_to(request, job.result["next"])


def _frame(request: HttpRequest, job: Job) -> dict[str, object]:
    if job.system_id:
        return {"access": access_to(user_of(request), job.system_id), "section": "exchange"}
    return {"actor": actor_in(user_of(request), job.member.organisation_id)}


def _context(opened: OpenUpload) -> dict[str, object]:
    return {"actor": opened.actor, "access": opened.access, "upload": opened.upload, "section": "exchange"}


def _columns(request: HttpRequest, opened: OpenUpload, job: Job) -> HttpResponse:
    if not job.is_done:
        messages.error(request, f"{opened.upload.file_name}: {job.failure}")
        if opened.access:
            return go_to(request, "sheets:exchange", opened.access.system.pk)
        return go_to(request, "sheets:upload", opened.actor.organisation.pk)
    if job.result.get("is_system_workbook"):
        return go_to(request, "sheets:review", opened.upload.pk)
    dimensions = [entry.name for entry in opened.access.snapshot().dimensions] if opened.access else []
    context = _context(opened) | job.result | form_context(job.result)
    context |= {"dimension_names": dimensions, "encodings": _ENCODINGS}
    if is_htmx(request):
        return retarget(render(request, "sheets/wizard/form.html", context), "#wizard")
    return render(request, "sheets/wizard/columns.html", context)


def _review(request: HttpRequest, opened: OpenUpload, job: Job) -> HttpResponse:
    criteria = [entry.name for entry in opened.access.snapshot().criteria] if opened.access else []
    context = _context(opened) | job.result | {"options": job.arguments, "criteria": criteria}
    return render(
        request, "sheets/wizard/review.html", context | {"error": "" if job.is_done else job.failure}
    )


def _failure(request: HttpRequest, job: Job) -> HttpResponse:
    if job.kind == Job.Kind.SAVE and job.upload_id:
        messages.error(request, job.failure)
        return go_to(request, reverse("sheets:review", args=[job.upload_id]))
    refusal = Refusal(job.failure)
    refusal.status = job.result.get("status", refusal.status)
    raise refusal


def _download(job: Job) -> HttpResponse:
    file = File(job.result["name"], bytes(job.output or b""))
    return attachment(file.name, file.data, file.content_type)
