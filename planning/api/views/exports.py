"""Plans and systems as files."""

from typing import Any

from django.http import HttpResponse
from drf_spectacular.types import OpenApiTypes
from rest_framework import serializers
from rest_framework.request import Request

from planning.api.endpoint import Endpoint, Values, operation
from planning.common.files import CONTENT_TYPES, File
from planning.common.web import attachment
from planning.sheets.exports.plans import export_plan
from planning.sheets.exports.systems import export_system


class BranchQuery(serializers.Serializer):
    element = serializers.IntegerField(
        source="element_id", required=False, help_text="Only this one's branch."
    )


def _files(*kinds: str) -> Values:
    return {"responses": {(200, CONTENT_TYPES[kind].split(";")[0]): OpenApiTypes.BINARY for kind in kinds}}


def _attachment(file: File) -> HttpResponse:
    return attachment(file.name, file.data, file.content_type)


class Download(Endpoint):
    def perform_content_negotiation(self, request: Request, force: bool = False) -> Any:
        """The address says which file is wanted, and `Accept` may well name its type. Errors are JSON."""
        return super().perform_content_negotiation(request, force=True)


class PlanExport(Download):
    @operation("Export a plan as xlsx, csv, json or pdf", query=BranchQuery, **_files(*CONTENT_TYPES))
    def get(self, query: Values, kind: str) -> HttpResponse:
        return _attachment(export_plan(self.opened, kind=kind, **query))


class SystemExport(Download):
    @operation("Export a system as a workbook", query=BranchQuery, **_files("xlsx"))
    def get(self, query: Values) -> HttpResponse:
        return _attachment(export_system(self.access, **query))
