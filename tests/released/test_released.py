"""What each release stored opens, whole, in this one."""

import gzip
import json
from decimal import Decimal
from pathlib import Path

import pytest

import solver
from planning.sheets.exchange.reader import read_system
from planning.sheets.reading.book import open_book
from solver.formats.system_file import dumps
from tests.released.record import PASSWORD
from tests.servers.site import Machine

RELEASES = sorted(path.parent for path in Path(__file__).parent.glob("*/answers.json"))

pytestmark = pytest.mark.parametrize("release", RELEASES, ids=lambda folder: folder.name)


def within(answer, recorded):
    """The part of an answer that was recorded, since keys may be added."""
    if isinstance(recorded, dict) and isinstance(answer, dict):
        return {key: within(answer.get(key), value) for key, value in recorded.items()}
    if isinstance(recorded, list) and len(answer) == len(recorded):
        return list(map(within, answer, recorded))
    return answer


def entries(system):
    return sorted(line.rstrip(",") for line in dumps(system).splitlines())


@pytest.mark.parametrize("way", ["in place", "restored"])
def test_its_database_gives_every_figure(release, way, tmp_path):
    with Machine(tmp_path, APPORTION_WEB_PROCESSES="1") as machine:
        (tmp_path / "data").mkdir()
        file = tmp_path / ("data/apportion.sqlite3" if way == "in place" else "backup")
        file.write_bytes(gzip.decompress((release / "database.sqlite3.gz").read_bytes()))
        if way == "restored":
            assert machine.run("restore", file).returncode == 0
        admin = machine.serve().sign_in("admin", PASSWORD)
        recorded = json.loads((release / "answers.json").read_text())
        assert within({path: admin.api(path) for path in recorded}, recorded) == recorded

        approved = recorded["systems/1/plans/"]["results"][-1]
        assert (approved["state"], approved["objective"]) == ("approved", "310")
        program = "from planning.plans import fingerprint, reading; from solver.runs.models import Run\n"
        program += "print(fingerprint.fingerprint(reading.result_of(Run.objects.get(plan=1))))"
        assert machine.python(program) == approved["fingerprint"]
        assert "5 short" in admin.api("plans/3/conflicts/")["conflicts"][0]["sentence"]

        edit = {"where": {"department": "PHY"}, "field": "max", "value": 110, "seen": 105}
        admin.api("systems/1/edits/", {"edits": [edit]})
        assert admin.finished(admin.solve(1))["objective"] == "320"

        system = admin.api("systems/1/")
        assert (system["heads_add_lines"], system["reason_above_percent"]) == (False, None)
        admin.api("systems/1/reasons/", {"reasons": [{"where": {"department": "OPT"}, "reason": "Rent"}]})
        assert [note["reason"] for note in admin.api("systems/1/notes/")["results"]] == ["Rent"]
        assert admin.api(f"plans/{approved['id']}/reasons/")["count"] == 0


def test_its_system_file_gives_the_plan_worked_out_by_hand(release):
    # The cut of 99.999 falls 4 to 1, leaving 520.001 and 280. G takes 100 at 5, and F 694.501 at -0.1.
    assert solver.solve(solver.load(release / "system.json")).objective == Decimal("430.5499")


def test_its_workbook_is_that_same_system(release):
    system, _branch = read_system(open_book((release / "system.xlsx").read_bytes()))
    assert entries(system) == entries(solver.load(release / "system.json"))
