"""The routes of the round, of change requests and of approval."""

from django.urls import include, path

from planning.plans.round.branches import STARTS_FROM
from planning.plans.views.round import (
    approval,
    branches,
    change_requests,
    heads,
    notifications,
    overview,
    review,
)

_of_a_system = [
    path("round/", overview.overview, name="round"),
    path("round/mine/", branches.mine, name="my_branches"),
    path("round/start/", branches.start, name="start_round"),
    path("round/deadline/", branches.deadline, name="deadline"),
    path("round/heads/", heads.appoint, name="appoint"),
    path("round/<int:element_id>/", overview.review_branch, name="review_branch"),
    path("branches/<int:branch_id>/heads/", heads.assign, name="branch_heads"),
    path("branches/<int:branch_id>/heads/<int:member_id>/remove/", heads.take, name="take_branch"),
    path("branches/<int:branch_id>/remove/", heads.remove, name="remove_branch"),
    *(
        path(f"branches/<int:branch_id>/{step}/", branches.move, {"step": step}, name=f"{step}_branch")
        for step in STARTS_FROM
    ),
    path("change-requests/new/", change_requests.ask, name="ask"),
    path("change-requests/<int:change_request_id>/", change_requests.detail, name="change_request"),
    path(
        "change-requests/<int:change_request_id>/effect/",
        change_requests.effect,
        name="change_request_effect",
    ),
    path(
        "change-requests/<int:change_request_id>/withdraw/",
        change_requests.withdraw,
        name="withdraw_change_request",
    ),
]

urlpatterns = [
    path("organisations/<int:organisation_id>/inbox/", notifications.inbox, name="inbox"),
    path("organisations/<int:organisation_id>/invite/", heads.invite, name="invite"),
    path("systems/<int:system_id>/", include(_of_a_system)),
    path("plans/<int:plan_id>/above-request/", review.excesses, name="excesses"),
    path("plans/<int:plan_id>/heads-minimums/", review.takings, name="takings"),
    path("plans/<int:plan_id>/submit/", approval.submit, name="submit"),
    path("plans/<int:plan_id>/withdraw/", approval.withdraw, name="withdraw"),
    path("plans/<int:plan_id>/approve/", approval.approve, name="approve"),
    path("plans/<int:plan_id>/reject/", approval.reject, name="reject"),
]
