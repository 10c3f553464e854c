"""All that the simulator needs of a sketching algorithm."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, Protocol

from sim.streams import Batch


class Seed(NamedTuple):
    """What a process can do once the broadcast has reached it."""

    data: bytes
    new: Callable[[], Any]
    load: Callable[[bytes], Any]


class Algorithm(Protocol):
    name: str
    seed_bytes: bytes
    hash_seed: int
    """Turns text into keys."""
    why_no_merge: str | None
    """None if its sketches merge."""
    idempotent: bool
    history_independent: bool
    deletions: bool
    tolerance: float
    """The relative error within which its estimates are expected."""
    bounds_excuse: bool
    """Whether a larger error is expected too, if the bounds hold the truth."""
    confidence: float
    """The chance that its bounds hold the truth, as it claims."""
    notes: Sequence[str]
    """What the user should be told, such as keys that have no effect."""

    def open_seed(self, data: bytes) -> Seed: ...

    def update(self, sketch: Any, batch: Batch) -> None: ...

    def update_without_copy(self, sketch: Any, batch: Batch) -> None:
        """The sketch gets the batch's own arrays, and may change them."""

    def merge(self, sketch: Any, other: Any) -> Any:
        """The union. It may be `sketch` itself, changed."""

    def dump(self, sketch: Any) -> bytes: ...

    def estimate(self, sketch: Any) -> float: ...

    def bounds(self, sketch: Any) -> tuple[float, float] | None: ...

    def cutoff(self, sketch: Any) -> int | None: ...
