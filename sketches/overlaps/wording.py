"""Figures as people read them, in a terminal, a notebook or a page."""

import math
from contextlib import suppress

from sketches.core.likelihood import normal_quantile
from sketches.core.operations import init
from sketches.core.seed import Seed
from sketches.core.sketch import sketch_class
from sketches.counters.hashed import HashedSketch
from sketches.messages import Advice, Hint, Message
from sketches.overlaps.comparison import Estimate


def may_be_none(figure: Estimate) -> bool:
    return figure.lower == 0 < figure.upper


def label_text(label: object) -> str:
    if isinstance(label, bytes):
        return label.decode(errors="backslashreplace")
    return "(missing)" if label is None else str(label) or '""'


def count_text(figure: Estimate) -> str:
    """`120` if it is exact, `120 ±8` if not, and `<9` if it cannot be told from none."""
    estimate, lower, upper = figure
    if may_be_none(figure):
        return f"<{math.floor(upper) + 1}"
    margin = math.ceil(max(estimate - lower, upper - estimate))
    return f"{estimate:.0f} ±{margin}" if margin else f"{estimate:.0f}"


def share_text(figure: Estimate, whole: float) -> str:
    """The same in percent of the whole, which is taken as known."""
    if not whole:
        return "-"
    estimate, lower, upper = (min(100 * number / whole, 100) for number in figure)
    if may_be_none(figure):
        return f"<{math.ceil(upper)}%" if upper < 100 else "?"
    # A few must not be rounded into none, nor nearly all into all, unless the margin reaches it.
    margin = max(estimate - lower, upper - estimate)
    is_plain = 0.95 <= estimate <= 99.5 or estimate in (0, 100) or (estimate > 1 and margin >= 0.5)
    digits = 0 if is_plain else 2
    margin = math.ceil(margin * 10**digits) / 10**digits
    return f"{estimate:.{digits}f}%" + (f" ±{margin:g}" if margin else "")


def unsettled(subject: str, figure: Estimate, largest: float, seed: Seed) -> Message:
    """Of a figure that may be none. `largest` is the size of the largest set behind it."""
    sought = math.ceil(max(figure.estimate, figure.upper / 4))
    cause = f"{subject} is at most {math.ceil(figure.upper):,}."
    if epsilon := _epsilon_to_show(sought, figure.upper, largest, seed):
        hint, outcome = Hint(epsilon=epsilon), f" to settle whether it is {sought:,} or none."
    else:
        hint, outcome = Hint(algorithm="exact"), " to settle it."
    return Message(cause, Advice("Count again with ", hint, outcome))


def _epsilon_to_show(sought: float, margin: float, largest: float, seed: Seed) -> float | None:
    """At which so many values stand clear of none. None if the sets themselves are as small."""
    z = normal_quantile(seed.delta)
    is_joint = issubclass(sketch_class(seed.algorithm), HashedSketch)
    # Bins come in powers of two, so a table is finer than was asked for.
    present = z * seed.describe()["standard_error"] if is_joint else seed.epsilon
    # The margin falls with epsilon, and has to be half of what is sought. The bounds of a small
    # set end at its size, and so hide how much the margin is: hence the second limit.
    for_small_sets = math.sqrt(sought / largest) / 2 if is_joint else sought / largest / 8
    epsilon = min(present * sought / (2 * margin), for_small_sets)
    unit = 10 ** math.floor(math.log10(epsilon))
    epsilon = float(f"{math.floor(epsilon / unit) * unit:.1g}")
    if (z / epsilon) ** 2 < 16 * largest:  # a key takes about as many bits as 16 bins
        with suppress(TypeError, ValueError):
            return init(seed.algorithm, epsilon, seed.delta).epsilon
    return None
