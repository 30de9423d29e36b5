"""The ways in which the portal says no. Every message is written for the person who sees it."""

from collections.abc import Iterable


class Refused(Exception):
    """A request that the rules do not allow. A form shows it beside `field`, if one is named."""

    def __init__(self, message: str, *, field: str | None = None) -> None:
        super().__init__(message)
        self.field = field


class MissingInputs(Refused):
    """A calculation lacks measurements. Missing is never zero, so it stops and lists them."""

    def __init__(self, missing: Iterable[str]) -> None:
        self.missing = list(missing)
        more = f" (and {len(self.missing) - 3} more)" if len(self.missing) > 3 else ""
        super().__init__(" ".join(self.missing[:3]) + more)
