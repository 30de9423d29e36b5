"""Plants a marker in whatever is protected, as it is typed or saved.

Free text is protected unless it is listed here as public, so a new field is covered unnamed.
"""

from decimal import Decimal

from django.apps import apps
from django.db import models
from django.forms import Textarea

from portal import PROGRAM_PACKAGES
from portal.submissions import drafts
from portal.system.models import AuditEvent

MARK = "zqzq"
APPS = {*PROGRAM_PACKAGES, "disputes"}
PUBLIC_TEXT = {
    # Section 1.3.1.1(ee) ends their protection. The test marks those of a protected dispute.
    "disputes.Proceeding.position",
    "disputes.Proceeding.finding",
}
# Text in these says that the award is revoked, or the offer left out.
ONLY_IF_FILLED = {"ffss.Award.revoked", "ffss.Offer.left_out"}
SHORT_TEXT = {
    *("ers.Enrollment.owner", "ers.Site.name", "ers.Commitment.service"),
    *("ers.Offer.representative", "ffss.Qualification.fuel_source", "firming.Study.name"),
    *("oom_disputes.Claim.presenter", "oom_disputes.CostLine.documents"),
    *("submissions.Attachment.name", "system.AuditEvent.comment"),
}
NUMBERS = {
    *("ers.Offer.price", "ers.Offer.proxy_share", "ffss.Qualification.heat_rate"),
    *("ffss.Qualification.fuel", "ffss.Offer.fuel", "ffss.Offer.lsl"),
    *("oom_disputes.CostLine.amount", "oom_disputes.CostLine.fuel_price"),
}


def protected_fields():
    fields = [field for model in apps.get_models() for field in model._meta.concrete_fields]
    assert {*PUBLIC_TEXT, *SHORT_TEXT, *NUMBERS} <= set(map(str, fields))
    return [
        field
        for field in fields
        if str(field) in SHORT_TEXT | NUMBERS
        or (
            isinstance(field, models.TextField)
            and field.model._meta.app_label in APPS
            and str(field) not in PUBLIC_TEXT
        )
    ]


class Markers:
    def __init__(self, monkeypatch):
        self.planted = set()
        # What was typed, in case code passes that on and not the saved field.
        self.words = {}
        self.numbers = {}
        for field in protected_fields():
            monkeypatch.setattr(field, "pre_save", self._saver(field))
        save = drafts.save
        monkeypatch.setattr(
            drafts, "save", lambda by, draft, typed: save(by, draft, self._typed(draft, typed))
        )

    def _typed(self, draft, typed):
        fields = draft.kind.form_class.base_fields
        return typed | {
            name: [f"{typed[name][0]} {MARK}_{draft.kind_key}_{name}"]
            for name, field in fields.items()
            if isinstance(field.widget, Textarea) and name in typed
        }

    def _saver(self, field):
        # Unlike the signal, a field's own hook also runs in bulk_create.
        def pre_save(record, add):
            value = getattr(record, field.attname)
            if value is None or (not value and str(field) in ONLY_IF_FILLED):
                return value
            mark = self._number if str(field) in NUMBERS else self._text
            setattr(record, field.attname, marked := mark(field, value))
            self.planted.add(str(field))
            return marked

        return pre_save

    def _text(self, field, text):
        # The audit trail also repeats what is public.
        if len(text) > 15 and MARK not in text and field.model is not AuditEvent:
            self.words[text] = str(field)
        return text if MARK in text else f"{text} {MARK}_{field.name}".strip()

    def _number(self, field, value):
        """It keeps its size, and ends in 37."""
        units = int(Decimal(value).scaleb(field.decimal_places))
        marked = Decimal(units - units % 100 + 37).scaleb(-field.decimal_places)
        self.numbers[marked] = str(field)
        return marked
