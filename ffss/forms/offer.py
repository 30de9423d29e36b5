from collections.abc import Iterator
from decimal import Decimal
from typing import Any

from django import forms

from ffss.forms.fields import Megawatts
from ffss.models import Award, Decertification, Offer, Qualification, Rfp
from ffss.queries import records
from ffss.rules.procurement import fuel_needed
from ffss.rules.qualification import same_name
from ffss.rules.terms import MOST_ALTERNATES, TESTING
from portal.core.money import ZERO, dollars, plain
from portal.core.time import Span
from portal.registry import queries as registry
from portal.registry.models import ReliabilityContract, Resource
from portal.submissions.filing_form import FilingForm
from portal.system import clock
from portal.web.forms import QuantityField, RecordField, TextField

NOT_YOURS = "You can offer only a Resource that you represent (Section 3.14.5(3))."


def unqualified(resource: Resource, test: Qualification | None, rfp: Rfp) -> str:
    if test is None:
        return (
            f"{resource} has no approved qualification for {rfp.winters[0]} (Section 3.14.5(3)(b))."
        )
    barred = Decertification.objects.filter(resource=resource, recertified_at=None)
    if barred.exclude(plan_agreed=True, award__season__lt=test.season).exists():
        return (
            f"{resource} is decertified, and needs an agreed corrective action plan for a later "
            f"season (Section {TESTING}(22))."
        )
    return ""


def _short_of(test: Qualification, mw: Decimal, hours: int) -> str:
    """What keeps a qualified Resource from giving `mw` for the duration."""
    needed = fuel_needed(mw, test.heat_rate, hours)
    if mw > test.tested_mw:
        return (
            f"{test.resource} tested at {plain(test.tested_mw)} MW, and no more can be offered "
            f"(Section {TESTING}(5))."
        )
    if mw < test.lsl:
        return (
            f"This is below the LSL of {test.resource}, {plain(test.lsl)} MW (Section "
            f"{TESTING}(2))."
        )
    daily = fuel_needed(mw, test.heat_rate, min(hours, 24))
    if needed > test.fuel or (test.daily_fuel is not None and daily > test.daily_fuel):
        return (
            f"The fuel supply with which {test.resource} qualified cannot give {plain(mw)} MW for "
            f"{hours} hours (Section {TESTING}(2))."
        )
    return ""


