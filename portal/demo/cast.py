"""The demo's fictional companies, people and Resources."""

from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from typing import Any

from portal.accounts import operations as accounts
from portal.accounts.models import Company, Kind, Membership, Role, User
from portal.accounts.viewer import Viewer
from portal.registry.models import Resource
from portal.registry.operations import register_resource
from portal.registry.queries import registered

DOMAIN = "demo.example"
_OFFICER = (Role.SIGNER, Role.SECURITY_ADMINISTRATOR)


@dataclass(frozen=True)
class Part:
    name: str
    about: str
    roles: tuple[Role, ...] = _OFFICER
    company: str = ""
    kind: Kind | None = None


PARTS = {
    "owner": Part(
        "Demo Owner",
        "Owns Resources and files Form V",
        company="Caprock Generation",
        kind=Kind.RESOURCE_ENTITY,
    ),
    "qse": Part(
        "Demo QSE", "Represents the owner's Resources", company="Bluestem Scheduling", kind=Kind.QSE
    ),
    "partner-qse": Part(
        "Demo Partner QSE", "Trades with the QSE", company="Pecan Bayou Energy", kind=Kind.QSE
    ),
    "rival-owner": Part(
        "Demo Rival Owner", "A competitor", company="Redfish Power", kind=Kind.RESOURCE_ENTITY
    ),
    "rival-qse": Part(
        "Demo Rival QSE", "Represents the competitor", company="Tidewater Trading", kind=Kind.QSE
    ),
    "tdsp": Part("Demo TDSP", "Runs the wires", company="Hill Country Wires", kind=Kind.TDSP),
    "reviewer": Part("Demo Reviewer", "Decides filings", (Role.REVIEWER,)),
    "analyst": Part("Demo Analyst", "Loads data and runs settlement", (Role.ANALYST,)),
    "second-analyst": Part("Demo Second Analyst", "Approves the first one's runs", (Role.ANALYST,)),
    "board": Part("Demo Board Secretary", "Records Board decisions", (Role.BOARD_SECRETARY,)),
    "admin": Part("Demo Administrator", "Manages staff and registrations", (Role.ADMINISTRATOR,)),
}
# Who owns and who represents. The partner QSE owns what it represents.
FLEETS = {
    "owner": ("owner", "qse"),
    "partner": ("partner-qse", "partner-qse"),
    "rival": ("rival-owner", "rival-qse"),
}
# fleet, name, kind, fuel, MW, SGIA, commissioned, other facts
RESOURCES: list[tuple[str, str, str, str, int, str, str, dict[str, Any]]] = [
    ("owner", "CAPROCK_WIND", "generation", "wind", 200, "2027-01-15", "2027-10-15", {}),
    ("owner", "CAPROCK_SOLAR", "generation", "solar", 150, "2027-02-01", "2027-11-01", {}),
    (
        "owner",
        "LLANO_CC",
        "generation",
        "gas",
        540,
        "2027-01-20",
        "2027-11-15",
        {"units": ["LLANO_CC_1", "LLANO_CC_2"]},
    ),
    (
        "owner",
        "MESA_COGEN",
        "generation",
        "gas",
        120,
        "2027-03-01",
        "2027-11-20",
        {"in_private_network": True},
    ),
    (
        "owner",
        "SALT_FORK_COGEN",
        "generation",
        "gas",
        80,
        "2027-03-10",
        "2027-11-25",
        {"in_private_network": True},
    ),
    (
        "owner",
        "YUCCA_COGEN",
        "generation",
        "gas",
        60,
        "2027-03-15",
        "2027-11-28",
        {"in_private_network": True},
    ),
    ("owner", "CAPROCK_GT1", "generation", "gas", 180, "2015-05-01", "2017-04-01", {}),
    ("owner", "CAPROCK_BESS", "storage", "other", 50, "2027-02-01", "2027-11-01", {}),
    ("partner", "PECAN_BESS", "storage", "other", 100, "2026-06-01", "2027-06-01", {}),
    ("partner", "PECAN_GT", "generation", "gas", 220, "2027-01-10", "2027-11-10", {}),
    ("partner", "PECAN_MILL", "load", "other", 40, "", "2020-01-01", {}),
    ("rival", "REDFISH_WIND", "generation", "wind", 250, "2027-01-05", "2027-10-01", {}),
    ("rival", "REDFISH_GT", "generation", "gas", 300, "2027-01-25", "2027-11-05", {}),
    (
        "rival",
        "REDFISH_COGEN",
        "generation",
        "gas",
        90,
        "2027-02-15",
        "2027-11-18",
        {"in_private_network": True},
    ),
]
_GAS_BY_SEASON = {"winter": "1", "spring": "0.97", "summer": "0.92", "fall": "0.97"}


def email_of(part: str) -> str:
    return f"{part}@{DOMAIN}"


@dataclass
class Cast:
    """`cast["qse"]` is that part's viewer."""

    _viewers: dict[str, Viewer] = field(default_factory=dict)

    def __getitem__(self, part: str) -> Viewer:
        if part not in self._viewers:
            membership = Membership.objects.filter(user__email=email_of(part)).earliest("pk")
            self._viewers[part] = Viewer.acting(membership.user, membership)
        return self._viewers[part]

    def company(self, part: str) -> Company:
        return Company.objects.get(name=_company_name(PARTS[part]))

    def resource(self, name: str) -> Resource:
        return registered().get(name=name)

    def add_resource(
        self,
        fleet: str,
        name: str,
        kind: str,
        fuel: str,
        mw: int,
        sgia: str,
        commissioned: str,
        **facts: Any,
    ) -> Resource:
        owner, qse = FLEETS[fleet]
        return register_resource(
            self["admin"],
            owner=self.company(owner),
            qse=self.company(qse),
            start=date.fromisoformat(commissioned),
            ratings={
                s: round(mw * Decimal(f if fuel == "gas" else 1), 1)
                for s, f in _GAS_BY_SEASON.items()
            },
            name=name,
            kind=kind,
            fuel=fuel,
            nameplate_mw=Decimal(mw),
            sgia_executed=date.fromisoformat(sgia) if sgia else None,
            commissioned=date.fromisoformat(commissioned),
            **facts,
        )


def _company_name(part: Part) -> str:
    return f"{part.company} (fictional)"


def assemble() -> Cast:
    cast = Cast()
    # The Administrator comes first, and registers the rest.
    for number, (key, part) in enumerate(reversed(PARTS.items()), 1):
        company = None
        if part.kind:
            kinds = [part.kind, *([Kind.RESOURCE_ENTITY] if key == "partner-qse" else [])]
            company = accounts.add_company(
                cast["admin"], name=_company_name(part), duns=f"{number:09}", kinds=kinds
            )
        user = User(
            email=email_of(key), name=part.name, title="Officer" if company else part.roles[0].label
        )
        user.set_unusable_password()
        user.save()
        accounts.join(user, company, part.roles)
    for *basics, facts in RESOURCES:
        cast.add_resource(*basics, **facts)  # type: ignore[arg-type]
    return cast
