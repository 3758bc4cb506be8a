from tests.round_fixtures import mailbox  # noqa: F401
from tests.site_fixtures import budget, make_system, organisation, people, worker  # noqa: F401
