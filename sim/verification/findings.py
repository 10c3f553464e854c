"""The laws by name, and what is known when one is broken."""

from typing import TYPE_CHECKING, NamedTuple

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
    "interpreter": "another interpreter, with another hash seed, must give the same bytes",
    "accuracy": "the estimate must follow the truth",
}


class LawViolation(Exception):
    def __init__(self, check: str, detail: str, law: str | None = None) -> None:
        """One law's check may come upon a breach of another `law`."""
        super().__init__(f"{LAWS[law or check]}, but {detail}")
        self.check, self.detail, self.law = check, detail, law or check


class Finding(NamedTuple):
    violation: LawViolation
    keys: "Keys"
    seed: int
    """The sketch's."""
