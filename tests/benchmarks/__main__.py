"""Measure every speed target. Exits 1 if one is missed."""

import argparse
import os
import sys
from importlib import import_module
from pathlib import Path
from tempfile import TemporaryDirectory

ALONE = ("sagc_file", "sagc_stored", "firming", "ffss", "ers", "oom")
WITH_SERVERS = ("pages", "rush")
NAMES = (*ALONE, *WITH_SERVERS)


def run(names, folder):
    missed = []
    for name in names:
        if name in WITH_SERVERS and not all(map(os.environ.get, ("DATABASE_URL", "REDIS_URL"))):
            print(f"{name}: not measured, because it needs DATABASE_URL and REDIS_URL\n")
            continue
        for bound in import_module(f"tests.benchmarks.{name}").bounds(folder):
            print(f"  {bound}", flush=True)
            missed += [] if bound.holds else [f"{name}: {bound}"]
        print()
    return "\n".join(missed) or 0


def main():
    parser = argparse.ArgumentParser(prog="bin/benchmark", description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"only these: {', '.join(NAMES)}")
    parser.add_argument("--keep", type=Path, metavar="DIR", help="keep the inputs here, for reuse")
    options = parser.parse_args()
    if unknown := set(options.names) - set(NAMES):
        parser.error(f"there is no benchmark named {min(unknown)}")
    with TemporaryDirectory() as scratch:
        folder = (options.keep or Path(scratch)).resolve()
        folder.mkdir(parents=True, exist_ok=True)
        return run(options.names or NAMES, folder)


if __name__ == "__main__":
    sys.exit(main())
