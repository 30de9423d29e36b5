"""The `reliability-portal` command."""

import os
import sys
from pkgutil import resolve_name

# These start without Django's settings. Any other word is a management command.
OWN_COMMANDS = {
    "calculate": "portal.calculate:main",
    "run": "portal.run:main",
    "verify": "portal.verify.command:main",
    "web": "portal.services:web",
    "worker": "portal.services:worker",
    "beat": "portal.services:beat",
}


def main() -> None:
    os.environ.setdefault("DJANGO_SETTINGS_MODULE", "portal.settings")
    if len(sys.argv) > 1 and sys.argv[1] in OWN_COMMANDS:
        sys.exit(resolve_name(OWN_COMMANDS[sys.argv[1]])(sys.argv[2:]))

    from django.core.management import execute_from_command_line

    if sys.argv[1:] in ([], ["help"], ["--help"], ["-h"]):
        print(f"Commands: {', '.join(OWN_COMMANDS)} (each has --help), and those below.")
    execute_from_command_line(sys.argv)
