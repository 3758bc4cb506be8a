from django.urls import path

from planning.plans.urls import explaining, round
from planning.plans.views import (
    budget,
    budget_dialogs,
    flows,
    method,
    overview,
    plan_list,
    removal,
    solving,
    table,
    trade_off,
)

app_name = "plans"
urlpatterns = [
    *round.urlpatterns,
    *explaining.urlpatterns,
    path("systems/<int:system_id>/delete/", removal.delete_system, name="delete_system"),
    path("systems/<int:system_id>/", overview.current, name="current"),
    path("systems/<int:system_id>/solve/", solving.solve, name="solve"),
    path("plans/<int:plan_id>/", overview.overview, name="overview"),
    path("plans/<int:plan_id>/cancel/", solving.cancel, name="cancel"),
    path("plans/<int:plan_id>/progress/", solving.progress, name="progress"),
    path("plans/<int:plan_id>/freshness/", solving.freshness, name="freshness"),
    path("plans/<int:plan_id>/table/", table.table, name="table"),
    path("plans/<int:plan_id>/flows/", flows.flows, name="flows"),
    path("plans/<int:plan_id>/trade-off/", trade_off.trade_off, name="trade_off"),
    path("plans/<int:plan_id>/trade-off/curve/", trade_off.curve, name="trade_off_curve"),
    path("plans/<int:plan_id>/method/", method.method, name="method"),
    path("systems/<int:system_id>/plans/", plan_list.plan_list, name="list"),
    path("systems/<int:system_id>/budget/", budget.budget, name="budget"),
    path("systems/<int:system_id>/budget/sheet/", budget.sheet, name="budget_sheet"),
    path("systems/<int:system_id>/budget/save/", budget.save, name="budget_save"),
    path("systems/<int:system_id>/budget/undo/", budget.undo, name="budget_undo"),
    path("systems/<int:system_id>/budget/spread/", budget_dialogs.spread, name="budget_spread"),
    path("systems/<int:system_id>/budget/raise/", budget_dialogs.raise_by, name="budget_raise"),
    path("systems/<int:system_id>/comments/", budget_dialogs.comments, name="comments"),
    path(
        "systems/<int:system_id>/comments/<int:comment_id>/remove/",
        budget_dialogs.remove_comment,
        name="remove_comment",
    ),
]
