"""A system's rules, share and rounding, in the system file's form."""

from django.core.serializers.json import DjangoJSONEncoder
from django.http import HttpResponse
from rest_framework import serializers

from planning.api.endpoint import Endpoint, Values, operation
from planning.api.fields import ScenarioChoice, file_text
from planning.api.views.figures import SavedSerializer
from planning.plans.policy.readable import readable_policy
from planning.plans.policy.saving import replace_policy
from solver.formats.system_file.document import parse
from solver.formats.system_file.policy import policy_document
from solver.formats.system_file.writer import json_text


class PolicySerializer(serializers.Serializer):
    rules = serializers.ListField(child=serializers.DictField(), help_text="As in the system file.")
    share = serializers.JSONField(required=False, allow_null=True, encoder=DjangoJSONEncoder)
    round_to = serializers.JSONField(required=False, allow_null=True, encoder=DjangoJSONEncoder)


class NewPolicySerializer(ScenarioChoice, PolicySerializer):
    pass


class Policy(Endpoint):
    @operation(
        "Read the policy; a head gets the rules that bound their own branch",
        query=ScenarioChoice,
        responses={200: PolicySerializer},
    )
    def get(self, query: Values) -> HttpResponse:
        snapshot = readable_policy(self.access, self.access.scenario(query.get("scenario")))
        document = {"rules": [], "share": None, "round_to": None, **policy_document(snapshot)}
        return HttpResponse(json_text(document), content_type="application/json")

    @operation(
        "Replace the policy; what is left out is removed", body=NewPolicySerializer, returns=SavedSerializer
    )
    def put(self, body: Values) -> Values:
        scenario = self.access.scenario(body.pop("scenario", None))
        saved = replace_policy(self.access, document=parse(file_text(body)), scenario=scenario)
        return {"changed": len(saved.values), "revision": self.access.system.revision}
