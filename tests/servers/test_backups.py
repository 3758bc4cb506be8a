import json

from tests.servers.site import Machine
from tests.services import postgres
from tests.small_budget import BUDGET

SUMMARY = """
from django.apps import apps
from planning.plans.fingerprint import fingerprint
from planning.plans.models import Plan
from solver.runs.services import read_result
for plan in Plan.objects.order_by("pk"):
    print([plan.pk, plan.state, plan.created_at, fingerprint(read_result(plan.run))])
print({model.__name__: model.objects.count() for model in apps.get_models(include_auto_created=True)})
"""


def test_a_live_site_goes_from_sqlite_to_postgresql_and_back_with_every_fingerprint(tmp_path):
    with Machine(tmp_path / "first") as first, postgres() as database:
        site = first.serve("--demo")
        site.sign_in("approver").api("plans/1/approve/", {})
        admin = site.sign_in()
        deleted = admin.upload(json.dumps(BUDGET)).json()["id"]
        assert admin.delete(f"/api/v1/systems/{deleted}/").status_code == 204
        assert first.run("backup", tmp_path / "one").returncode == 0
        expected = first.python(SUMMARY)
        assert "'approved'" in expected

        second = Machine(tmp_path / "second", DATABASE_URL=database.url)
        assert "6 plans" in second.run("restore", tmp_path / "one").stdout
        assert second.python(SUMMARY) == expected
        assert second.run("backup", tmp_path / "two").returncode == 0

    with Machine(tmp_path / "third") as third:
        assert third.run("restore", tmp_path / "two").returncode == 0
        assert third.python(SUMMARY) == expected

        (tmp_path / "cut").write_bytes((tmp_path / "two").read_bytes()[:300_000])
        assert "Nothing was restored" in third.run("restore", tmp_path / "cut", "--replace").stderr
        assert "--replace" in third.run("restore", tmp_path / "one").stderr
        assert "exists already" in third.run("backup", tmp_path / "one").stderr

        admin = third.serve().sign_in("admin", site.passwords["admin"])
        assert admin.get("/systems/1/limits/").status_code == 200
        assert admin.upload(json.dumps(BUDGET)).json()["id"] > deleted
