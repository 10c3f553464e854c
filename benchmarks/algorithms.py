"""Every algorithm's bytes, error and miss rate on the same streams, beside DataSketches.

    python -m benchmarks.algorithms [--seeds N] [--seconds S] [--only NAME ...]

Each stream has 50,000 distinct keys from a universe of 500,000, so that every algorithm takes it.
What merges is built as two halves and merged. Slow algorithms get as many seeds as fit the time.
"""

import argparse
import time
from collections.abc import Callable, Iterable
from functools import partial

import numpy as np

import sketches
from benchmarks.accuracy import merged_peer, peer_size
from benchmarks.tables import print_table
from tests.sketches.support import sketch_of

EPSILON, DELTA, COUNT, UNIVERSE = 0.1, 0.05, 50_000, 500_000
STREAMS = [np.random.default_rng(0).choice(UNIVERSE, COUNT, replace=False), np.arange(COUNT)]

Trial = Callable[[np.ndarray, int], tuple[float, int, float]]
"""From the keys and a seed to the estimate, the bytes and the seconds."""


def ours(algorithm: str, keys: np.ndarray, number: int) -> tuple[float, int, float]:
    options = {"universe": UNIVERSE} if "universe" in sketches.options(algorithm) else {}
    seed = sketches.init(algorithm, EPSILON, DELTA, number, **options)
    sketches.single(0, seed).estimate()  # what follows from the seed is made once
    start = time.process_time()
    parts = np.split(keys, 2 if seed.traits.mergeable else 1)
    sketch = sketches.merge(*(sketch_of(part, seed) for part in parts))
    estimate = sketch.estimate()
    seconds = time.process_time() - start
    return estimate, len(sketch.to_bytes()), seconds


def theirs(kind: str, log_bins: int, keys: np.ndarray, number: int) -> tuple[float, int, float]:
    values = (keys + (number << 32)).tolist()  # its HLL takes no seed
    start = time.process_time()
    sketch = merged_peer(kind, log_bins, values)
    return sketch.get_estimate(), peer_size(sketch), time.process_time() - start


def trials(names: Iterable[str]) -> dict[str, Trial]:
    return {f"`{name}`": partial(ours, name) for name in names} | {
        "DataSketches HLL": partial(theirs, "hll", 9),  # as many bins as hyperloglog and pcsa
        "DataSketches CPC": partial(theirs, "cpc", 8),
    }


def row(name: str, trial: Trial, seeds: int, seconds: float) -> list[object]:
    results, deadline = [], time.monotonic() + seconds
    while len(results) < seeds and time.monotonic() < deadline:
        results.append([trial(keys, len(results)) for keys in STREAMS])
    estimates, sizes, _ = np.moveaxis(np.array(results), 2, 0)
    errors = estimates / COUNT - 1
    return [
        name,
        round(sizes[:, 0].mean()),
        *(f"{rms:.2%}" for rms in np.sqrt((errors**2).mean(axis=0))),
        " / ".join(f"{share:.1%}" for share in (abs(errors) > EPSILON).mean(axis=0)),
        len(results),
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=400)
    parser.add_argument("--seconds", type=float, default=30, help="for each algorithm, at most")
    parser.add_argument("--only", nargs="+", choices=sketches.algorithms(), metavar="NAME")
    arguments = parser.parse_args()
    chosen = trials(arguments.only or sketches.algorithms())
    print_table(
        f"At ε = {EPSILON} and δ = {DELTA}, on random / consecutive keys",
        [
            "Algorithm",
            "Bytes",
            "RMS error, random",
            "consecutive",
            "Miss ±10%",
            "Seeds",
        ],
        (row(name, trial, arguments.seeds, arguments.seconds) for name, trial in chosen.items()),
    )


if __name__ == "__main__":
    main()
