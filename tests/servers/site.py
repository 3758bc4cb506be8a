"""The real `apportion` command in processes of its own, driven over HTTP on loopback."""

import os
import re
import subprocess
import sys
from contextlib import suppress

import psutil
import requests

from tests.paths import ROOT
from tests.services import wait_for

CHECKOUT = [sys.executable, str(ROOT / "manage.py")]


class Process:
    def __init__(self, command, environment, log):
        self._log = log
        with log.open("w") as output:
            self.popen = psutil.Popen(command, env=environment, stdout=output, stderr=output, cwd=log.parent)

    @property
    def output(self):
        return self._log.read_text()

    def wait_until_ready(self):
        wait_for(lambda: "Ctrl+C" in self.output or self.popen.poll() is not None, seconds=180)
        assert self.popen.poll() is None, self.output
        return self

    def family(self):
        with suppress(psutil.NoSuchProcess):
            return [self.popen, *self.popen.children(recursive=True)]
        return []

    def kill(self):
        """As a power cut would."""
        for process in self.family():
            with suppress(psutil.NoSuchProcess):
                process.kill()
        self.popen.wait()


class Machine:
    """A data folder and an environment. Several may share a database and a queue."""

    def __init__(self, folder, command=CHECKOUT, **variables):
        self.folder, self._command, self._processes = folder, command, []
        folder.mkdir(parents=True, exist_ok=True)
        inherited = {
            name: value
            for name, value in os.environ.items()
            if not name.startswith(("APPORTION_", "DJANGO_", "DATABASE_URL", "PYTHONPATH"))
        }
        self._environment = inherited | {"APPORTION_DATA": str(folder / "data")} | variables

    def __enter__(self):
        return self

    def __exit__(self, *error):
        for process in self._processes:
            process.kill()

    def run(self, *arguments):
        command = [*self._command, *map(str, arguments)]
        return subprocess.run(command, env=self._environment, capture_output=True, text=True, cwd=self.folder)

    def start(self, *arguments):
        log = self.folder / f"process-{len(self._processes)}.log"
        self._processes.append(Process([*self._command, *map(str, arguments)], self._environment, log))
        return self._processes[-1].wait_until_ready()

    def serve(self, *flags, port=0):
        return Site(self.start("serve", "--port", port, *flags))

    def python(self, program):
        """Runs Python against the machine's database, and returns what it prints."""
        done = self.run("shell", "--verbosity=0", "--command", program)
        assert done.returncode == 0, done.stderr
        return done.stdout.strip()


class Site:
    def __init__(self, process):
        self.process = process
        self.address = re.search(r"running at (\S+)/", process.output)[1]
        self.passwords = dict(re.findall(r"^  ([a-z-]+) +(\w{12})$", process.output, re.MULTILINE))

    def sign_in(self, username="admin", password=None):
        visitor = Visitor(self.address)
        visitor.get("/sign-in/")
        form = {"username": username, "password": password or self.passwords[username]}
        assert visitor.post("/sign-in/", data=form, allow_redirects=False).status_code == 302
        return visitor


class Visitor(requests.Session):
    def __init__(self, address):
        super().__init__()
        self.address = address
        self.trust_env = False

    def request(self, method, url, headers=None, **options):
        # A new connection each time, as a proxy makes: the server closes one that is kept idle.
        sent = {"X-CSRFToken": self.cookies.get("csrftoken", ""), "Connection": "close", **(headers or {})}
        address = self.address + url if url.startswith("/") else url
        return super().request(method, address, headers=sent, timeout=600, **options)

    def api(self, path, body=None):
        response = self.get(f"/api/v1/{path}") if body is None else self.post(f"/api/v1/{path}", json=body)
        assert response.ok, response.text
        return response.json() if response.content else None

    def upload(self, system_file):
        headers = {"Content-Type": "application/json"}
        return self.post("/api/v1/organisations/1/systems/", data=system_file.encode(), headers=headers)

    def solve(self, system_id, **body):
        return self.api(f"systems/{system_id}/plans/", body)["id"]

    def plan_when(self, plan_id, *states):
        return wait_for(lambda: (plan := self.api(f"plans/{plan_id}/"))["run_state"] in states and plan, 300)

    def finished(self, plan_id):
        return self.plan_when(plan_id, "done", "failed", "cancelled")
