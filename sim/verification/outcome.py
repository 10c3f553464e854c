"""What `verify` returns."""

from dataclasses import dataclass

from sim.scenario import Scenario


@dataclass(frozen=True)
class Verification:
    """The outcome of `verify`. A violation is reported here, and raises nothing.

    Example:
        >>> keys = {"protocol.resend": False}
        >>> outcome = sim.verify("quickstart", keys, exhaustive=True, processes=2, examples=1)
        >>> outcome.passed, len(outcome.counterexample.faults)
        (False, 1)
        >>> sim.run(outcome.counterexample).complete
        False
    """

    examples: int
    """How many cases ran, up to and including the first violation."""
    counters: dict[str, int]
    """The sum of their runs' counters, which shows that the faults struck."""
    violation: str | None = None
    """What went wrong, in words."""
    counterexample: Scenario | None = None
    """The smallest violating case found."""
    law: str | None = None
    """The check that replays the counterexample, as `verify(law=)`; None if `run` replays it."""
    streams: int = 0
    """On how many streams the laws were tried."""
    largest: int = 0
    """The length of the longest of them."""
    form_changes: tuple[int, ...] = ()
    """The sizes after which the sketch seemed to change its form."""
    tolerance: str = ""
    """What the estimates were held to, in words."""
    notes: tuple[str, ...] = ()
    trees: int = 0
    """In an exhaustive check: how many labelled trees there are."""
    schedules: int = 0
    """In an exhaustive check: how many runs were made, each of one tree under one schedule."""
    covered: tuple[str, ...] = ()
    """In an exhaustive check: what it tried in full, in words."""
    not_covered: tuple[str, ...] = ()

    @property
    def passed(self) -> bool:
        return self.violation is None
