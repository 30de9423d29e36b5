"""Kombu's filesystem transport, with messages that appear whole.

Kombu creates a message's file and then writes it, so a worker can take it while it is empty, and
die of that. Here it is written under a name that no worker looks for, and then renamed.
"""

from pathlib import Path
from time import time_ns
from typing import Any
from uuid import uuid4

from kombu.transport import filesystem
from kombu.utils.json import dumps


class Channel(filesystem.Channel):
    # Kombu's own classes disagree on the name of the second parameter.
    def _put(self, queue: str, message: Any, **kwargs: Any) -> None:  # type: ignore[override]
        draft = Path(self.data_folder_out) / f"{time_ns()}_{uuid4()}"
        draft.write_text(dumps(message), "utf-8")
        draft.rename(f"{draft}.{queue}.msg")


class Transport(filesystem.Transport):
    Channel = Channel
