"""What an algorithm declares about itself. The contract suite tests it; the simulator obeys it."""

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class Traits:
    """What an algorithm guarantees and allows.

    Example:
        >>> sketches.traits("karayel").history_independent
        True
    """

    summary: str
    guarantee: str
    """What the estimate promises, and whether that is proved or measured."""
    mergeable: bool = True
    idempotent: bool = True
    """Counting a value again, or merging a sketch again, changes nothing."""
    history_independent: bool = True
    """The bytes do not depend on order, batching or the merge tree."""
    deletions: bool = False
    """`update` takes signed weights, and the count is of values whose total is not zero."""
    why_no_merge: str = ""
