from tests.api.conftest import _fresh_counters  # noqa: F401