class OfferForm(FilingForm):
    rfp = RecordField(label="RFP")
    resource = RecordField(label="Primary Resource")
    alternates: "forms.ModelMultipleChoiceField[Resource]" = forms.ModelMultipleChoiceField(
        None,
        label="Alternate Resources",
        required=False,
        widget=forms.CheckboxSelectMultiple,
        help_text="Up to three, each qualified for the full MW on the primary's source of fuel.",
    )
    mw = Megawatts(label="Capacity offered (MW)")
    price = QuantityField(label="Price ($/MW per hour)", places=2)
    fuel = QuantityField(
        label="Reserved fuel (MMBtu)",
        help_text="Including any fuel that is kept for Black Start Service.",
    )
    black_start_fuel = QuantityField(label="Of which for Black Start (MMBtu)", required=False)
    emission_hours = forms.IntegerField(
        label="Emission hours reserved", min_value=1, max_value=8784
    )
    restock_hours = forms.IntegerField(label="Hours to restock", min_value=0, max_value=8784)
    limitations = TextField(
        label="Limitations", required=False, help_text="Each one that could affect the service."
    )
    switchable = forms.BooleanField(
        label="One of these is a Switchable Generation Resource", required=False
    )
    undertaking = forms.BooleanField(
        label=(
            "If so, we will not nominate it in another Control Area during the obligation, and "
            "will act to make ERCOT its Primary Party"
        ),
        required=False,
    )

    def prepare(self) -> None:
        self.offer("rfp", Rfp.objects.filter(offers_by__gte=clock.today(), awarded_at=None))
        self.fields["rfp"].help_text = "Those that are open for offers."
        own = records.offerable(self.viewer, clock.today())
        self.offer("resource", own)
        self.offer("alternates", own)

    def _post_clean(self) -> None:
        # The base form words every unknown choice alike, and here the reason is a rule.
        for name, message in (
            ("resource", NOT_YOURS),
            ("alternates", NOT_YOURS),
            ("rfp", "This RFP is closed (Section 3.14.5(2))."),
        ):
            if self.has_error(name, "invalid_choice"):
                self.errors[name] = self.error_class([message])

    def _alternate_faults(self, primary: Qualification, rfp: Rfp) -> Iterator[str]:
        alternates, mw = self.cleaned_data.get("alternates", ()), self.cleaned_data.get("mw")
        for alternate in alternates:
            test = records.qualification_of(alternate, rfp.winters[0])
            if alternate == primary.resource:
                yield f"{alternate} is the primary, so it cannot also be an alternate."
            elif (fault := unqualified(alternate, test, rfp)) or test is None:
                yield fault
            elif same_name(test.fuel_source) != same_name(primary.fuel_source):
                yield (
                    f"{alternate} uses “{test.fuel_source}”, not the primary's "
                    f"“{primary.fuel_source}” (Section 3.14.5(6)(c))."
                )
            elif mw and (fault := _short_of(test, mw, rfp.duration_hours)):
                yield f"{fault} An alternate must give the full MW (Section 3.14.5(6)(a))."

    def _fuel_faults(self, tests: list[Qualification], rfp: Rfp) -> Iterator[tuple[str, str]]:
        values, primary = self.cleaned_data, tests[0]
        black_start = values.get("black_start_fuel") or ZERO
        held = registry.contracts_during(Span.of_days(rfp.first_day, rfp.winters[-1].last_day))
        if (
            not black_start
            and held.filter(
                resource=primary.resource, service=ReliabilityContract.Service.BLACK_START
            ).exists()
        ):
            yield (
                "black_start_fuel",
                f"{primary.resource} provides Black Start Service. Say how much fuel that needs "
                "(Section 3.14.5(9)).",
            )
        if "mw" in values and "fuel" in values:
            needed = fuel_needed(
                values["mw"], max(test.heat_rate for test in tests), rfp.duration_hours
            )
            besides = (
                ", on top of the Black Start fuel (Section 3.14.5(9))"
                if black_start
                else " (Section 3.14.5(3)(c))"
            )
            if values["fuel"] - black_start < needed:
                yield (
                    "fuel",
                    f"{plain(values['mw'])} MW for {rfp.duration_hours} hours needs "
                    f"{plain(needed)} MMBtu{besides}.",
                )
            elif values["fuel"] > primary.fuel:
                yield (
                    "fuel",
                    f"{primary.resource} qualified with {plain(primary.fuel)} MMBtu of fuel "
                    f"(Section {TESTING}(2)).",
                )

    def _faults(self, resource: Resource, rfp: Rfp) -> Iterator[tuple[str, str]]:
        values, winter = self.cleaned_data, rfp.winters[0]
        test = records.qualification_of(resource, winter)
        if (fault := unqualified(resource, test, rfp)) or test is None:
            yield "resource", fault
            return
        if taken := other_offer(
            resource, rfp, self.submission.pk if self.submission else 0, self.viewer.own_company.pk
        ):
            yield "resource", taken
        if "mw" in values and (fault := _short_of(test, values["mw"], rfp.duration_hours)):
            yield "mw", fault
        yield from (("alternates", fault) for fault in self._alternate_faults(test, rfp))
        others = (records.qualification_of(one, winter) for one in values.get("alternates", ()))
        yield from self._fuel_faults([test, *filter(None, others)], rfp)

    def clean(self) -> dict[str, Any]:
        values, faults = self.cleaned_data, []
        if len(values.get("alternates", ())) > MOST_ALTERNATES:
            self.add_error("alternates", "Choose three alternates at most (Section 3.14.5(7)).")
        if values.get("switchable") and not values.get("undertaking"):
            faults.append(("undertaking", "A switchable unit needs this (Section 3.14.5(12))."))
        if rfp := values.get("rfp"):
            if values.get("price", ZERO) > rfp.offer_cap:
                faults.append(("price", f"The offer cap of this RFP is {dollars(rfp.offer_cap)}."))
            if values.get("emission_hours", rfp.duration_hours) < rfp.duration_hours:
                faults.append(
                    (
                        "emission_hours",
                        f"Reserve at least the duration of {rfp.duration_hours} hours (Section "
                        "3.14.5(3)(c)).",
                    )
                )
            if "resource" in values:
                faults += self._faults(values["resource"], rfp)
        for name, fault in faults:
            self.add_error(name, fault)
        return values


def other_offer(resource: Resource, rfp: Rfp, own_submission: int, qse_id: int) -> str:
    """Why the Resource cannot be a primary again. Another QSE's sealed offer is not told."""
    standing = Offer.objects.filter(
        rfp=rfp, primary=resource, qse=qse_id, submission__status__in=records.STANDING
    )
    if other := standing.exclude(submission=own_submission).first():
        return f"{other.submission.reference} already offers {resource}. Amend that offer."
    years = [winter.year for winter in rfp.winters]
    if held := Award.objects.filter(offer__primary=resource, season__in=years).first():
        return f"{resource} has already had an award for {held.winter}."
    return ""
