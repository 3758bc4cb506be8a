"""The import wizard: upload, columns, review and save."""

from dataclasses import asdict

from django import forms
from django.http import HttpRequest, HttpResponse, QueryDict
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy
from django.views.decorators.http import require_http_methods, require_safe

from planning.common.web import errors_on, go_to, render_form
from planning.jobs.kinds import Kind
from planning.jobs.models import Job
from planning.jobs.running import LARGE_CELLS, start_job
from planning.jobs.views import show
from planning.organisations.actors import Actor, actor_in, user_of
from planning.sheets.imports.saving import Options
from planning.sheets.imports.uploads import OpenUpload, create_upload, open_upload
from planning.sheets.models import Upload
from planning.sheets.parsing.mapping import Mapping
from planning.sheets.reading import capacity
from planning.sheets.tasks import export_job, preview_job, review_job, save_job
from planning.sheets.views.mapping_form import mapping_from, row_number
from planning.sheets.views.outcomes import show_preview
from planning.systems.access import access_to
from planning.systems.models import System
from solver.model.capacity import cell_count


class UploadForm(forms.Form):
    file = forms.FileField(
        label=gettext_lazy("Spreadsheet"),
        widget=forms.FileInput({"accept": ".csv,.tsv,.txt,.xlsx,.xlsm,.xls,.ods"}),
        help_text=gettext_lazy("XLSX, XLS, ODS or CSV, up to 200 MB."),
    )

    def save(self, actor: Actor) -> Upload | None:
        with errors_on(self, "file"):
            file = self.cleaned_data["file"]
            capacity.check_file_size(file.size)
            return create_upload(actor, file_name=file.name, data=file.read())
        return None


@require_http_methods(["GET", "HEAD", "POST"])
def upload(request: HttpRequest, organisation_id: int) -> HttpResponse:
    actor = actor_in(user_of(request), organisation_id)
    actor.require_admin()
    form = UploadForm(request.POST, request.FILES) if request.method == "POST" else UploadForm()
    systems = System.objects.filter(organisation=actor.organisation, is_archived=False)
    if systems.exists():
        form.fields["system"] = forms.ModelChoiceField(
            systems, label=_("Import into"), required=False, empty_label=_("A new system")
        )
    if form.is_valid():
        system = form.cleaned_data.get("system")
        if saved := form.save(access_to(actor.user, system.pk) if system else actor):
            return go_to(request, "sheets:columns", saved.pk)
    return render_form(request, "sheets/wizard/upload.html", form, actor=actor)


@require_http_methods(["GET", "HEAD", "POST"])
def columns(request: HttpRequest, upload_id: int) -> HttpResponse:
    opened = open_upload(user_of(request), upload_id)
    mapping = opened.mapping
    if request.method == "POST":
        mapping = mapping_from(request.POST, mapping or Mapping())
    from_row = row_number(request.POST.get("go_to_row") or request.POST.get("from_row")) or 0
    if (
        mapping
        and opened.mapping
        and (mapping.sheet, mapping.first_row) != (opened.mapping.sheet, opened.mapping.first_row)
    ):
        from_row = 0
    if mapping and "continue" in request.POST and mapping == opened.mapping:
        return go_to(request, "sheets:review", upload_id)
    job = _start(opened, preview_job, {"mapping": mapping and mapping.to_json(), "from_row": from_row})
    if "continue" in request.POST and job.is_done and not job.result.get("problems"):
        return go_to(request, "sheets:review", upload_id)
    return show_preview(request, job)


@require_http_methods(["GET", "HEAD", "POST"])
def review(request: HttpRequest, upload_id: int) -> HttpResponse:
    opened = open_upload(user_of(request), upload_id)
    if request.method != "POST":
        return show(request, _start(opened, review_job, asdict(_options(request.GET))))
    arguments = {"options": asdict(_options(request.POST)), "digest": request.POST.get("digest", "")}
    return show(request, _start(opened, save_job, arguments))


@require_safe
def left_out(request: HttpRequest, upload_id: int) -> HttpResponse:
    return show(request, _start(open_upload(user_of(request), upload_id), export_job, {}))


def _options(sent: QueryDict) -> Options:
    texts = {name: sent.get(name, "").strip() for name in ("name", "unit")}
    return Options(
        **texts,
        criterion=sent.get("criterion", ""),
        known_only="known_only" in sent,
        clear_others="clear_others" in sent,
    )


def _start(opened: OpenUpload, kind: Kind, arguments: dict) -> Job:
    rewrites = kind in (review_job, save_job) and opened.access
    is_large = opened.upload.is_large or bool(rewrites and cell_count(rewrites.snapshot()) > LARGE_CELLS)
    return start_job(
        opened.actor, kind=kind, arguments=arguments, is_large=is_large, subject_id=opened.upload.pk
    )
