"""The `stream` section."""

from collections.abc import Set
from dataclasses import replace
from typing import Annotated, Any, Self

from pydantic import Field, model_validator

from sim.scenario.network_keys import Latency
from sim.scenario.values import (
    Count,
    Integer,
    KeyProblem,
    Number,
    OneOrMore,
    Section,
    Share,
    Text,
    one_of,
)
from sim.scenario.window_keys import WindowKeys
from sketches import InputError
from sketches.internal import READING, ReadOptions, read_options, with_time

# The exact count takes a byte for each distinct value, and eight when there are deletions.
MAX_LENGTH = 2_000_000_000
MAX_LENGTH_WITH_DELETIONS = 250_000_000

SHARDINGS = ("round-robin", "contiguous", "hash", "random", "skewed", "overlapping")
ORDERS = ("given", "reversed", "shuffled", "sorted")

READER_KEYS = frozenset(READING) - {"by", "each"}


class GenerateKeys(Section):
    kind: Annotated[str, one_of("uniform", "zipf", "sequential")] = "uniform"
    length: Annotated[Count, Field(le=MAX_LENGTH)]
    distinct: Count | None = None
    exponent: Annotated[Number, Field(gt=0, le=10)] = 1.1
    scatter: bool = False
    deletions: Share = 0

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.distinct == 0 and self.length:
            raise KeyProblem("distinct", "must be at least 1, unless the length is 0")
        if self.deletions and self.length > MAX_LENGTH_WITH_DELETIONS:
            raise KeyProblem("length", f"the limit with deletions is {MAX_LENGTH_WITH_DELETIONS:,}")
        if "exponent" in self.model_fields_set and self.kind != "zipf":
            raise KeyProblem("exponent", "belongs to the kind zipf")
        return self


class StreamKeys(Section):
    generate: GenerateKeys | None = None
    files: Annotated[OneOrMore[Text], Field(min_length=1)] | None = None
    values: tuple[Any, ...] | None = None
    weights: tuple[Annotated[Integer, Field(gt=-(2**63), lt=2**63)], ...] | None = None
    columns: OneOrMore[Text] = ()
    weight: Text | None = None
    nulls: OneOrMore[Text] = ()
    where: OneOrMore[Text] = ()
    null_in: dict[Text, OneOrMore[Text]] = Field(default_factory=dict)
    types: dict[Text, Text] = Field(default_factory=dict)
    format: Text | None = None
    encoding: Text | None = None
    delimiter: Text | None = None
    quote: Text | None = None
    escape: Text | None = None
    comment: Text | None = None
    skip: Count = 0
    skip_footer: Count | None = None
    repeated_headers: Text | None = None
    row_labels: Text | None = None
    decimal: Text | None = None
    input_zone: Text | None = None
    zone: Text | None = None
    year: Count | None = None
    allow_missing_columns: bool = False
    strict: bool = False
    header: Count | None = None
    no_header: bool = False
    pattern: Text | None = None
    sheet: Text | None = None
    skip_bad_lines: bool = False
    ragged: bool = False
    time: Text | None = None
    rate: Annotated[Number, Field(gt=0)] | None = None
    delay: Latency | None = None
    limit: Count | None = None
    sharding: Annotated[str, one_of(*SHARDINGS)] = "round-robin"
    order: Annotated[str, one_of(*ORDERS)] = "given"

    @model_validator(mode="after")
    def _check(self) -> Self:
        if [self.generate, self.files, self.values].count(None) != 2:
            raise ValueError("a stream has exactly one of the keys generate, files and values")
        if self.files is None and (strays := READER_KEYS & self.model_fields_set):
            raise KeyProblem(min(strays), "belongs to a stream of files")
        if self.time is not None and self.files is None:
            raise KeyProblem("time", "names a column of files; other streams have a rate")
        if self.time is not None and self.rate is not None:
            raise KeyProblem("rate", "a stream has either a time or a rate")
        if self.weights is not None and len(self.weights) != len(self.values or ()):
            raise KeyProblem("weights", "takes one weight for each of `values`")
        for key in sorted(READER_KEYS & self.model_fields_set):
            try:
                self._read_options({key})
            except InputError as error:
                raise KeyProblem(key, error.message) from error
        self.read_options()
        return self

    @property
    def weighted(self) -> bool:
        deletes = self.generate is not None and self.generate.deletions > 0
        return deletes or self.weight is not None or self.weights is not None

    def read_options(self, window: WindowKeys | None = None) -> ReadOptions:
        options = self._read_options(READER_KEYS)
        if window and "zone" in window.model_fields_set:
            options = replace(options, zone=window.zone)
        day_start = window.calendar.day_start if window else 0
        return options if self.time is None else with_time(options, self.time, day_start)

    def _read_options(self, keys: Set[str]) -> ReadOptions:
        return read_options({key: getattr(self, key) for key in keys})
