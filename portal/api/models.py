from django.db import models

from portal.accounts.models import Company


class Answer(models.Model):
    """What a request with an idempotency key got, kept to be given again."""

    company = models.ForeignKey(Company, models.PROTECT, related_name="+")
    idempotency_key = models.CharField(max_length=200)
    request_checksum = models.CharField(max_length=64)
    status = models.PositiveSmallIntegerField(default=0)
    body = models.TextField(blank=True)

    class Meta:
        constraints = [
            models.UniqueConstraint(fields=["company", "idempotency_key"], name="one_answer_a_key")
        ]
