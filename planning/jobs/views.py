"""Showing a job: its progress while it runs, and then whatever page or file it led to."""

from collections.abc import Callable

from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.utils.translation import gettext as _
from django.views.decorators.http import require_safe
from django_htmx.http import HttpResponseClientRefresh

from planning.common.errors import NotFound, Refusal
from planning.common.files import File
from planning.common.web import attachment, go_to, is_htmx
from planning.jobs.kinds import KINDS, Kind
from planning.jobs.models import Job
from planning.jobs.running import job_of
from planning.organisations.actors import actor_in, user_of
from planning.systems.access import access_to

Page = Callable[[HttpRequest, Job], HttpResponse]

_PAGES: dict[str, Page] = {}


def page_after(kind: Kind) -> Callable[[Page], Page]:
    """Gives a kind a page of its own for when a job has ended, well or not."""
    return lambda page: _PAGES.setdefault(kind.name, page)


@require_safe
def job(request: HttpRequest, job_id: int) -> HttpResponse:
    found = job_of(user_of(request), job_id)
    if is_htmx(request) and not found.is_pending and "in_place" not in request.GET:
        return HttpResponseClientRefresh()
    if found.is_pending and is_htmx(request):
        return progress(request, found, in_place="in_place" in request.GET)
    if found.is_pending or found.has_file or not (found.is_done or found.kind in _PAGES):
        context = {"job": found, "kind": KINDS[found.kind], **_frame(request, found)}
        return render(request, "jobs/job.html", context)
    return show(request, found)


@require_safe
def job_file(request: HttpRequest, job_id: int) -> HttpResponse:
    found = job_of(user_of(request), job_id)
    if not found.has_file:
        raise NotFound(_("This job has made no file."))
    return follow(request, found)


def progress(request: HttpRequest, job: Job, *, in_place: bool) -> HttpResponse:
    """When the job ends its page replaces this `in_place`, or else the whole page is loaded again."""
    return render(request, "jobs/progress.html", {"job": job, "kind": KINDS[job.kind], "in_place": in_place})


def show(request: HttpRequest, job: Job) -> HttpResponse:
    """The answer to the request that started a job."""
    if job.is_pending:
        return go_to(request, "jobs:job", job.pk)
    return _PAGES.get(job.kind, follow)(request, job)


def follow(request: HttpRequest, job: Job) -> HttpResponse:
    """To the file or the address that an ended job gave."""
    if not job.is_done:
        refusal = Refusal(job.failure)
        refusal.status = job.result.get("status", refusal.status)
        raise refusal
    if job.has_file:
        file = File(job.result["file"], bytes(job.output or b""))
        return attachment(file.name, file.data, file.content_type)
    if message := job.result.get("message"):
        messages.success(request, message)
    return go_to(request, job.result["next"])


def _frame(request: HttpRequest, job: Job) -> dict[str, object]:
    if job.system_id:
        return {"access": access_to(user_of(request), job.system_id)}
    return {"actor": actor_in(user_of(request), job.member.organisation_id)}
