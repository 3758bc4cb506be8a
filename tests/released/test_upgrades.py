"""A site that release 1.0 made with "Share it out" comes through an upgrade.

Its first system is the town of the first budget, with a minimum of 10,000 typed on Repairs. It was shared out
twice, the second time with a total of 920,000, cuts of at most 15% and the library protected. Then Parks'
Staff got a minimum of 370,000. The second system also has a request on Roads, and ceilings as percentages.
"""

import gzip
from pathlib import Path

from tests.released.record import PASSWORD
from tests.servers.site import Machine


def test_choices_become_rules_and_the_next_plan_is_the_same(tmp_path):
    file = tmp_path / "data/apportion.sqlite3"
    file.parent.mkdir()
    file.write_bytes(gzip.decompress((Path(__file__).parent / "share_out_1.0.sqlite3.gz").read_bytes()))
    with Machine(tmp_path, APPORTION_WEB_PROCESSES="1") as machine:
        admin = machine.serve().sign_in("admin", PASSWORD)
        for system, old in ((1, 3), (2, 4)):
            new = admin.finished(admin.solve(system))["id"]
            assert new > 4 and admin.api(f"plans/{new}/cells/") == admin.api(f"plans/{old}/cells/")

        first, second = (admin.api(f"systems/{system}/file/") for system in (1, 2))
        assert first["rules"] == [
            {"name": "Deepest cut", "each": "line", "min": "85%", "gives_way": True},
            {
                "name": "Library is protected",
                "where": {"Department": "Library"},
                "each": "line",
                "min": "100%",
                "gives_way": True,
            },
        ]
        bounds = [
            (limit["where"].get("Department"), side, limit[side])
            for limit in first["limits"] + second["limits"]
            for side in ("min", "max")
            if side in limit
        ]
        assert bounds == [
            ("Parks/Staff", "min", 370000),
            ("Roads/Repairs", "min", 10000),
            (None, "max", 920000),
        ]
        assert {rule["name"]: rule.get("min") or rule["max"] for rule in second["rules"]} == {
            "Total": "91%",
            "Ceiling of each Fund": "95%",
            "Ceiling of Parks": "89%",
            "Deepest cut": "87.655%",
            "Deepest cut (Department)": "87.655%",
            "Books is protected": "100%",
        }
        assert admin.get("/jobs/1/file/").text == "42"
