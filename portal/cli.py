"""The `reliability-portal` command."""

import os
import sys
from importlib import import_module

# These start without Django's settings. Any other word is a management command.
OWN_COMMANDS = {
    "calculate": "portal.calculate",
    "run": "portal.run",
    "verify": "portal.verify.command",
}


def main() -> None:
    os.environ.setdefault("DJANGO_SETTINGS_MODULE", "portal.settings")
    if len(sys.argv) > 1 and sys.argv[1] in OWN_COMMANDS:
        sys.exit(import_module(OWN_COMMANDS[sys.argv[1]]).main(sys.argv[2:]))

    from django.core.management import execute_from_command_line

    if sys.argv[1:] in ([], ["help"], ["--help"], ["-h"]):
        print(f"Commands: {', '.join(OWN_COMMANDS)} (each has --help), and those below.")
    execute_from_command_line(sys.argv)
