"""A number together with how it was reached."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Any

from portal.core.money import cents, dollars, plain

# The note of a line that only gives back what an earlier run billed.
NO_LONGER_ARISES = "This amount was on the statement before, and no longer arises."
_TEXT_FIELDS = ("section", "formula", "unit", "note")


@dataclass(frozen=True)
class Source:
    """A file or an approved form that a number came from."""

    label: str
    url: str = ""


@dataclass(frozen=True)
class Working:
    name: str
    value: Decimal
    section: str = ""
    formula: str = ""
    inputs: "Mapping[str, Decimal | Working]" = field(default_factory=dict)
    unit: str = ""
    note: str = ""
    sources: Sequence[Source] = ()
    # The readings behind the value, as rows of text under a header row.
    table: Sequence[Sequence[str]] = ()

    @property
    def shown(self) -> str:
        if self.unit == "$" and self.value == cents(self.value):
            return dollars(self.value)
        return f"{plain(self.value)} {self.unit}".strip()

    @property
    def steps(self) -> "list[tuple[str, Working]]":
        """Each input under the name that the formula gives it."""
        return [
            (name, value if isinstance(value, Working) else Working(name, value))
            for name, value in self.inputs.items()
        ]

    def leaves(self) -> dict[str, Decimal]:
        """The inputs that no formula produced, by name."""
        found = {}
        for name, step in self.steps:
            found.update(step.leaves() if step.inputs else {name: step.value})
        return found

    def explain(self, depth: int = 0, name: str = "") -> Iterator[str]:
        indent = "  " * depth
        section = f"  [Section {self.section}]" if self.section else ""
        yield f"{indent}{name or self.name} = {self.shown}{section}"
        details = [self.formula and f"= {self.formula}", self.note]
        details += [f"from {source.label}" for source in self.sources]
        details += [" | ".join(row) for row in self.table]
        yield from (f"{indent}  {detail}" for detail in details if detail)
        for step_name, step in self.steps:
            yield from step.explain(depth + 1, step_name)

    def to_json(self) -> dict[str, Any]:
        parts = {key: getattr(self, key) for key in _TEXT_FIELDS} | {
            # Pairs, because PostgreSQL does not keep the order of an object's keys.
            "inputs": [
                [name, value.to_json() if isinstance(value, Working) else str(value)]
                for name, value in self.inputs.items()
            ],
            "sources": [[source.label, source.url] for source in self.sources],
            "table": [list(row) for row in self.table],
        }
        return {"name": self.name, "value": str(self.value)} | {k: v for k, v in parts.items() if v}

    @classmethod
    def from_json(cls, stored: Mapping[str, Any]) -> "Working":
        return cls(
            stored["name"],
            Decimal(stored["value"]),
            inputs={
                name: Decimal(value) if isinstance(value, str) else cls.from_json(value)
                for name, value in stored.get("inputs", ())
            },
            sources=[Source(*source) for source in stored.get("sources", ())],
            table=stored.get("table", ()),
            **{key: stored.get(key, "") for key in _TEXT_FIELDS},
        )


def named(*workings: Working) -> dict[str, Working]:
    """Inputs keyed by their own names."""
    return {working.name: working for working in workings}
