from django.urls import URLPattern, include, path
from drf_spectacular.views import SpectacularAPIView

from planning.api.endpoint import Endpoint
from planning.api.views import (
    explanations,
    exports,
    figures,
    history,
    people,
    plans,
    policy,
    reference,
    references,
    round,
    scenarios,
    structure,
    sums,
    systems,
    tokens,
)

_ORGANISATION = "organisations/<int:organisation_id>/"
_SYSTEM = "systems/<int:system_id>/"
_PLAN = "plans/<int:plan_id>/"

_ENDPOINTS: dict[str, type[Endpoint]] = {
    "organisations/": people.Organisations,
    _ORGANISATION: people.OneOrganisation,
    _ORGANISATION + "members/": people.Members,
    _ORGANISATION + "members/<int:member_id>/": people.OneMember,
    _ORGANISATION + "invitations/": people.Invitations,
    _ORGANISATION + "invitations/<int:invitation_id>/": people.OneInvitation,
    _ORGANISATION + "systems/": systems.Systems,
    _SYSTEM: systems.OneSystem,
    _SYSTEM + "file/": systems.SystemFile,
    _SYSTEM + "history/": history.History,
    _ORGANISATION + "history/": history.OrganisationHistory,
    _SYSTEM + "dimensions/": structure.Dimensions,
    _SYSTEM + "dimensions/<int:dimension_id>/": structure.OneDimension,
    _SYSTEM + "dimensions/<int:dimension_id>/elements/": structure.Elements,
    _SYSTEM + "elements/<int:element_id>/": structure.OneElement,
    _SYSTEM + "cells/": structure.Cells,
    _SYSTEM + "criteria/": structure.Criteria,
    _SYSTEM + "criteria/<int:criterion_id>/": structure.OneCriterion,
    _SYSTEM + "limits/": figures.Limits,
    _SYSTEM + "sums/": sums.SystemSums,
    _SYSTEM + "costs/": figures.Costs,
    _SYSTEM + "edits/": figures.Edits,
    _SYSTEM + "policy/": policy.Policy,
    _SYSTEM + "locks/": figures.Locks,
    _SYSTEM + "comments/": figures.Comments,
    _SYSTEM + "references/": references.References,
    _SYSTEM + "references/from-plan/": references.ReferenceFromPlan,
    _SYSTEM + "references/<int:reference_id>/": references.OneReference,
    _SYSTEM + "references/<int:reference_id>/amounts/": references.ReferenceAmounts,
    _SYSTEM + "scenarios/": scenarios.Scenarios,
    _SYSTEM + "scenarios/<int:scenario_id>/": scenarios.OneScenario,
    _SYSTEM + "scenarios/<int:scenario_id>/differences/": scenarios.Differences,
    _SYSTEM + "scenarios/<int:scenario_id>/promote/": scenarios.Promote,
    _SYSTEM + "plans/": plans.Plans,
    _PLAN: plans.OnePlan,
    _PLAN + "cells/": plans.Amounts,
    _PLAN + "sums/": sums.PlanSums,
    _PLAN + "cancel/": plans.Cancel,
    _PLAN + "submit/": plans.Submit,
    _PLAN + "withdraw/": plans.Withdraw,
    _PLAN + "approve/": plans.Approve,
    _PLAN + "reject/": plans.Reject,
    _PLAN + "above-request/": round.AboveRequest,
    _PLAN + "heads-minimums/": round.HeadsMinimums,
    _PLAN + "critical/": explanations.Critical,
    _PLAN + "conflicts/": explanations.PlanConflicts,
    _PLAN + "repair/": explanations.Repair,
    _PLAN + "why/": explanations.Why,
    _SYSTEM + "preview/": explanations.Preview,
    _ORGANISATION + "waiting/": round.Waiting,
    _SYSTEM + "branches/": round.Branches,
    _SYSTEM + "branches/<int:branch_id>/heads/<int:member_id>/": round.BranchHead,
    _SYSTEM + "branches/<int:branch_id>/state/": round.BranchState,
    _SYSTEM + "change-requests/": round.ChangeRequests,
    _SYSTEM + "change-requests/<int:change_request_id>/state/": round.ChangeRequestState,
    _PLAN + "export/<str:kind>/": exports.PlanExport,
    _SYSTEM + "export/": exports.SystemExport,
}

_version_1: list[URLPattern] = [
    path("schema/", SpectacularAPIView.as_view(), name="schema"),
    path("docs/", reference.reference, name="docs"),
    *(path(route, view.as_view(), name=view.__name__) for route, view in _ENDPOINTS.items()),
]

app_name = "api"
urlpatterns = [
    path("account/tokens/", tokens.tokens, name="tokens"),
    path("account/tokens/<int:token_id>/revoke/", tokens.revoke, name="revoke_token"),
    path("api/v1/", include(_version_1)),
]
