import pytest

from planning.common.errors import Invalid
from planning.plans.policy.places import Places
from tests.solver.documents import flat, system_of

ELEMENTS = [
    {"code": "38", "name": "Fire"},
    {"code": "38a", "name": "Fire", "parent": "38"},
    {"code": "38b", "name": "Pay", "parent": "38"},
    "Police",
    {"code": "70b", "name": "Pay", "parent": "Police"},
]


def test_a_shared_name_is_taken_only_where_one_element_holds_all_its_namesakes():
    places = Places(system_of({"dimensions": flat(department=ELEMENTS)}))
    assert places.where_of("fire") == (0,)
    with pytest.raises(
        Invalid, match=r"Several are called “Pay”. Do you mean “Pay \(Fire\)” or “Pay \(Police\)”"
    ):
        places.where_of("Pay")
