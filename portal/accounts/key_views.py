from django.http import HttpResponse
from django.shortcuts import get_object_or_404, render
from django.urls import reverse
from django.utils.html import format_html

from portal.accounts import keys
from portal.accounts.forms import KeyForm
from portal.accounts.models import ApiKey, Role
from portal.core.errors import Refused
from portal.core.time import DAY
from portal.programs import Link
from portal.system import clock
from portal.web import tables
from portal.web.access import Request, allow
from portal.web.forms import Form, form_page
from portal.web.tags import badge

USUAL_LIFE = 90 * DAY


def _status(key: ApiKey) -> str:
    if key.revoked_at:
        return "Revoked"
    return "Working" if clock.now() < key.expires_at else "Expired"


class KeyTable(tables.Table):
    name = tables.Text("Key")
    ending = tables.Text("Ends in", orderable=False)
    role = tables.Text("Role")
    issued_by = tables.Text("Issued by", accessor="issued_by__name")
    expires_at = tables.Deadline("Works until")
    last_used_on = tables.Day("Last used")
    status = tables.Text("Status", accessor="pk", orderable=False)
    change = tables.Text("Change", accessor="pk", orderable=False, exclude_from_export=True)

    def render_status(self, record: ApiKey) -> str:
        return badge(_status(record))

    def value_status(self, record: ApiKey) -> str:
        return _status(record)

    def render_change(self, record: ApiKey) -> str:
        if _status(record) != "Working":
            return ""
        url = reverse("accounts:revoke-key", args=[record.pk])
        return format_html('<a href="{}">Revoke</a>', url)


@allow(Role.SECURITY_ADMINISTRATOR)
def key_list(request: Request) -> HttpResponse:
    return tables.list_page(
        request,
        KeyTable,
        keys.keys(request.viewer),
        title="API keys",
        lead="A key lets a script read your company's records and Certified reports, or file.",
        empty="No key has been issued.",
        search=("name",),
        actions=[
            Link("Issue a key", reverse("accounts:issue-key")),
            Link("API reference", reverse("api:docs")),
        ],
    )


@allow(Role.SECURITY_ADMINISTRATOR)
def issue(request: Request) -> HttpResponse:
    initial = {"role": Role.VIEWER, "last_day": clock.today() + USUAL_LIFE}
    form = KeyForm(request.POST if request.method == "POST" else None, initial=initial)
    back = reverse("accounts:keys")
    if form.is_valid():
        try:
            key, secret = keys.issue(request.viewer, **form.cleaned_data)
        except Refused as refusal:
            form.refuse(refusal)
        else:
            # No redirect: the secret would have to wait in a cookie or in the session.
            issued = {"title": f"{key.actor} is ready", "key": key, "secret": secret, "back": back}
            return render(request, "accounts/key_issued.html", issued)
    page = {
        "title": "Issue an API key",
        "lead": "It also ends if you stop being a Security Administrator of this company.",
        "form": form,
        "submit": "Issue the key",
        "back": back,
    }
    return render(request, "components/form_page.html", page)


@allow(Role.SECURITY_ADMINISTRATOR)
def revoke(request: Request, pk: int) -> HttpResponse:
    key = get_object_or_404(keys.keys(request.viewer), pk=pk)
    return form_page(
        request,
        Form,
        lambda: keys.revoke(request.viewer, key),
        title=f"Revoke {key.actor}?",
        lead="Scripts that use it lose access at once. What it filed stays on record.",
        submit="Revoke",
        done="The key no longer works.",
        back=reverse("accounts:keys"),
    )
