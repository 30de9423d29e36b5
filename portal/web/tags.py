"""Template filters that every template has without loading them."""

import re
from collections.abc import Callable
from decimal import Decimal
from typing import Any

from django import template
from django.utils.html import format_html
from django.utils.safestring import SafeString

from portal import programs
from portal.core import money, time

register = template.Library()
NOTHING = "—"
# A status takes its colour from the first of these words in it. The text always says it too.
_TONES = {
    "bad": r"invalid|revok|reject|denied|miss|fail|overdue|short|refus|suspend|decertif|late\b",
    "warn": r"request|await|waiting|needs|unconfirmed|draft|preview",
    "quiet": r"^not |^no |withdrawn|discard|delet|cancel|closed|lapsed|replaced",
    "good": r"approv|confirm|^met$|stored|grant|pass|long|public|award|posted|accept|paid",
}


def _or_dash(name: str, show: Callable[[Any], str]) -> None:
    register.filter(name, lambda value: NOTHING if value in (None, "") else show(value))


_or_dash("day", time.day_label)
_or_dash("hour", time.hour_label)
_or_dash("moment", time.time_label)
_or_dash("second", lambda instant: time.time_label(instant, seconds=True))
_or_dash("deadline", time.deadline_label)
_or_dash("dollars", lambda value: money.dollars(Decimal(value)))
_or_dash("who_pays", lambda value: money.who_pays(Decimal(value)))
_or_dash("quantity", lambda value: money.plain(Decimal(value)))
_or_dash("percent", lambda value: f"{money.plain(Decimal(value) * 100, 1)}%")
_or_dash("program_name", programs.name_of)


@register.filter
def badge(label: object) -> SafeString:
    tone = next(
        (tone for tone, words in _TONES.items() if re.search(words, str(label).lower())), ""
    )
    return format_html('<span class="badge {}">{}</span>', tone, label)
