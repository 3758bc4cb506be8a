"""Fifty people at once on the demo's institute budget: `python -m tests.benchmarks.crowd [--postgres]`.

Each does something, then pauses: 40% save an edit, 55% open a page, 5% solve.
"""

import argparse
import statistics
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from random import Random

from tests.benchmarks.site import demo_site

PEOPLE = 50
PASSWORD = "a crowd's password"
PAGES = ("/plans/{}/", "/plans/{}/table/", "/plans/{}/flows/", "/plans/{}/critical/")
PAGES += ("/systems/1/budget/", "/systems/1/limits/", "/systems/1/round/", "/systems/1/history/")

# Everybody gets a request of their own to raise, so that each acknowledged edit can be looked for.
SET_UP = f"""
from django.contrib.auth.hashers import make_password
from planning.organisations.models import Member, User
from planning.systems.models import Branch, Limit
branch = Branch.objects.get(system=1, element__code="PHY")
labs = {{str(pk) for pk in branch.element.children.values_list("pk", flat=True)}}
requests = Limit.objects.filter(system=1).exclude(target=None)
limits = [row for row in requests if labs & set(row.key.split("-"))]
password = make_password({PASSWORD!r})
for number, limit in zip(range({PEOPLE}), limits):
    user = User.objects.create(username=f"member-{{number}}", password=password)
    member = Member.objects.create(organisation_id=1, user=user, is_head=True, is_admin=number % 5 == 0)
    branch.heads.add(member)
    print(user.username, limit.key, limit.target)
"""
STORED = """
from planning.organisations.models import Change
from planning.systems.models import Limit
for limit in Limit.objects.filter(system=1).exclude(target=None):
    print(limit.key, limit.target, Change.objects.filter(system_id=1, key=limit.key, field="target").count())
"""


class Person:
    def __init__(self, site, username, key, request):
        self.visitor, self.random = site.sign_in(username, PASSWORD), Random(username)
        self.key, self.request, self.edits, self.answers = key, int(request), 0, []

    def work(self, until, pause):
        plan = 1
        time.sleep(self.random.uniform(0, pause))
        while time.monotonic() < until:
            choice = self.random.random()
            if choice < 0.4:
                entry = [self.key, "target", str(self.request + 1), str(self.request)]
                if (
                    self._send("post", "/systems/1/budget/save/", json={"entries": [entry]}).status_code
                    == 200
                ):
                    self.request, self.edits = self.request + 1, self.edits + 1
            elif choice < 0.95:
                self._send("get", self.random.choice(PAGES).format(plan))
            else:
                answer = self._send("post", "/systems/1/solve/")
                plan = answer.headers.get("Location", f"/{plan}/").split("/")[-2]
            time.sleep(pause * self.random.uniform(0.5, 1.5))

    def _send(self, method, path, **options):
        started = time.perf_counter()
        response = self.visitor.request(method, path, allow_redirects=False, **options)
        self.answers.append((response.status_code, time.perf_counter() - started))
        return response


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--postgres", action="store_true")
    parser.add_argument("--seconds", type=int, default=120)
    parser.add_argument("--pause", type=float, default=4, help="mean seconds between one person's actions")
    args = parser.parse_args()
    with demo_site(args.postgres) as (machine, site):
        people = [Person(site, *line.split()) for line in machine.python(SET_UP).splitlines()]
        until = time.monotonic() + args.seconds
        with ThreadPoolExecutor(PEOPLE) as pool:
            list(pool.map(lambda person: person.work(until, args.pause), people))
        stored = {
            key: (int(value), int(edits))
            for key, value, edits in map(str.split, machine.python(STORED).splitlines())
        }
        states = [
            plan["run_state"] for plan in site.sign_in().api("systems/1/plans/?page_size=1000")["results"]
        ]
    statuses, seconds = zip(*(answer for person in people for answer in person.answers), strict=True)
    errors = sum(status >= 400 for status in statuses) + states.count("failed")
    lost = sum(stored[person.key] != (person.request, person.edits) for person in people)
    cuts = statistics.quantiles(seconds, n=100)
    print(
        "| Database | Requests | Errors | Edits | Lost | Plans | Median | 95% | Slowest |\n|---|" + "--:|" * 8
    )
    figures = [len(seconds), errors, sum(person.edits for person in people), lost, len(states) - 1]
    times = [f"{1000 * wait:,.0f} ms" for wait in (cuts[49], cuts[94], max(seconds))]
    print(
        "|",
        " | ".join(["PostgreSQL" if args.postgres else "SQLite", *map("{:,}".format, figures), *times]),
        "|",
    )
    return 1 if errors or lost else 0


if __name__ == "__main__":
    sys.exit(main())
