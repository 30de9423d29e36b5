"""What an empty portal's Administrator still has to set up."""

from django.conf import settings
from django.urls import reverse

from portal.accounts.models import Company, Membership, Role
from portal.accounts.viewer import Viewer
from portal.programs import Link
from portal.registry.models import Resource
from portal.system.models import ParameterValue
from portal.system.queries import all_parameters


def first_steps(viewer: Viewer) -> list[Link]:
    if settings.PORTAL_DEMO or not viewer.has(Role.ADMINISTRATOR):
        return []
    staff = [role for member in Membership.objects.filter(company=None) for role in member.roles]
    dated = set(ParameterValue.objects.values_list("key", flat=True))
    unset = [p for p in all_parameters().values() if p.default is None and p.key not in dated]
    steps = [
        (Role.REVIEWER in staff, "Invite a Reviewer", "accounts:invite", "They decide filings."),
        (
            staff.count(Role.ANALYST) > 1,
            "Invite two Settlement Analysts",
            "accounts:invite",
            "One starts a run, and the other approves it.",
        ),
        (
            Company.objects.exists(),
            "Add a company",
            "accounts:add-company",
            "Its first contact is invited.",
        ),
        (
            Resource.objects.exists(),
            "Register Resources",
            "registry:resources",
            "Upload a list, or approve the registrations that owners file.",
        ),
        (
            not unset,
            f"Set {len(unset)} parameters that the Protocols do not give",
            "system:parameters",
            "A run that needs one stops until it has a value.",
        ),
    ]
    return [Link(label, reverse(page), note) for done, label, page, note in steps if not done]
