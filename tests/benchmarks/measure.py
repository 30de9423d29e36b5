"""Running a piece of work in a process of its own, for its time and peak memory."""

import json
import os
import shutil
import subprocess
import sys
import time
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]


@dataclass(frozen=True)
class Measured:
    seconds: float
    cpu_seconds: float
    peak_mb: float
    output: str

    def __str__(self):
        return f"{self.seconds:.1f} s ({self.cpu_seconds:.1f} of CPU), {self.peak_mb:,.0f} MB"


@dataclass(frozen=True)
class Bound:
    what: str
    value: float
    most: float | None = None
    least: float | None = None

    @property
    def holds(self):
        return self.value >= self.least if self.most is None else self.value <= self.most

    def __str__(self):
        limit = f"at least {self.least:,}" if self.most is None else f"at most {self.most:,}"
        value = (
            f"{self.value:,.2f}" if self.value % 1 and self.value < 100 else f"{self.value:,.0f}"
        )
        return f"{self.what}: {value} ({limit}){'' if self.holds else '  MISSED'}"


def measure(*arguments, **environment):
    """Run Python with these arguments. Start-up counts."""
    started = time.perf_counter()
    command = [sys.executable, *map(str, arguments)]
    with subprocess.Popen(
        command, cwd=ROOT, env=os.environ | environment, stdout=subprocess.PIPE, text=True
    ) as child:
        output = child.stdout.read()
        _, status, usage = os.wait4(child.pid, 0)
    if status:
        raise RuntimeError(f"{command} failed.")
    seconds = time.perf_counter() - started
    return Measured(seconds, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024, output)


def best_of(count, *contenders):
    """Each contender's fastest of `count` turns. They alternate, to share the machine's moods."""
    turns = [[contender() for contender in contenders] for _ in range(count)]
    return [min(own, key=lambda turn: turn.seconds) for own in zip(*turns, strict=True)]


def call(function, *arguments, **environment):
    """Run "module.function" of this package in a portal's process, and print what it returns."""
    module, name = function.split(".")
    program = (
        f"import django; django.setup(); from tests.benchmarks.{module} import {name}; "
        f"print({name}(*{arguments!r}))"
    )
    return measure("-c", program, **environment | {"DJANGO_SETTINGS_MODULE": "portal.settings"})


def in_home(home, function, *arguments):
    """`call`, on SQLite and a folder, whatever servers the shell names."""
    alone = {"PORTAL_HOME": str(home), "DATABASE_URL": "", "REDIS_URL": "", "S3_BUCKET": ""}
    return call(function, *arguments, **alone)


def made_once(home, function, *arguments):
    """A home that `function` filled. One that was cut short is never taken for finished."""
    if not home.exists():
        partial = home.with_name(f"{home.name}.partial")
        shutil.rmtree(partial, ignore_errors=True)
        in_home(partial, function, *arguments)
        partial.rename(home)
    return home


@contextmanager
def stopwatch():
    """Marks the part of a function that `timed_part` reports."""
    started, processor = time.perf_counter(), time.process_time()
    yield
    print(json.dumps([time.perf_counter() - started, time.process_time() - processor]))


def timed_part(home, function, *arguments):
    """The time inside the function's stopwatches, as start-up would flatter a ratio."""
    found = in_home(home, function, *arguments)
    *laps, returned = found.output.splitlines()
    seconds, cpu_seconds = map(sum, zip(*map(json.loads, laps), strict=True))
    return replace(found, seconds=seconds, cpu_seconds=cpu_seconds, output=returned)


def in_a_copy(home, function, *arguments):
    """`timed_part`, for work that changes its home."""
    copy = home.with_name("copy")
    shutil.rmtree(copy, ignore_errors=True)
    shutil.copytree(home, copy)
    try:
        return timed_part(copy, function, *arguments)
    finally:
        shutil.rmtree(copy)


def tenfold(title, usual, settle):
    """`settle(size)` measures a settlement, whose output is its count of lines."""
    sizes = (usual, 10 * usual)
    found = best_of(2, *(lambda size=size: settle(size) for size in sizes))
    print(title)
    for size, one in zip(sizes, found, strict=True):
        print(f"  {size:,} Resources, {int(one.output):,} lines: {one}")
    return Bound(
        "Ten times the size, as a multiple of the time", found[1].seconds / found[0].seconds, 12
    )
