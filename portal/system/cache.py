"""The cache holds only passing figures: counters of sign-ins and API requests, and a wait."""

from typing import Any

from django.core.cache.backends.locmem import LocMemCache
from django.core.cache.backends.redis import RedisCache
from redis import RedisError


def _with_fallback(name: str) -> Any:
    def method(self: "RedisOrMemory", *arguments: Any, **options: Any) -> Any:
        try:
            return getattr(RedisCache, name)(self, *arguments, **options)
        except RedisError:
            return getattr(self.memory, name)(*arguments, **options)

    return method


class RedisOrMemory(RedisCache):
    """While Redis is down each process counts for itself, so people can still sign in and file."""

    memory = LocMemCache("while-redis-is-down", {"OPTIONS": {"MAX_ENTRIES": 100_000}})
    add, get, set, incr, delete = map(_with_fallback, ("add", "get", "set", "incr", "delete"))
