from datetime import date

from django.http import HttpResponse
from django.shortcuts import render
from django.urls import reverse

from oom_disputes.forms.records import DayForm
from oom_disputes.queries.market import fuel_index
from oom_disputes.rules.fuel_index import FuelIndex, price_label
from oom_disputes.rules.terms import CATEGORIES, GENERIC_COSTS, GenericCost
from oom_disputes.views.instructions import WITH_RESOURCES
from portal.core import money
from portal.core.errors import MissingInputs
from portal.core.money import plain
from portal.core.parameters import ParameterValues
from portal.core.time import DAY, day_label, days_from
from portal.programs import Link
from portal.system import clock
from portal.system.models import ParameterValue
from portal.system.queries import parameters_on
from portal.web import charts
from portal.web.access import MEMBER, Request, allow
from portal.web.navigation import open_links


def _fuel_price(
    index: FuelIndex, day: date, values: ParameterValues, initial: bool
) -> tuple[str, str]:
    try:
        found = index.on(day, values, initial=initial)
    except MissingInputs as gap:
        return "Missing", str(gap)
    return price_label(found.value), found.note


def _cell(cost: GenericCost, values: ParameterValues) -> str:
    dollars, fuel = cost.parts(values)
    if dollars is None and fuel is None:
        return "Not set"
    parts = [f"{plain(fuel)} × FIP"] if fuel else []
    if dollars or not fuel:
        parts.append(money.dollars(dollars or money.ZERO))
    return " + ".join(parts)


@allow(MEMBER, kinds=WITH_RESOURCES)
def prices(request: Request) -> HttpResponse:
    index = fuel_index()
    newest = min(index.days[-1], clock.today()) if index.days else clock.today()
    form = DayForm(request.GET if "day" in request.GET else {"day": newest})
    day = form.cleaned_data["day"] if form.is_valid() else newest
    values, around = (
        parameters_on(day),
        list(days_from(day - 20 * DAY, min(day + 10 * DAY, max(day, newest)))),
    )
    published = [index.published[one].value if one in index.published else None for one in around]
    dated = ParameterValue.objects.filter(key__startswith="oom.RCG", effective__lte=day)
    context = {
        "title": "Fuel price and generic costs",
        "lead": "What the standard payments of an Operating Day are worked out from.",
        "actions": open_links(
            request.viewer,
            [
                Link("Upload prices", reverse("marketdata:new", args=["oom-data"])),
                Link("Parameters", reverse("system:parameters")),
            ],
        ),
        "form": form,
        "day": day,
        "runs": [
            (label, *_fuel_price(index, day, values, initial))
            for label, initial in (("Initial run", True), ("Final and later runs", False))
        ],
        "chart": charts.lines(
            f"Published fuel prices around {day_label(day)}",
            [f"{one:%b} {one.day}" for one in around],
            {"FIP": published},
            "$/MMBtu",
        ),
        "header": (
            "Resource Category",
            "RCGFC up, per MWh",
            "RCGFC down, per MWh",
            "RCGSC, per start",
            "RCGMEC, per MWh",
        ),
        "rows": [
            (label, *(_cell(GenericCost(key, name), values) for name in GENERIC_COSTS))
            for key, label in CATEGORIES.items()
        ],
        "citations": sorted(
            set(dict(dated.order_by("effective").values_list("key", "citation")).values())
        ),
    }
    return render(request, "oom_disputes/prices.html", context)
