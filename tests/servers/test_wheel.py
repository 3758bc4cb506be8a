import json
import re
import site
import subprocess
import sys
import venv

from tests.paths import ROOT
from tests.servers.site import Machine
from tests.small_budget import BUDGET


def test_an_installed_wheel_serves_and_solves_outside_the_checkout(tmp_path):
    environment = tmp_path / "environment"
    subprocess.run(
        [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path], cwd=ROOT, check=True
    )
    venv.create(environment)
    install = [
        "--python",
        environment / "bin/python",
        "install",
        "--no-deps",
        "--no-index",
        *tmp_path.glob("*.whl"),
    ]
    subprocess.run([sys.executable, "-m", "pip", *install], check=True)
    # Borrows the dependencies, but not the path file that points at the checkout.
    (next(environment.glob("lib/*/site-packages")) / "borrowed.pth").write_text(site.getsitepackages()[0])

    with Machine(tmp_path / "elsewhere", command=[environment / "bin/apportion"]) as machine:
        assert machine.python("import planning; print(planning.__file__)").startswith(str(environment))
        (machine.folder / "budget.json").write_text(json.dumps(BUDGET))
        assert json.loads(machine.run("solve", "budget.json", "--json").stdout)["objective"] == "310"
        admin = machine.serve("--demo").sign_in()
        page = admin.get("/plans/1/")
        assets = re.findall(r'"(/(?:static|assets)/[^"]+)"', page.text)
        assert len(assets) > 3
        assert {admin.get(path).status_code for path in [*assets, "/api/v1/plans/1/export/pdf/"]} == {200}
