"""The inputs of the program's `calculate` cases."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from ers.rules.terms import DEFAULT_BLOCKS, SMALLEST_OFFER, Block, Days, Method
from portal.core.cases import Day, FileInput, Input, Instant, NotNegative, Number, SpanInput
from portal.core.money import ONE, ZERO
from portal.core.parameters import protocol_values
from portal.core.time import DAY, Span

Share = Annotated[Number, Field(ge=0, le=1)]
Hours = Annotated[int, Field(ge=0, le=10**6)]
HoursEnding = Annotated[list[Annotated[int, Field(ge=1, le=24)]], Field(min_length=1)]


class Offer(Input):
    name: str
    MW: Annotated[Number, Field(ge=protocol_values(SMALLEST_OFFER))]
    price: NotNegative
    prorate: bool = False
    minimum_MW: NotNegative | None = None

    @model_validator(mode="after")
    def _minimum_fits(self) -> Self:
        if self.minimum_MW and self.minimum_MW > self.MW:
            raise ValueError("“minimum_MW” must not be more than “MW”.")
        return self


class SelfProvision(Input):
    qse: str
    MW: NotNegative
    proxy_LRS: Share


class Clearing(Input):
    hours: Hours
    MW_limit: NotNegative | None = None
    cost_limit: NotNegative | None = None
    self_provision: list[SelfProvision] = []
    offers: list[Offer] = []


class Call(Input):
    VDI: Instant
    release: Instant

    @model_validator(mode="after")
    def _runs_forward(self) -> Self:
        if not self.VDI < self.release <= self.VDI + 366 * DAY:
            raise ValueError("“release” must be later than “VDI”, by at most a year.")
        return self

    @property
    def span(self) -> Span:
        return Span(self.VDI, self.release)


class Baseline(Call):
    files: Annotated[list[FileInput], Field(min_length=1)]
    holidays: frozenset[Day] = frozenset()
    excluded_days: frozenset[Day] = frozenset()
    method: Literal["middle", "matching", "regression"] = "middle"


class Level(SpanInput):
    MW: Number


class Metered(Input):
    MW: Number
    exceptions: list[Level] = Field([], alias="except")


class Notice(SpanInput):
    given: Day


class Trial(SpanInput):
    by: Literal["ercot", "self"]
    passed: bool


class AvailableResource(Input):
    name: str
    method: Method
    MW: dict[str, NotNegative]
    MBL: NotNegative = ZERO
    metered: Metered | None = None
    notices: list[Notice] = []
    tests: list[Trial] = []
    deployments: list[SpanInput] = []
    tdsp_outages: list[SpanInput] = []


class Availability(Input):
    term: SpanInput
    contract_period: SpanInput
    holidays: frozenset[Day] = frozenset()
    business_hours: dict[str, HoursEnding] | None = None
    eea: list[SpanInput] = []
    resources: list[AvailableResource]

    @property
    def blocks(self) -> list[Block]:
        if self.business_hours is None:
            return list(DEFAULT_BLOCKS)
        named = [Block(name, Days.BUSINESS, set(h)) for name, h in self.business_hours.items()]
        return [*named, DEFAULT_BLOCKS[-1]]


class Responder(Input):
    name: str
    method: Method
    MW: NotNegative | list[NotNegative]
    MBL: NotNegative = ZERO
    dispatched: bool = True
    baseline_MWh: list[Number | None] = []
    metered_MWh: list[Number | None] = []


class Event(Call):
    resources: list[Responder]


class Events(Input):
    events: list[Event]


class Qse(Input):
    ERSAFCOMB: NotNegative = ONE
    ERSEPF: NotNegative = ONE
    load_MWh: Number


class Award(Input):
    qse: str
    MW: NotNegative
    price: NotNegative | None = None
    self_provided: bool = False
    TPH: Hours
    ERSAFWT: Share


class Settlement(Input):
    qses: dict[str, Qse]
    awards: list[Award] = []
