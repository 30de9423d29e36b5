"""The busiest pages at ERCOT's size, against the same pages of the plain demo.

It needs PostgreSQL and Redis, named by DATABASE_URL and REDIS_URL, and about 3 GB of disk.
"""

import json
import os
import statistics
import time
from contextlib import contextmanager
from tempfile import TemporaryDirectory
from urllib.parse import urlsplit

import psycopg

from tests.benchmarks.measure import Bound, call, measure
from tests.environment import own_environment

ROUNDS = 200


def addresses(cast, part):
    """What this person opens, by name. The statement is the QSE's longest."""
    from django.urls import reverse

    from tests.benchmarks.large_market import longest_statement

    statement = longest_statement(cast.company("qse"))
    if part == "reviewer":
        return {"home": reverse("home"), "review queue": reverse("submissions:queue")}
    return {
        "home": reverse("home"),
        "MIS": reverse("mis:index"),
        "MIS report": statement.posting.report.get_absolute_url(),
        "MIS document": statement.posting.get_absolute_url(),
        "statements": reverse("settlement:statements"),
        "one statement": statement.get_absolute_url(),
        "one line": statement.lines.first().get_absolute_url(),
    }


class Visit:
    """One person opening one page of one database, through all of Django's middleware."""

    def __init__(self, database, client, url):
        self.database, self.client, self.url, self.seconds = database, client, url, []

    def open(self):
        from django.db import connections

        connections["default"] = self.database
        started = time.perf_counter()
        response = self.client.get(self.url)
        self.seconds.append(time.perf_counter() - started)
        assert response.status_code == 200, self.url

    def count_queries(self):
        from django.test.utils import CaptureQueriesContext

        with CaptureQueriesContext(self.database) as queries:
            self.open()
        self.seconds.clear()
        return len(queries)

    def milliseconds(self, percentile):
        return 1000 * statistics.quantiles(self.seconds, n=100)[percentile - 1]


def visits(name):
    from django.db import connections
    from django.test import Client

    from portal.demo.cast import Cast

    database = connections["default"] = connections["default"].copy()
    database.settings_dict["NAME"] = name
    cast, found = Cast(), {}
    for part in ("qse", "reviewer", "analyst"):
        client = Client(SERVER_NAME="127.0.0.1")
        client.force_login(cast[part].user)
        for page, url in addresses(cast, part).items():
            found[f"{page}, as {part}"] = Visit(database, client, url)
    return found


def compare(demo_name, large_name):
    """As JSON. The two take turns, request by request, to share the machine's moods."""
    demo, large = visits(demo_name), visits(large_name)
    pairs = {page: (demo[page], large[page]) for page in demo}
    queries = {page: [visit.count_queries() for visit in pair] for page, pair in pairs.items()}
    for turn in range(ROUNDS):
        for pair in pairs.values():
            for visit in pair[:: 1 if turn % 2 else -1]:
                visit.open()
    rows = [
        (page, queries[page], *([visit.milliseconds(p) for visit in pair] for p in (50, 95)))
        for page, pair in pairs.items()
    ]
    return json.dumps(rows)


@contextmanager
def copy_of(name):
    server, copied = os.environ["DATABASE_URL"], f"{name}_large"
    with psycopg.connect(server, autocommit=True) as database:
        database.execute(f"CREATE DATABASE {copied} TEMPLATE {name}")
        try:
            yield copied, urlsplit(server)._replace(path=f"/{copied}").geturl()
        finally:
            database.execute(f"DROP DATABASE {copied} WITH (FORCE)")


def bounds(folder):
    with TemporaryDirectory(dir=folder) as home, own_environment(home) as environment:
        for step in (["migrate", "-v0"], ["load_demo"]):
            measure("manage.py", *step, **environment)
        with psycopg.connect(environment["DATABASE_URL"], autocommit=True) as database:
            database.execute("VACUUM ANALYZE")
            demo = database.info.dbname
        with copy_of(demo) as (large, url):
            call("large_market.grow", **environment | {"DATABASE_URL": url})
            compared = call("pages.compare", demo, large, **environment)
    rows = json.loads(compared.output)
    print(f"Pages at ERCOT's size against the demo's, {ROUNDS} requests each")
    for page, (few, many), medians, (small, big) in rows:
        print(
            f"  {page:26} 95th percentile {big / small:.2f} times ({big:.0f} ms, {small:.0f} ms);",
            f"median {medians[1] / medians[0]:.2f} times; {many} queries, {few}",
        )
    print(f"  The process that served both: {compared.peak_mb:,.0f} MB")
    yield Bound("Worst 95th percentile", max(big / small for *_, (small, big) in rows), 1.5)
    yield Bound("Pages with more queries", sum(many > few for _, (few, many), *_ in rows), 0)
