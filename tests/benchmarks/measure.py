"""Running a piece of work in a process of its own, for its time and peak memory."""

import os
import subprocess
import sys
import time
from dataclasses import dataclass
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
