"""Systems as wholes: their settings and files."""

from typing import Any

from django.db import transaction
from django.db.models import QuerySet
from django.http import HttpResponse
from drf_spectacular.types import OpenApiTypes
from rest_framework import serializers

from planning.api.endpoint import Endpoint, Values, operation
from planning.api.fields import Body, FigureValue, ScenarioChoice, optional_text
from planning.common.snapshot import Snapshot
from planning.plans.removal import delete_system
from planning.systems.contents import create_system, replace_contents
from planning.systems.models import System
from planning.systems.structure import lifecycle
from solver.formats.system_file import dumps, loads
from solver.model import capacity
from solver.model.amounts import MAX_DECIMALS

SYSTEM_FILE: dict[str, Any] = {"application/json": OpenApiTypes.OBJECT}


class SystemSerializer(Body):
    id = serializers.IntegerField(read_only=True)
    organisation = serializers.IntegerField(source="organisation_id", read_only=True)
    name = serializers.CharField(required=False)
    description = optional_text()
    unit = optional_text()
    decimals = serializers.IntegerField(required=False, min_value=0, max_value=MAX_DECIMALS)
    goal = serializers.ChoiceField(System.Goal.choices, required=False)
    sense = serializers.ChoiceField(System.Sense.choices, required=False)
    solves_itself = serializers.BooleanField(required=False)
    minimums_need_consent = serializers.BooleanField(required=False)
    heads_add_lines = serializers.BooleanField(required=False)
    reason_above_percent = FigureValue(required=False, help_text="A larger change needs a reason.")
    reason_above_amount = FigureValue(required=False, help_text="A larger change needs a reason.")
    is_archived = serializers.BooleanField(required=False)
    revision = serializers.IntegerField(read_only=True, help_text="Rises with every change of the inputs.")


def _sent_system(view: Endpoint) -> Snapshot:
    capacity.check_file_size(int(view.request.META.get("CONTENT_LENGTH") or 0))
    stream = view.request.stream
    return loads(stream.read() if stream else b"")


class Systems(Endpoint):
    @operation("List an organisation's systems", returns=SystemSerializer, paged=True)
    def get(self) -> QuerySet[System]:
        return System.objects.visible_to(self.actor.member)

    @operation(
        "Create a system from a system file", returns=SystemSerializer, status=201, request=SYSTEM_FILE
    )
    def post(self) -> System:
        self.actor.require_admin()
        return create_system(self.actor, contents=_sent_system(self)).system


class OneSystem(Endpoint):
    @operation("Read a system", returns=SystemSerializer)
    def get(self) -> System:
        return self.access.system

    @operation("Change a system's settings, or archive it", body=SystemSerializer, returns=SystemSerializer)
    @transaction.atomic
    def patch(self, body: Values) -> System:
        self.access.require_admin()
        is_archived = body.pop("is_archived", None)
        if is_archived is False:
            lifecycle.set_archived(self.access, is_archived=False)
        if body:
            lifecycle.change_settings(self.access, **body)
        if is_archived:
            lifecycle.set_archived(self.access, is_archived=True)
        return self.access.system

    @operation("Delete a system that has no approved plan")
    def delete(self) -> None:
        delete_system(self.access)


class SystemFile(Endpoint):
    @operation("Download the system file", query=ScenarioChoice, responses={200: OpenApiTypes.OBJECT})
    def get(self, query: Values) -> HttpResponse:
        snapshot = self.access.snapshot(self.access.scenario(query.get("scenario")))
        return HttpResponse(dumps(snapshot), content_type="application/json")

    @operation(
        "Replace a system's contents from a system file", returns=SystemSerializer, request=SYSTEM_FILE
    )
    def put(self) -> System:
        self.access.require_admin()
        replace_contents(self.access, contents=_sent_system(self))
        return self.access.system
