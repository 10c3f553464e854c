"""The `topology` section."""

import re
from pathlib import PurePath
from typing import Annotated, Self

from pydantic import Field, model_validator

from sim.scenario.values import Count, KeyProblem, Section, Share, Text, one_of

TREES = ("star", "chain", "binary", "k-ary", "binomial", "random")
GRAPHS = ("grid", "small-world", "scale-free", "ring", "complete")

_KIND_OF_KEY = {
    "arity": "k-ary",
    "columns": "grid",
    "neighbours": "small-world",
    "shortcuts": "small-world",
    "attachments": "scale-free",
}


class TopologyKeys(Section):
    kind: Annotated[str, one_of(*TREES, *GRAPHS)] | None = None
    file: Text | None = None
    edges: tuple[tuple[Count, Count], ...] | None = None
    spanning: bool = False
    label: Text | None = Field(None, alias="name")
    arity: Annotated[Count, Field(ge=1)] = 4
    columns: Annotated[Count, Field(ge=1)] | None = None
    neighbours: Annotated[Count, Field(ge=2, le=32, multiple_of=2)] = 4
    shortcuts: Share = 0.1
    attachments: Annotated[Count, Field(ge=1, le=16)] = 2

    @classmethod
    def from_short_form(cls, value: object) -> object:
        if match := re.fullmatch(r"([0-9]+)-ary", str(value)):
            return {"kind": "k-ary", "arity": match[1]}
        return {"kind": value}

    @model_validator(mode="after")
    def _check(self) -> Self:
        if [self.kind, self.file, self.edges].count(None) != 2:
            raise ValueError("a topology has exactly one of the keys kind, file and edges")
        for key, kind in _KIND_OF_KEY.items():
            if key in self.model_fields_set and self.kind != kind:
                raise KeyProblem(key, f"belongs to the kind {kind}")
        return self

    @property
    def name(self) -> str:
        if self.label:
            return self.label
        if "arity" in self.model_fields_set:
            return f"{self.arity}-ary"
        return PurePath(self.file).name if self.file else self.kind or "edges"
