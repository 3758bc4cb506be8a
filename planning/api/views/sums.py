"""A sum and its parts, as the grid and a plan's table show them: with references, and the rules' bounds."""

from collections.abc import Sequence

import numpy as np
from django.utils.translation import gettext as _
from rest_framework import serializers

from planning.api.endpoint import Endpoint, Values, operation
from planning.api.fields import Exact, WhereParameter, codes
from planning.common.errors import Invalid
from planning.common.paging import Rows
from planning.common.snapshot import Snapshot
from planning.plans.rollups import Rollup, children
from planning.plans.showing.references import ReferenceColumn
from planning.systems import snapshots
from planning.systems.effective import effective_scope
from planning.systems.figures import amount_text
from planning.systems.keys import where_of
from solver.model.arrays import Ints
from solver.model.policy import Reference
from solver.model.system import SIDES


class VersusSerializer(serializers.Serializer):
    amount = Exact(allow_null=True, help_text="Null where the reference has no entry, which is not 0.")
    change = Exact(allow_null=True, help_text="From it to what a plan allocates, or a system requests.")
    percent = Exact(allow_null=True, help_text="Null for a change from 0, or from no figure.")


def references_field(*, required: bool = True) -> serializers.DictField:
    return serializers.DictField(child=VersusSerializer(), help_text="By name.", required=required)


def _rule_field() -> serializers.CharField:
    return serializers.CharField(
        allow_null=True, help_text="Null unless it comes from a rule. Empty if a head may not read the name."
    )


class SumQuery(serializers.Serializer):
    where = WhereParameter(source="under")
    by = serializers.CharField(required=False, help_text="A dimension. The sum's parts along it follow it.")


class SystemSumQuery(SumQuery):
    scenario = serializers.IntegerField(required=False)


class SumSerializer(serializers.Serializer):
    where = codes()
    requested = Exact(allow_null=True)
    min = Exact(allow_null=True, help_text="The sum's own: the tightest of the typed one and the rules'.")
    min_rule = _rule_field()
    max = Exact(allow_null=True)
    max_rule = _rule_field()
    references = references_field()


class PlanSumSerializer(SumSerializer):
    amount = Exact()


class SystemSums(Endpoint):
    @operation("List a sum and its parts", query=SystemSumQuery, returns=SumSerializer, paged=True)
    def get(self, query: Values) -> Sequence[Values]:
        whole = snapshots.snapshot_of(self.access.system, self.access.scenario(query.get("scenario")))
        snapshot = effective_scope(self.access.scope(whole)).snapshot
        return _sums(snapshot, snapshot.references, None, query)


class PlanSums(Endpoint):
    @operation("List a sum of a plan and its parts", query=SumQuery, returns=PlanSumSerializer, paged=True)
    def get(self, query: Values) -> Sequence[Values]:
        return _sums(self.snapshot, self.opened.references, self.opened.amounts, query)


def references_of(rollup: Rollup, references: Sequence[Reference]) -> list[Values]:
    columns = [ReferenceColumn(rollup, reference) for reference in references]
    return [
        {column.reference.name: column[row].document(rollup.snapshot.decimals) for column in columns}
        for row in range(len(rollup))
    ]


def _sums(
    snapshot: Snapshot, references: Sequence[Reference], amounts: Ints | None, query: Values
) -> Rows[Values]:
    where = where_of(snapshot, query["under"])
    wheres = np.array([where], np.int32)
    if "by" in query:
        names = [dimension.name for dimension in snapshot.dimensions]
        if query["by"] not in names:
            raise Invalid(_("by: there is no dimension “%(name)s”.") % {"name": query["by"]})
        wheres = np.vstack([wheres, children(snapshot, where, names.index(query["by"]), *references)])

    def page(rows: Ints) -> list[Values]:
        rollup = Rollup(snapshot, wheres[rows], amounts)
        columns = {
            "amount": rollup.allocated,
            "requested": rollup.requested,
            "min": rollup.minimum,
            "max": rollup.ceiling,
        }
        return [
            {"where": snapshot.codes_of(rollup.wheres[row]), "references": beside}
            | {name: amount_text(int(column[row]), snapshot.decimals) for name, column in columns.items()}
            | {f"{side}_rule": rollup.rule(side, row) for side in SIDES}
            for row, beside in enumerate(references_of(rollup, references))
        ]

    return Rows(np.arange(len(wheres)), page)
