from ffss.models.procurement import Award, Contract, Offer, Qualification, Rfp
from ffss.models.service import Decertification, Deployment, Flag, FuelClaim, Notice, PlanDay, Watch

__all__ = [
    "Award",
    "Contract",
    "Decertification",
    "Deployment",
    "Flag",
    "FuelClaim",
    "Notice",
    "Offer",
    "PlanDay",
    "Qualification",
    "Rfp",
    "Watch",
]
