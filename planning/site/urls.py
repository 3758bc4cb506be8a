from importlib.metadata import version

from django.urls import include, path

from planning.site import home, views

urlpatterns = [
    path("", home.home, name="home"),
    path("organisations/<int:organisation_id>/", home.organisation, name="organisation"),
    path("healthz", views.health, name="health"),
    path(f"assets/plotly-{version('plotly')}.js", views.plotly_script, name="plotly"),
    path("", include("planning.organisations.urls")),
    path("", include("planning.systems.urls")),
    path("", include("planning.jobs.urls")),
    path("", include("planning.plans.urls")),
    path("", include("planning.sheets.urls")),
    path("", include("planning.api.urls")),
]

handler400 = views.bad_request
handler403 = views.forbidden
handler404 = views.not_found
handler500 = views.server_error
