from datetime import date
from decimal import Decimal

from django.db import transaction

from portal.accounts.models import STAFF_ROLES, Role
from portal.accounts.viewer import Viewer
from portal.core.errors import Refused
from portal.core.money import plain
from portal.core.parameters import Parameter
from portal.core.time import day_label
from portal.system import audit, daily, jobs
from portal.system.models import HolidayChange, Job, ParameterValue


@transaction.atomic
def set_holiday(by: Viewer, *, day: date, name: str = "", is_holiday: bool = True) -> None:
    by.require(Role.ADMINISTRATOR)
    HolidayChange.objects.update_or_create(
        day=day, defaults={"name": name, "is_holiday": is_holiday}
    )
    what = f"a holiday, {name}" if is_holiday else "no longer a holiday"
    audit.record(by, "holiday.set", f"{day_label(day)} is {what}")
    daily.repeat_round()


@transaction.atomic
def set_parameter(
    by: Viewer, parameter: Parameter, *, effective: date, value: Decimal, citation: str
) -> None:
    by.require(Role.ADMINISTRATOR)
    if not parameter.minimum <= value <= parameter.maximum:
        limits = f"{plain(parameter.minimum)} to {plain(parameter.maximum)}"
        raise Refused(f"Enter a value from {limits}.", field="value")
    ParameterValue.objects.update_or_create(
        key=parameter.key, effective=effective, defaults={"value": value, "citation": citation}
    )
    summary = f"{parameter.label} is {plain(value)} from {day_label(effective)}"
    audit.record(by, "parameter.set", summary, comment=citation)


@transaction.atomic
def remove_parameter_value(by: Viewer, parameter: Parameter, dated: ParameterValue) -> None:
    by.require(Role.ADMINISTRATOR)
    summary = f"{parameter.label}: the value from {day_label(dated.effective)} was removed"
    audit.record(by, "parameter.removed", summary)
    dated.delete()


@transaction.atomic
def retry_job(by: Viewer, job: Job) -> bool:
    by.require(*STAFF_ROLES)
    if again := jobs.retry(job):
        audit.record(by, "job.retried", f"Background work was started again: {job.label}")
    return again
