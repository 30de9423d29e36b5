"""What a portal of the tests' own runs in. It imports no Django, so benchmarks can use it."""

import os
from contextlib import contextmanager
from pathlib import Path
from urllib.parse import urlsplit
from uuid import uuid4

import psycopg
import redis

ROOT = Path(__file__).resolve().parent.parent


@contextmanager
def own_environment(home):
    """The portal's own database and queue, on the servers that the tests were given."""
    name = f"portal_browser_{uuid4().hex[:12]}"
    environment = os.environ | {
        "PORTAL_HOME": str(home),
        "REDIS_PREFIX": name,
        "DJANGO_SETTINGS_MODULE": "portal.settings",
        "PYTHONPATH": str(ROOT),
    }
    if server := os.environ.get("DATABASE_URL"):
        with psycopg.connect(server, autocommit=True) as database:
            database.execute(f"CREATE DATABASE {name}")
        environment["DATABASE_URL"] = urlsplit(server)._replace(path=f"/{name}").geturl()
    try:
        yield environment
    finally:
        if server:
            with psycopg.connect(server, autocommit=True) as database:
                database.execute(f"DROP DATABASE {name} WITH (FORCE)")
        if queue := os.environ.get("REDIS_URL"):
            with redis.from_url(queue) as keys:
                for key in keys.scan_iter(f"{name}*"):
                    keys.delete(key)
