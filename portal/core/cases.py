"""What a `calculate` case is made of. A program lists its calculations in `calculations`."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal
from pathlib import Path
from typing import Annotated, Any

from pydantic import (
    BaseModel,
    ConfigDict,
    Field,
    PlainValidator,
    ValidationInfo,
    field_validator,
    model_validator,
)

from portal.core.errors import Refused
from portal.core.time import EARLIEST_DAY, LATEST_DAY, Span, at
from portal.core.workings import Working


def _day(text: object) -> date:
    try:
        day = date.fromisoformat(str(text))
    except ValueError:
        raise ValueError(f"“{text}” is not a date. Write it like 2029-08-06.") from None
    if not EARLIEST_DAY <= day <= LATEST_DAY:
        raise ValueError(f"{day} is not between {EARLIEST_DAY} and {LATEST_DAY}.")
    return day


def _instant(text: object) -> datetime:
    _day(str(text)[:10])
    try:
        return at(str(text))
    except Refused as refusal:
        raise ValueError(str(refusal)) from None
    except ValueError:
        raise ValueError(f"“{text}” is not a time. Write it like 2029-08-06T18:00.") from None


Day = Annotated[date, PlainValidator(_day)]
Instant = Annotated[datetime, PlainValidator(_instant)]
Number = Annotated[Decimal, Field(allow_inf_nan=False, gt=-(10**15), lt=10**15)]
NotNegative = Annotated[Number, Field(ge=0)]
Positive = Annotated[Number, Field(ge=Decimal("1e-9"))]


class Input(BaseModel):
    # A misspelled award would otherwise count as 0 in silence.
    model_config = ConfigDict(extra="forbid", frozen=True)


class SpanInput(Input):
    start: Instant = Field(alias="from")
    end: Instant = Field(alias="to")

    @model_validator(mode="after")
    def _runs_forward(self) -> "SpanInput":
        if self.end <= self.start:
            raise ValueError("“to” must be later than “from”.")
        return self

    @property
    def span(self) -> Span:
        return Span(self.start, self.end)


class FileInput(Input):
    path: Path
    columns: dict[str, str] | list[str] | None = None
    resource: str | None = None
    site: str | None = None

    @model_validator(mode="before")
    @classmethod
    def _from_bare_path(cls, given: object) -> object:
        return {"path": given} if isinstance(given, str) else given

    @field_validator("path")
    @classmethod
    def _beside_the_case(cls, path: Path, info: ValidationInfo) -> Path:
        found: Path = (info.context or {}).get("folder", Path()) / path
        if not found.is_file():
            raise ValueError(f"There is no file {path}. Paths are relative to the case.")
        return found


@dataclass(frozen=True)
class Outcome:
    # Decimals, dates and instants are turned into text for printing.
    result: Mapping[str, Any]
    # Each with a heading that says whose working it is.
    workings: Iterable[tuple[str, Working]] = ()


@dataclass(frozen=True)
class Calculation:
    name: str
    input: type[Input]
    run: Callable[[Any], Outcome]
