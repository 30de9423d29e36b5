"""Recomputing an FFSS statement from its bundle. It needs no Django."""

from ffss.rules import fee, terms
from ffss.rules.availability import Rolling
from ffss.rules.terms import Winter
from portal.core.workings import Working
from portal.verify.bundle import Bundle, Line
from portal.verify.verifier import Recompute, Verifier, steps, unknown


class FfssVerifier(Verifier):
    program = "ffss"

    def recomputer(self, bundle: Bundle) -> Recompute:
        values = bundle.values_on(Winter.of(bundle.manifest.first_day).first_day)

        def recompute(line: Line) -> Working:
            if line.code != "FFSSAMT":
                return unknown(line)
            given, standby = steps(line.working), fee.NO_FEE
            if "FFSSAWARD" in given:
                awarded, over_the_window = given["FFSSACAP"].value, given["FFSSACAPSUM"].value
                sums = Rolling(
                    given["AVCAPSUM"].value, over_the_window, int(over_the_window / awarded)
                )
                standby = fee.standby_fee(
                    fee.award_amount(given["FFSSPR"].value, awarded),
                    fee.capacity_reduction(awarded, given["FFSSTCAP"].value),
                    fee.availability_reduction(sums, values(terms.FULL_FEE_FROM)),
                    given["FFSSDRP"],
                )
            return fee.payment(standby, given["FFSSFRC"])

        return recompute


VERIFIER = FfssVerifier()
