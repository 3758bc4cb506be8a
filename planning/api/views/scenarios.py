"""Scenarios. Their figures are edited, listed and solved like the system's, by naming the scenario."""

from django.db.models import QuerySet
from rest_framework import serializers

from planning.api.endpoint import Endpoint, Values, operation
from planning.api.fields import Body, FigureSerializer, FigureValue
from planning.api.views.figures import SavedSerializer
from planning.api.views.structure import RenameSerializer
from planning.systems import scenarios
from planning.systems.models import Scenario


class ScenarioSerializer(Body):
    id = serializers.IntegerField(read_only=True)
    name = serializers.CharField()
    owner = serializers.CharField(read_only=True)
    copy_of = serializers.IntegerField(required=False, write_only=True, help_text="A scenario to start from.")


class DifferenceSerializer(serializers.Serializer):
    figure = FigureSerializer()
    main = FigureValue()
    value = FigureValue()
    is_contested = serializers.BooleanField(help_text="Whether the main system has changed it too.")


class PromotionSerializer(Body):
    contested = serializers.ChoiceField(
        ["scenario", "main"],
        source="otherwise",
        required=False,
        help_text="Which wins where both have changed.",
    )


class ScenarioEndpoint(Endpoint):
    def scenario(self, scenario_id: int) -> Scenario:
        scenario = self.access.scenario(scenario_id)
        assert scenario is not None
        return scenario


class Scenarios(Endpoint):
    @operation("List scenarios", returns=ScenarioSerializer, paged=True)
    def get(self) -> QuerySet[Scenario]:
        return self.access.scenarios()

    @operation("Start a scenario", body=ScenarioSerializer, returns=ScenarioSerializer, status=201)
    def post(self, body: Values) -> Scenario:
        source = self.access.scenario(body.get("copy_of"))
        return scenarios.create_scenario(self.access, name=body["name"], source=source)


class OneScenario(ScenarioEndpoint):
    @operation("Rename a scenario", body=RenameSerializer, returns=ScenarioSerializer)
    def patch(self, body: Values, scenario_id: int) -> Scenario:
        scenarios.rename_scenario(self.access, scenario=self.scenario(scenario_id), **body)
        return self.scenario(scenario_id)

    @operation("Delete a scenario with its plans")
    def delete(self, scenario_id: int) -> None:
        scenarios.delete_scenario(self.access, scenario=self.scenario(scenario_id))


class Differences(ScenarioEndpoint):
    @operation("List where a scenario differs from its system", returns=DifferenceSerializer, paged=True)
    def get(self, scenario_id: int) -> list[scenarios.Difference]:
        return scenarios.differences(self.access, self.scenario(scenario_id))


class Promote(ScenarioEndpoint):
    @operation("Promote a scenario into its system", body=PromotionSerializer, returns=SavedSerializer)
    def post(self, body: Values, scenario_id: int) -> Values:
        saved = scenarios.promote_scenario(self.access, scenario=self.scenario(scenario_id), **body)
        return {"changed": len(saved.values), "revision": self.access.system.revision}
