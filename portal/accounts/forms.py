import re
from typing import Any

from django import forms
from django.contrib.auth.password_validation import validate_password

from portal.accounts.models import COMPANY_ROLES, KEY_ROLES, STAFF_ROLES, Company, Kind, Role
from portal.web.forms import DayField, Form

_DUTIES = {
    Role.VIEWER: "reads the company's records and Certified postings",
    Role.PREPARER: "drafts and uploads",
    Role.SIGNER: "drafts, signs, submits and withdraws",
    Role.SECURITY_ADMINISTRATOR: "invites and removes people, and issues API keys",
    Role.REVIEWER: "asks for information, approves and rejects",
    Role.ANALYST: "loads market data, records events and runs settlement",
    Role.BOARD_SECRETARY: "records Board decisions",
    Role.ADMINISTRATOR: "manages staff, registrations, parameters and holidays",
}


class CompanyFields(Form):
    name = forms.CharField(label="Legal name", max_length=200)
    duns = forms.CharField(label="DUNS number", max_length=20, help_text="9 or 13 digits.")
    kinds = forms.MultipleChoiceField(
        label="Registers as", choices=Kind.choices, widget=forms.CheckboxSelectMultiple
    )

    def clean_duns(self) -> str:
        digits = re.sub(r"[\s'-]", "", self.cleaned_data["duns"])
        if not re.fullmatch(r"[0-9]{9}|[0-9]{13}", digits):
            raise forms.ValidationError("Enter 9 or 13 digits, with any leading zeros.")
        return digits


class NewCompanyForm(CompanyFields):
    email = forms.EmailField(
        label="First contact's e-mail",
        max_length=254,
        help_text="They are invited as Security Administrator and Authorized Representative.",
    )


class RolesForm(Form):
    roles = forms.MultipleChoiceField(widget=forms.CheckboxSelectMultiple)

    def __init__(self, *args: Any, company: Company | None, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        roles = COMPANY_ROLES if company else STAFF_ROLES
        self.offer("roles", [(role.value, f"{role.label}: {_DUTIES[role]}") for role in roles])


class EmailForm(Form):
    email = forms.EmailField(label="E-mail", max_length=254)


class InviteForm(RolesForm, EmailForm):
    pass


class AccountForm(EmailForm):
    name = forms.CharField(label="Your name", max_length=150)
    title = forms.CharField(label="Your title", max_length=150, required=False)
    password = forms.CharField(
        strip=False,
        help_text="At least 12 characters.",
        widget=forms.PasswordInput({"autocomplete": "new-password"}),
        validators=[validate_password],
    )

    def prepare(self) -> None:
        self.fields["email"].disabled = bool(self.initial.get("email"))


class KeyForm(Form):
    name = forms.CharField(max_length=80, help_text="The system that will use it.")
    role = forms.ChoiceField(
        choices=[(role.value, f"{role.label}: {_DUTIES[role]}") for role in KEY_ROLES],
        help_text="What an Authorized Representative's key files binds the company.",
    )
    last_day = DayField(label="Last day that it works", help_text="At most a year from today.")
