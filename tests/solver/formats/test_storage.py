from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import solver
from solver.formats import archive, storage
from solver.formats.system_file import dumps
from solver.presentation.description import describe
from tests.solver.documents import cost, flat, limit, section_5, solved, system_of, triangle
from tests.solver.formats.test_system_file import FULL

STORED = Path(__file__).parent / "stored"


@pytest.mark.parametrize("document", [FULL, section_5(), {"dimensions": []}])
def test_a_system_comes_back_whole(document):
    system = system_of(document)
    dimensions = tuple(replace(d, ids=np.arange(len(d)) * 2**40 - 128) for d in system.dimensions)
    again = storage.unpack_system(memoryview(storage.pack_system(replace(system, dimensions=dimensions))))
    assert dumps(again) == dumps(system)
    assert [d.ids.tolist() for d in again.dimensions] == [d.ids.tolist() for d in dimensions]


@pytest.mark.parametrize(
    "document",
    [
        section_5(),
        triangle([(None, 1)] * 3, [4, 5, 6]),
        triangle([(1, 1)] * 3, [4, 5, 6]),
        {"dimensions": flat(a="xy"), "costs": [cost(-1)]},
        {"dimensions": flat(a="xy"), "limits": [limit(low=1)], "costs": [cost(10**25 + 1), cost(1, a="x")]},
    ],
)
def test_a_result_comes_back_whole(document):
    result = replace(solved(document), details={"shares": np.array([0.5, -1.0])})
    again = storage.unpack_result(storage.pack_result(result), result.system)
    assert (repr(again), again.check, describe(again)) == (repr(result), result.check, describe(result))
    for name in ("amounts", "flow", "potentials"):
        assert np.array_equal(getattr(again, name), getattr(result, name))
    assert again.details["shares"].tolist() == [0.5, -1.0]


def test_version_1_can_still_be_read():
    system = storage.unpack_system((STORED / "system-1.bin").read_bytes())
    result = storage.unpack_result((STORED / "result-1.bin").read_bytes(), system)
    assert dumps(system) == dumps(system_of(section_5()))
    assert (result.objective, result.amounts.tolist()) == (144, [5, 3, 2, 3, 4, 8, 4, 4, 2, 6, 0, 4])
    assert solver.solve(system, previous=result).objective == 144


def test_other_damaged_or_later_data_is_refused():
    packed = storage.pack_system(system_of(section_5()))
    later = archive.pack("system", storage.SYSTEM_VERSION + 1, {}, {})
    for data, cause in ((b"{}", "not a stored system"), (packed[:-5], "damaged"), (later, "later version")):
        with pytest.raises(solver.InputError, match=cause):
            storage.unpack_system(data)
