"""Reading figures from a snapshot."""

import pytest

from planning.systems import figures
from planning.systems.figures import Field, Figure
from planning.systems.snapshots import snapshot_of
from solver.errors import InputError
from solver.model.system import LIMIT_FIELDS
from tests.site_fixtures import key


def test_each_field_of_a_limit_has_a_name_on_pages():
    assert set(LIMIT_FIELDS) <= set(Field.values)


@pytest.mark.parametrize("codes", [["OPT"], ["OPT", "State"]], ids=["with a limit", "without"])
@pytest.mark.parametrize("field", ["ceiling", "where"])
def test_an_unknown_field_cannot_be_read(budget, codes, field):
    with pytest.raises(InputError, match=field):
        figures.read(snapshot_of(budget), [Figure(key(budget, *codes), field)])
