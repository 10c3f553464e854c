"""The `window` section."""

from collections.abc import Callable
from typing import Annotated, Self

from pydantic import model_validator

from sim.scenario.values import Duration, KeyProblem, Section, Text, one_of
from sketches import InputError
from sketches.internal import Calendar, calendar_of, span_of, zone_named


class WindowKeys(Section):
    every: Text
    rolling: Text | None = None
    zone: Text = "UTC"
    origin: Text | None = None
    fill: bool = False
    lateness: Duration = 0
    late: Annotated[str, one_of("revise", "drop")] = "revise"
    wait: Duration | None = None

    @classmethod
    def from_short_form(cls, value: object) -> object:
        return {"every": value}

    @model_validator(mode="after")
    def _check(self) -> Self:
        checks: dict[str, Callable[[], object]] = {
            "zone": lambda: zone_named(self.zone),
            "every": lambda: calendar_of(self.every, self.zone),
            "origin": lambda: self.calendar,
            "rolling": lambda: self.span,
        }
        for key, check in checks.items():
            try:
                check()
            except InputError as error:
                raise KeyProblem(key, error.message) from error
        return self

    @property
    def calendar(self) -> Calendar:
        return calendar_of(self.every, self.zone, self.origin)

    @property
    def span(self) -> int:
        """How many steps a published row covers."""
        return span_of(self.rolling, self.calendar.step) or 1
