from decimal import Decimal

from django.db import models
from django.db.models import F, Q

from portal.core.time import Span, day_label


def megawatts() -> "models.DecimalField[Decimal, Decimal]":
    return models.DecimalField(max_digits=12, decimal_places=3, default=Decimal(0))


def optional(digits: int, places: int) -> "models.DecimalField[Decimal | None, Decimal | None]":
    return models.DecimalField(max_digits=digits, decimal_places=places, null=True)


class Dated(models.Model):
    first_day = models.DateField()
    last_day = models.DateField()

    class Meta:
        abstract = True
        constraints = [
            models.CheckConstraint(
                condition=Q(last_day__gte=F("first_day")), name="ers_%(class)s_runs_forward"
            )
        ]

    @property
    def span(self) -> Span:
        return Span.of_days(self.first_day, self.last_day)

    @property
    def days_label(self) -> str:
        return f"{day_label(self.first_day)} to {day_label(self.last_day)}"
