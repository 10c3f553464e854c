"""The `network` and `faults` sections."""

from collections.abc import Mapping
from typing import Annotated, Self

from pydantic import BeforeValidator, Discriminator, Field, Tag, model_validator

from sim.scenario.values import (
    MILLISECOND,
    Bandwidth,
    Count,
    Duration,
    KeyProblem,
    Number,
    Processes,
    Section,
    Share,
    UnknownKey,
    one_of,
    shown,
)


class UniformLatency(Section):
    min: Duration
    max: Duration

    @classmethod
    def from_short_form(cls, value: object) -> object:
        return {"min": value, "max": value}

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.max < self.min:
            raise KeyProblem("max", "must be at least min")
        return self


class LongTailedLatency(Section):
    """Log-normal, and cut off at `max`."""

    median: Annotated[Duration, Field(gt=0)]
    p99: Duration
    cap: Duration | None = Field(None, alias="max")

    @property
    def max(self) -> int:
        return 2 * self.p99 if self.cap is None else self.cap

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.p99 < self.median:
            raise KeyProblem("p99", "must be at least the median")
        if self.max < self.p99:
            raise KeyProblem("max", "must be at least p99")
        return self


def _latency_kind(value: object) -> str:
    long_tailed = isinstance(value, Mapping) and ("median" in value or "p99" in value)
    return "<long-tailed>" if long_tailed else "<uniform>"


Latency = Annotated[
    Annotated[UniformLatency, Tag("<uniform>")]
    | Annotated[LongTailedLatency, Tag("<long-tailed>")],
    Discriminator(_latency_kind),
]


class LinkKeys(Section):
    latency: Latency = UniformLatency.model_construct(min=MILLISECOND, max=MILLISECOND)
    jitter: Duration = 0
    bandwidth: Bandwidth | None = None
    loss: Share = 0
    duplicate: Share = 0
    corrupt: Share = 0
    reorder: Share = 0


class LinkOverride(LinkKeys):
    between: Processes | None = None
    senders: Processes | None = Field(None, alias="from")
    receivers: Processes | None = Field(None, alias="to")

    @model_validator(mode="after")
    def _check(self) -> Self:
        if bool(self.between) == bool(self.senders or self.receivers):
            raise ValueError("say which links: either `between`, or `from` and/or `to`")
        if self.between and len(set(self.between)) < 2:
            raise KeyProblem("between", "takes two processes or more")
        return self

    def applied_to(self, link: LinkKeys) -> LinkKeys:
        given = self.model_fields_set.intersection(LinkKeys.model_fields)
        return link.model_copy(update={key: getattr(self, key) for key in given})


class NetworkKeys(LinkKeys):
    links: tuple[LinkOverride, ...] = ()


class Crash(Section):
    crash: Processes
    at: Duration = 0
    restart: Duration | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        _check_ends_later("restart", self.restart, self.at)
        return self


class Partition(Section):
    partition: Processes
    at: Duration = 0
    heal: Duration | None = None
    direction: Annotated[str, one_of("both", "in", "out")] = "both"

    @model_validator(mode="after")
    def _check(self) -> Self:
        _check_ends_later("heal", self.heal, self.at)
        return self


class Straggler(Section):
    straggler: Processes
    slowdown: Annotated[Number, Field(ge=1, le=1e9)] = 10


class Lose(Section):
    lose: Count
    """The message's number in the trace, as in the next two faults."""


class Duplicate(Section):
    duplicate: Count


class Delay(Section):
    """If the message is also duplicated, only the copy is late."""

    delay: Count
    by: Annotated[Duration, Field(gt=0)]


def _check_ends_later(key: str, end: int | None, start: int) -> None:
    if end is not None and end <= start:
        raise KeyProblem(key, "must be later than `at`: both count from the start of the run")


_FAULTS: dict[str, type[Section]] = {
    "crash": Crash,
    "partition": Partition,
    "straggler": Straggler,
    "lose": Lose,
    "duplicate": Duplicate,
    "delay": Delay,
}


def _check_names_one_fault(value: object) -> object:
    if not isinstance(value, Mapping):
        raise ValueError(f"expected a fault such as {{crash: 5, at: 10ms}}, not {shown(value)}")
    if sum(kind in value for kind in _FAULTS) != 1:
        valid = list(dict.fromkeys(key for fault in _FAULTS.values() for key in fault.key_names()))
        for key in value:
            if key not in valid:
                raise UnknownKey(str(key), valid)
        raise ValueError(f"a fault has exactly one of the keys {', '.join(_FAULTS)}")
    return value


MessageFault = Lose | Duplicate | Delay

Fault = Annotated[
    Annotated[Crash, Tag("<crash>")]
    | Annotated[Partition, Tag("<partition>")]
    | Annotated[Straggler, Tag("<straggler>")]
    | Annotated[Lose, Tag("<lose>")]
    | Annotated[Duplicate, Tag("<duplicate>")]
    | Annotated[Delay, Tag("<delay>")],
    Discriminator(lambda value: next(f"<{kind}>" for kind in _FAULTS if kind in value)),
    BeforeValidator(_check_names_one_fault),
]
