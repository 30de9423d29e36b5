from collections.abc import Iterable
from decimal import Decimal
from typing import Any

from django import forms

from portal.web.forms import QuantityField


class Choice(forms.ChoiceField):
    """A choice that starts empty, so that nobody accepts the first one by accident."""

    def __init__(self, choices: Iterable[tuple[Any, Any]] = (), **kwargs: Any) -> None:
        super().__init__(choices=[("", "Choose…"), *choices], **kwargs)


class Megawatts(QuantityField):
    def __init__(self, **kwargs: Any) -> None:
        super().__init__(**{"min_value": Decimal("0.1"), "max_value": Decimal(100_000), **kwargs})


class Name(forms.CharField):
    def __init__(self, **kwargs: Any) -> None:
        super().__init__(max_length=100, **kwargs)
