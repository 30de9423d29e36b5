import pytest
from django.core.cache import cache


@pytest.fixture(autouse=True)
def _fresh_counters(settings):
    """Each test has its own request counters, on a cache that no other test shares."""
    settings.CACHES = {"default": {"BACKEND": "django.core.cache.backends.locmem.LocMemCache"}}
    cache.clear()
