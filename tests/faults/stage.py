"""Plays each scene that standard input names in a process of its own.

Django is loaded once and forked, because fifty cold starts would take minutes. Polars does no work
before the fork, so it has no threads to lose.
"""

import json
import os
import sys
import traceback

import django
from django.core.management import call_command


def main():
    django.setup()
    from tests.faults import scenes

    call_command("check", stdout=sys.stderr)
    for line in sys.stdin:
        name, *arguments = json.loads(line)
        if child := os.fork():
            if status := os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]):
                print(json.dumps({"exit": status}), flush=True)
            continue
        try:
            result = scenes.play(name, *arguments)
            print(json.dumps({"result": result}, default=str), flush=True)
        except BaseException:
            print(json.dumps({"error": traceback.format_exc()}), flush=True)
        os._exit(0)


if __name__ == "__main__":
    main()
