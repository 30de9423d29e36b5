"""Which stored files the records depend on."""

from typing import Any

from django.apps import apps

from portal.marketdata.models import Extract, Original
from portal.mis.models import Posting
from portal.submissions.models import Attachment


def named_files() -> dict[str, str]:
    """Each checksum, with a record that names it."""
    holders: list[Any] = [
        model
        for model in apps.get_models()
        if issubclass(model, Posting | Attachment | Original | Extract)
    ]
    return {
        checksum: f"{model._meta.verbose_name} {pk}"
        for model in holders
        for pk, checksum in model.objects.exclude(checksum="").values_list("pk", "checksum")
    }
