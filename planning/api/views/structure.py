"""Dimensions, elements, cells and criteria."""

from collections.abc import Sequence
from decimal import Decimal

from django.db import transaction
from django.db.models import QuerySet
from rest_framework import serializers

from planning.api.endpoint import Endpoint, Values, operation
from planning.api.fields import Body, Exact, WhereField, WhereParameter, codes, optional_text
from planning.systems.browsing.listings import CellRow, list_cells
from planning.systems.keys import ids_of
from planning.systems.models import Criterion, Dimension, Element
from planning.systems.structure import cells, criteria, dimensions, elements
from planning.systems.structure.finding import axis_of, dimension_of, element_of
from planning.systems.structure.outlines import Named
from solver.model.system import ANY


def position() -> serializers.IntegerField:
    return serializers.IntegerField(
        required=False, write_only=True, min_value=0, help_text="Its place, from 0."
    )


class DimensionSerializer(Body):
    id = serializers.IntegerField(read_only=True)
    name = serializers.CharField(required=False)
    position = position()


class NewDimensionSerializer(Body):
    name = serializers.CharField()
    elements = serializers.ListField(
        child=serializers.CharField(), default=list, help_text="Its roots' names."
    )


class ElementSerializer(Body):
    id = serializers.IntegerField(read_only=True)
    name = serializers.CharField()
    code = optional_text(help_text="By default its name.")
    parent = serializers.IntegerField(  # type: ignore[assignment]
        source="parent_id", required=False, allow_null=True, min_value=1, max_value=2**62
    )


class ElementChangeSerializer(ElementSerializer):
    name = serializers.CharField(required=False)
    position = position()


class CellSerializer(serializers.Serializer):
    where = codes()


class CellQuery(serializers.Serializer):
    where = WhereParameter(source="under")


class CellChangeSerializer(Body):
    where = WhereField(source="key")
    exist = serializers.BooleanField(help_text="Whether every combination under it is to exist, or none.")


class CountSerializer(serializers.Serializer):
    changed = serializers.IntegerField()


class CriterionSerializer(Body):
    id = serializers.IntegerField(read_only=True)
    name = serializers.CharField()
    weight = Exact(default=Decimal(1))


class RenameSerializer(Body):
    name = serializers.CharField()


class Dimensions(Endpoint):
    @operation("List dimensions", returns=DimensionSerializer, paged=True)
    def get(self) -> QuerySet[Dimension]:
        return self.access.system.dimensions.all()

    @operation("Add a dimension", body=NewDimensionSerializer, returns=DimensionSerializer, status=201)
    def post(self, body: Values) -> Dimension:
        paths = [(Named(name),) for name in body["elements"]]
        return dimensions.add_dimension(self.access, name=body["name"], paths=paths)


class OneDimension(Endpoint):
    @operation("Rename or reorder a dimension", body=DimensionSerializer, returns=DimensionSerializer)
    def patch(self, body: Values, dimension_id: int) -> Dimension:
        return dimensions.change_dimension(self.access, dimension_id=dimension_id, **body)

    @operation("Delete a dimension")
    def delete(self, dimension_id: int) -> None:
        dimensions.delete_dimension(self.access, dimension_id=dimension_id)


class Elements(Endpoint):
    @operation("List a dimension's elements, depth first", returns=ElementSerializer, paged=True)
    def get(self, dimension_id: int) -> list[Values]:
        dimension = self.snapshot.dimensions[axis_of(self.snapshot, dimension_of(self.access, dimension_id))]
        ids = ids_of(dimension).tolist()
        return [
            {"id": pk, "code": code, "name": name, "parent_id": None if parent == ANY else ids[parent]}
            for pk, code, name, parent in zip(
                ids, dimension.codes, dimension.names, dimension.parents, strict=True
            )
        ]

    @operation("Add an element", body=ElementSerializer, returns=ElementSerializer, status=201)
    def post(self, body: Values, dimension_id: int) -> Element:
        return elements.add_element(self.access, dimension_id=dimension_id, **body)


class OneElement(Endpoint):
    @operation("Rename or move an element", body=ElementChangeSerializer, returns=ElementSerializer)
    @transaction.atomic
    def patch(self, body: Values, element_id: int) -> Element:
        self.access.require_admin()
        element = elements.rename_element(
            self.access, element_id=element_id, name=body.get("name"), code=body.get("code")
        )
        parent_id = body.get("parent_id", element.parent_id)
        if parent_id != element.parent_id or "position" in body:
            elements.move_element(
                self.access, element_id=element_id, parent_id=parent_id, position=body.get("position")
            )
        return element_of(self.access, element_id)

    @operation("Delete an element, with all below it and all that names them")
    def delete(self, element_id: int) -> None:
        elements.delete_element(self.access, element_id=element_id)


class Cells(Endpoint):
    @operation("List cells", query=CellQuery, returns=CellSerializer, paged=True)
    def get(self, query: Values) -> Sequence[CellRow]:
        return list_cells(self.access, **query)

    @operation("Allow or remove cells", body=CellChangeSerializer, returns=CountSerializer)
    def post(self, body: Values) -> Values:
        change = cells.allow_cells if body["exist"] else cells.remove_cells
        return {"changed": change(self.access, key=body["key"])}


class Criteria(Endpoint):
    @operation("List criteria", returns=CriterionSerializer, paged=True)
    def get(self) -> QuerySet[Criterion]:
        return self.access.system.criteria.all()

    @operation("Add a criterion", body=CriterionSerializer, returns=CriterionSerializer, status=201)
    def post(self, body: Values) -> Criterion:
        return criteria.add_criterion(self.access, **body)


class OneCriterion(Endpoint):
    @operation("Rename a criterion", body=RenameSerializer, returns=CriterionSerializer)
    def patch(self, body: Values, criterion_id: int) -> Criterion:
        return criteria.rename_criterion(self.access, criterion_id=criterion_id, **body)

    @operation("Delete a criterion with its costs")
    def delete(self, criterion_id: int) -> None:
        criteria.delete_criterion(self.access, criterion_id=criterion_id)
