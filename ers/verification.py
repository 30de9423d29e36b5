"""Recomputing an ERS statement from its workings. It needs no Django."""

from ers.rules import settlement as rules
from portal.core.workings import Working
from portal.verify.bundle import Bundle, Line
from portal.verify.verifier import Recompute, Verifier, unknown


def _delivered(stated: Working) -> Working:
    return rules.delivered(stated.name, *(step for _, step in stated.steps))


def _recompute(line: Line) -> Working:
    given = dict(line.working.steps)
    if line.code == "COMPAMT":
        mw = _delivered(given["COMPDELMW"])
        return rules.competitive_amount(given["OFFERPRICE"].value, mw, given["TPH"].value)
    if line.code != "SPAMT":
        return unknown(line)
    hours, limit = dict(given["TPH"].steps), dict(given["SPCUL"].steps)
    awards = {name: (_delivered(mw), hours[name].value) for name, mw in given["SPDELMW"].steps}
    loads = limit["ERSLRS"].leaves()
    share = rules.load_share(loads["Load"], loads["Total Load"])
    limited = rules.upper_limit(share, limit["T"])
    return rules.self_provided_amount(awards, limited, given["COMPAVGPRICE"])


class ErsVerifier(Verifier):
    """The portfolio's factors are givens here. Their own tables are in the workings."""

    program = "ers"

    def recomputer(self, bundle: Bundle) -> Recompute:
        return _recompute


VERIFIER = ErsVerifier()
