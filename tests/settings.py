"""The real settings, on a home that is thrown away."""

import atexit
import os
import shutil
import tempfile

os.environ["PORTAL_HOME"] = tempfile.mkdtemp(prefix="portal-test-")
os.environ["REDIS_PREFIX"] = f"portal-test-{os.getpid()}"
# No test may reach a bucket or a mail server that the developer's shell names.
for name in [name for name in os.environ if name.startswith(("S3_", "EMAIL_URL"))]:
    del os.environ[name]
os.environ["AWS_EC2_METADATA_DISABLED"] = "true"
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
