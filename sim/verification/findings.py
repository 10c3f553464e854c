"""The laws by name, and what is known when one is violated."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

from sim.algorithms import OutsideSketchError, OutsideSketchHangs

if TYPE_CHECKING:
    from sim.verification.sketch_under_test import Keys

LAWS = {
    "independence": "sketches must share no state, and the same calls must give the same bytes",
    "order": "the bytes must not depend on the order, the batches or repeats",
    "argument": "merge must leave its argument alone, now and later",
    "union": "a merge must give the bytes of one pass over both streams",
    "self-merge": "a sketch may be merged with itself",
    "estimates": "equal bytes must give equal estimates and bounds, whenever they are asked for",
    "loading": "a loaded sketch must go on counting and merging like the original",
    "associativity": "merging must be associative, also when the argument is itself a union",
    "input": "a sketch must not keep the caller's array",
    "empty": "an empty batch must change nothing",
    "many-merges": "hundreds of merges must give the bytes of one pass",
    "seeds": "every seed below 2^64 must work, and sketches of different seeds must share nothing",
    "sequences": "any sequence of calls must give the bytes of one pass over its keys",
    "merge-trees": "every order and every tree of merges must give the same bytes",
    "interpreter": "another interpreter, with another hash seed, must give the same bytes",
    "accuracy": "the estimate must follow the truth",
    "bounds": "the bounds must hold the estimate, and hold the truth as often as they claim",
}


class LawViolation(Exception):
    def __init__(
        self,
        check: str,
        detail: str,
        law: str | None = None,
        *,
        calls: Sequence[str] = (),
        hangs: bool = False,
    ) -> None:
        """The `check` of one law may come upon a violation of another `law`."""
        rule = "every call must return" if hangs else LAWS[law or check]
        super().__init__(f"{rule}, but {detail}")
        self.check, self.detail, self.law = check, detail, law or check
        self.calls = calls
        """For the law `sequences`: the calls that show it."""
        self.hangs = hangs

    @classmethod
    def of(cls, check: str, error: "LawViolation | OutsideSketchError") -> "LawViolation":
        """What was raised during this check, as a violation that the check replays."""
        if isinstance(error, LawViolation):
            return cls(check, error.detail, error.law, calls=error.calls, hangs=error.hangs)
        return cls(check, str(error), hangs=isinstance(error, OutsideSketchHangs))


class Finding(NamedTuple):
    violation: LawViolation
    keys: "Keys"
    seed: int
    """The sketch's."""
