from django.urls import path

from planning.plans.views import overview, removal, solving

app_name = "plans"
urlpatterns = [
    path("systems/<int:system_id>/delete/", removal.delete_system, name="delete_system"),
    path("systems/<int:system_id>/", overview.current, name="current"),
    path("systems/<int:system_id>/solve/", solving.solve, name="solve"),
    path("plans/<int:plan_id>/", overview.overview, name="overview"),
    path("plans/<int:plan_id>/cancel/", solving.cancel, name="cancel"),
]
