"""How a program takes part in the demo: its `demo` module defines `STORY`."""

from collections.abc import Callable, Collection
from dataclasses import dataclass, field
from datetime import datetime
from importlib import import_module
from importlib.util import find_spec

from portal import programs
from portal.core.time import Span, at
from portal.demo.cast import Cast
from portal.settlement import operations as settlement
from portal.settlement.models import Run, RunType, settlers
from portal.system import clock, jobs

Step = Callable[[Cast], object]
Feed = Callable[[Cast, Span], None]


@dataclass
class Story:
    steps: list[tuple[datetime, Step]] = field(default_factory=list)
    setups: list[Step] = field(default_factory=list)
    suggestions: list[tuple[str, str, str, tuple[object, ...]]] = field(default_factory=list)
    feeds: list[Feed] = field(default_factory=list)

    def suggest(self, part: str, label: str, page: str, *arguments: object) -> None:
        """Put something to try on that role's home page. `page` is a URL name."""
        self.suggestions.append((part, label, page, arguments))

    def setup(self, step: Step) -> Step:
        """Register the program's own Resources and parameters, before any data is fed."""
        self.setups.append(step)
        return step

    def at(self, *times: str) -> Callable[[Step], Step]:
        """Run a step, through the real operations, at each of these Central times."""

        def add(step: Step) -> Step:
            self.steps += [(at(time), step) for time in times]
            return step

        return add

    def feed(self, feed: Feed) -> Feed:
        """Store fictional market data for whole days: for all history, then as the clock moves."""
        self.feeds.append(feed)
        return feed


def stories(only: Collection[str] = ()) -> list[Story]:
    return [
        import_module(f"{package}.demo").STORY
        for package, program in programs.by_package().items()
        if package != "portal"
        and find_spec(f"{package}.demo")
        and (not only or program.key in only)
    ]


def settle(cast: Cast, program: str, period_key: str, run_type: RunType, reason: str = "") -> Run:
    """Run and approve, as the two analysts would."""
    settler = settlers()[program]
    period = next(one for one in settler.periods(clock.today()) if one.key == period_key)
    run = settlement.start_run(cast["analyst"], settler, period, run_type, reason)
    jobs.run_until(clock.now(), raise_errors=True)
    run.refresh_from_db()
    if run.missing:
        raise RuntimeError(f"The demo lacks inputs for {run}: {run.missing[:3]}")
    settlement.approve_run(cast["second-analyst"], run)
    return run
