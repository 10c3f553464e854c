"""Inputs shrink with BENCHMARK_SCALE, so that the benchmarks can be tried out quickly."""

import os

SCALE = float(os.environ.get("BENCHMARK_SCALE", 1))


def scaled(size: int) -> int:
    return max(1, round(size * SCALE))
