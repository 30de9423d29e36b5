"""The real settings, on a home that is thrown away."""

import atexit
import os
import shutil
import tempfile

os.environ["PORTAL_HOME"] = tempfile.mkdtemp(prefix="portal-test-")
os.environ["REDIS_PREFIX"] = f"portal-test-{os.getpid()}"
atexit.register(shutil.rmtree, os.environ["PORTAL_HOME"], ignore_errors=True)

from portal.settings import *  # noqa: F403
from portal.settings import DATABASES, PORTAL_HOME

PASSWORD_HASHERS = ["django.contrib.auth.hashers.MD5PasswordHasher"]
# A file, not memory, so that tests of races can open several connections.
DATABASES["default"]["TEST"] = {
    "NAME": str(PORTAL_HOME / "test.sqlite3")
    if DATABASES["default"]["ENGINE"].endswith("sqlite3")
    else f"portal_test_{os.getpid()}"
}
