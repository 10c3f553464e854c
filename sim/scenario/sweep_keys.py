"""The `sweep` section: what `distinctly sweep` does unless its flags say otherwise."""

from typing import Annotated, Any

from pydantic import Field

from sim.scenario.values import Count, OneOrMore, Section, Text


class SweepKeys(Section):
    vary: dict[Text, OneOrMore[Any]] = Field(default_factory=dict)
    repeats: Annotated[Count, Field(ge=1)] = 1
    measure: bool = False
