"""The home: the folder that holds a portal's SQLite database, files, queue and secret key."""

import os
import secrets
from pathlib import Path

DEMO_MARK = "demo"
SECRET_KEY_FILE = "secret-key"


def home_folder() -> Path:
    return Path(os.environ.get("PORTAL_HOME") or Path.home() / ".reliability-portal").resolve()


def secret_key(home: Path) -> str:
    """A key of this home's own, made on first use, so that no portal runs on a default."""
    path = home / SECRET_KEY_FILE
    if not path.exists():
        draft = home / f"{SECRET_KEY_FILE}.{os.getpid()}"
        draft.touch(mode=0o600)
        draft.write_text(secrets.token_urlsafe(50))
        # A link fails if the name exists, so of two processes that start together one key wins.
        try:
            path.hardlink_to(draft)
        except FileExistsError:
            pass
        finally:
            draft.unlink()
    return path.read_text()
