from tests.site_fixtures import budget, make_system, organisation, people  # noqa: F401
