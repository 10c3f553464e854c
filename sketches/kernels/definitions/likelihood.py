"""The count under which a table of levels is likeliest. core/likelihood.py has the model."""

import math

Hits = list[tuple[int, float]]

_UNIVERSE = 2.0**64


def fit_count(bins: int, missed: float, hits: Hits) -> tuple[float, float]:
    """The likeliest count, and its standard error as a share of it."""
    count = _likeliest_count(bins, missed, hits)
    information = _information(count / bins, hits)
    # The set's size is fixed, not Poisson, so that part of the variance comes off.
    return count, math.sqrt(max(1 / information - 1 / count, 0)) if information else 1.0


def _likeliest_count(bins: int, missed: float, hits: Hits) -> float:
    if not missed:
        return _UNIVERSE
    # The score is convex and falls with λ, so Newton's steps from below never overshoot.
    # x/(eˣ − 1) ≥ 1 − x/2 gives a start that is below.
    rate = sum(n for n, _ in hits) / (missed + sum(n * w for n, w in hits) / 2)
    for _ in range(200):
        score = sum(n * _share(rate * w) for n, w in hits) - rate * missed
        step = score / _information(rate, hits)
        rate *= 1 + step
        if step < 1e-12:
            break
    return min(rate * bins, _UNIVERSE)


def _share(x: float) -> float:
    """x / (eˣ − 1), without overflow."""
    return x * math.exp(-x) / -math.expm1(-x)


def _information(rate: float, hits: Hits) -> float:
    """Observed Fisher information about ln λ."""
    return sum(n * _share(rate * w) * (_share(rate * w) + rate * w) for n, w in hits)
