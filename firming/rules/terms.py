"""The program's thresholds and dates."""

from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from portal.core.money import ONE
from portal.core.parameters import Parameter
from portal.core.seasons import Season
from portal.core.time import DAY, Span

LOW_PRC = Parameter(
    "firming.low_prc", "PRC below which reserves are low", Decimal(3000), "MW", "2.1"
)
LOW_MINUTES = Parameter(
    "firming.low_minutes",
    "Unbroken minutes of low PRC",
    Decimal(15),
    "minutes",
    "2.1",
    ONE,
    Decimal(60),
)
MOST_HOURS = Parameter(
    "firming.most_hours",
    "Most Low Operation Reserve Hours in a season",
    Decimal(15),
    "hours",
    "2.1",
    minimum=ONE,
)
HIGH_RISK_SHARE = Parameter(
    "firming.high_risk_share",
    "Share of the year's EUE that makes an hour high-risk",
    Decimal("0.03"),
    "",
    "28.4(3)",
    maximum=ONE,
)
SAGC_CAP = Parameter(
    "firming.sagc_cap",
    "Cap on SAGC, as a share of the rating",
    Decimal("0.75"),
    "",
    "28.6",
    maximum=ONE,
)
PENALTY_SHARE = Parameter(
    "firming.penalty_share",
    "Penalty price, as a share of the offer cap",
    Decimal("0.2"),
    "",
    "28.8(4)",
    maximum=ONE,
)
INCENTIVE_CAP = Parameter(
    "firming.incentive_cap", "Cap on the incentive price", Decimal(1000), "$/MWh", "28.9(3)"
)
PARAMETERS = (
    LOW_PRC,
    LOW_MINUTES,
    MOST_HOURS,
    HIGH_RISK_SHARE,
    SAGC_CAP,
    PENALTY_SHARE,
    INCENTIVE_CAP,
)

# No Resource can be obligated sooner: an SGIA of January 1, 2027, then twelve months in operation.
FIRST_SEASON = Season(2028, "spring")
PROTECTED_DAYS = 180
CHANGE_NOTICE_DAYS = 30


@dataclass(frozen=True)
class SeasonDates:
    post_by: date
    form_v_by: date
    last_day_for_transfers: date
    report_by: date
    public_from: date


def season_dates(season: Season) -> SeasonDates:
    return SeasonDates(
        post_by=season.first_day - 30 * DAY,
        form_v_by=season.first_day - 15 * DAY,
        last_day_for_transfers=season.last_day + 30 * DAY,
        report_by=season.last_day + 75 * DAY,
        public_from=season.last_day + (PROTECTED_DAYS + 1) * DAY,
    )


def transfer_window(season: Season) -> Span:
    return Span.of_days(season.first_day, season_dates(season).last_day_for_transfers)
