"""How many independent copies a median needs, and how large each must be.

The median misses only if half of the copies do, which is the tail of a binomial distribution.
"""

import math
from bisect import bisect_left
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache

from sketches.core.likelihood import UNIVERSE
from sketches.core.options import Choice, Options, Whole
from sketches.core.seed import Seed

CONSTANTS = Choice("constants", ("working", "paper"))
COPIES = Whole("copies", 1, 2**14)
_THRIFTY_FAILURE = 1 / 8  # near the least of copies / failure, to which the total size is tied


def halvings(delta: float) -> int:
    """⌈ld(1/delta)⌉, with no rounding error."""
    return 1 - math.frexp(delta)[1]


def _log_tail(copies: int, failure: float) -> float:
    """ln of the probability that at least half of the copies fail."""
    half = (copies + 1) // 2
    ways = math.lgamma(copies + 1) - math.lgamma(half + 1) - math.lgamma(copies - half + 1)
    first = ways + half * math.log(failure) + (copies - half) * math.log1p(-failure)
    term = total = 1.0
    for failed in range(half, copies):
        term *= (copies - failed) / (failed + 1) * failure / (1 - failure)
        total += term
        if term < 1e-16:
            break
    return first + math.log(total)


def _boundary(holds: Callable[[float], bool], good: float, bad: float) -> float:
    """The point nearest to `bad` at which the condition holds, or else `good`."""
    for _ in range(60):
        middle = math.sqrt(good) * math.sqrt(bad)
        good, bad = (middle, bad) if holds(middle) else (good, middle)
    return good


@lru_cache(maxsize=256)
def copies_for(delta: float, failure: float) -> int:
    """The least odd number of copies, each failing this often, whose median fails at most delta."""
    odd = range(1, 2**20, 2)
    return odd[bisect_left(odd, True, key=lambda n: _log_tail(n, failure) <= math.log(delta))]


@lru_cache(maxsize=256)
def tolerable_failure(copies: int, delta: float) -> float:
    """How often each copy may fail, if their median is to fail at most delta."""
    if copies == 1:
        return delta
    return _boundary(lambda q: _log_tail(copies, q) <= math.log(delta), delta / 2, 0.5)


def require_room(name: str, size: int, copies: int, limit: int) -> None:
    if size * copies > limit:
        raise ValueError(
            f"these parameters need {name}={size:,} with copies={copies:,}, and the limit on their "
            f"product is {limit:,}; choose a larger epsilon or delta, or smaller options"
        )


@dataclass(frozen=True)
class Sizing:
    """Ties the size of a copy, an option, to epsilon and to how often the copy may miss by that."""

    option: Whole
    """Its upper limit is also that of all copies together."""
    needed: Callable[[float, float, Options], float]
    """From epsilon, the failure probability and the other options."""

    def resolve(self, epsilon: float, delta: float, given: Options) -> Options:
        """The smaller of one large copy and a median of small ones, keeping the options given."""

        def size(copies: int) -> int:
            failure = tolerable_failure(copies, delta)
            return max(math.ceil(min(self.needed(epsilon, failure, given), 2**64)), self.option.low)

        choices = 1, copies_for(delta, _THRIFTY_FAILURE)
        copies = given.get("copies") or min(choices, key=lambda n: n * size(n))
        return self.checked({self.option.name: size(copies), "copies": copies, **given})

    def resolve_as_paper(self, size: int, failure: float, delta: float, given: Options) -> Options:
        return self.checked({self.option.name: size, "copies": copies_for(delta, failure), **given})

    def checked(self, options: Options) -> Options:
        name = self.option.name
        require_room(name, options[name], options["copies"], self.option.high)
        return options

    def bounds(self, seed: Seed, estimate: float, spent: float = 0.0) -> tuple[float, float]:
        """From the sizes in use, whoever chose them. A copy fails otherwise as often as `spent`."""
        options: Options = dict(seed.options)
        failure = tolerable_failure(options["copies"], seed.delta) - spent
        size = options[self.option.name]
        if failure <= 0 or self.needed(1, failure, options) >= size:
            return 0, max(estimate, UNIVERSE)
        error = _boundary(lambda e: self.needed(e, failure, options) <= size, 1 - 1e-12, 1e-12)
        return estimate / (1 + error), estimate / (1 - error)
