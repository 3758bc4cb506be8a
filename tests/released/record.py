"""Writes what a release stores, for later releases to open: `python -m tests.released.record FOLDER`.

Run it once for each release that changes a stored format. Never change a folder that is already there.
"""

import gzip
import json
import sys
import tempfile
from pathlib import Path

from tests.servers.site import Machine
from tests.small_budget import BUDGET

PASSWORD = "a stored password"
PEOPLE = f"""
from planning.organisations.models import Member, Organisation, User
organisation = Organisation.objects.create(name="Institute")
for role in ("admin", "head", "approver"):
    user = User.objects.create_user(role, password={PASSWORD!r})
    Member.objects.create(organisation=organisation, user=user, **{{"is_" + role: True}})
"""
EVERY_KEY = {
    "format": 1,
    "name": "Запросы & <requests>",
    "unit": "CZK",
    "decimals": 3,
    "goal": "requests",
    "sense": "max",
    "dimensions": [
        {
            "name": "team",
            "elements": ["All", *({"code": code, "parent": "All"} for code in ("004", "B")), "C"],
        },
        {"name": "fund", "elements": [{"code": "F", "name": "=1+1"}, "G"]},
    ],
    "cells": [["004", "F"], ["004", "G"], ["B", "F"], ["C", "G"]],
    "limits": [
        {"where": {"team": "All"}, "max": "800.001"},
        {"where": {"team": "004"}, "target": 600},
        {"where": {"team": "B"}, "target": 300, "priority": 2},
        {"where": {"team": "C", "fund": "G"}, "min": "-5.5", "max": "-5.5"},
    ],
    "criteria": [{"name": "use", "weight": 1}, {"name": "paperwork", "weight": "-0.5"}],
    "costs": [
        {"where": {"fund": "G"}, "steps": [{"up_to": 100, "value": 5}, {"value": -1}]},
        {"where": {"fund": "F"}, "value": "0.2", "criterion": "paperwork"},
    ],
}
OF_A_SYSTEM = ("", "file/", "limits/", "history/", "plans/", "scenarios/", "branches/", "change-requests/")


def fill(site):
    admin, head, approver = (site.sign_in(role, PASSWORD) for role in ("admin", "head", "approver"))
    physics = {"department": "PHY"}

    def set_ceiling(value, **more):
        admin.api("systems/1/edits/", {"edits": [{"where": physics, "field": "max", "value": value}], **more})
        return admin.finished(admin.solve(1, **more))["id"]

    for file in (BUDGET, EVERY_KEY):
        admin.finished(admin.solve(admin.upload(json.dumps(file)).json()["id"]))
    admin.api("systems/1/branches/", {"element": 1, "member": 2})
    admin.api("systems/1/locks/", {"where": {"department": "OPT"}, "locked": True, "reason": "Agreed"})
    head.api("systems/1/comments/", {"where": physics, "field": "max", "text": "Tight"})
    head.api(
        "systems/1/change-requests/", {"where": physics, "field": "max", "value": 110, "reason": "A laser"}
    )
    head.api("systems/1/branches/1/state/", {"action": "submit"})
    admin.api("plans/1/submit/", {})
    approver.api("plans/1/approve/", {"comment": "Carried"})
    set_ceiling(25, scenario=admin.api("systems/1/scenarios/", {"name": "Too little"})["id"])
    set_ceiling(105)
    return admin


def main(target):
    target.mkdir()
    with tempfile.TemporaryDirectory() as folder, Machine(Path(folder)) as machine:
        machine.run("migrate")
        machine.python(PEOPLE)
        admin = fill(machine.serve())
        paths = [f"systems/{system}/{part}" for system in (1, 2) for part in OF_A_SYSTEM]
        paths += [f"plans/{plan}/cells/" for plan in (1, 2, 4)] + ["organisations/1/members/"]
        paths.append('systems/1/comments/?field=max&where={"department":"PHY"}')
        answers = {path: admin.api(path) for path in paths}
        (target / "answers.json").write_text(json.dumps(answers, separators=(",", ":")) + "\n")
        (target / "system.json").write_bytes(admin.get("/api/v1/systems/2/file/").content)
        (target / "system.xlsx").write_bytes(admin.get("/api/v1/systems/2/export/").content)
        machine.run("clearsessions")
        machine.run("backup", "site")
        (target / "database.sqlite3.gz").write_bytes(gzip.compress((machine.folder / "site").read_bytes()))


if __name__ == "__main__":
    main(Path(sys.argv[1]))
