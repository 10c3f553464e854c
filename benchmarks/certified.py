"""The speed and size of `certified`, beside DataSketches' CPC and the other proved sketches.

    python -m benchmarks.certified

Times are CPU time, the least of three runs. CPC is called for each key, as it has no other way.
"""

import time
from collections.abc import Callable, Iterator
from functools import partial

import datasketches
import numpy as np

import sketches
from benchmarks.tables import print_table
from sketches.counters.certified.sizing import TABLE
from tests.sketches.support import sketch_of

COUNTS = (10**5, 10**6, 10**7)
CPC_LOG_BINS = 13  # the nearest in error and size


def nanoseconds(action: Callable[[], object], count: int) -> float:
    times = []
    for _ in range(3):
        start = time.process_time()
        action()
        times.append(time.process_time() - start)
    return min(times) / count * 1e9


def count_with_cpc(values: list[int]) -> None:
    update = datasketches.cpc_sketch(CPC_LOG_BINS).update
    for value in values:
        update(value)


def speeds() -> Iterator[list[object]]:
    seed = sketches.init("certified", seed=None)
    for count in COUNTS:
        array = np.random.default_rng(0).integers(0, 2**63, count)
        listed = array.tolist()
        theirs = nanoseconds(partial(count_with_cpc, listed), count)
        ours = [nanoseconds(partial(sketch_of, keys, seed), count) for keys in (array, listed)]
        yield [count, f"{theirs:.0f}", *(f"{ns:.1f} ({theirs / ns:.1f}×)" for ns in ours)]


def sizes() -> Iterator[list[object]]:
    keys = np.arange(COUNTS[-1])
    for (epsilon, delta), constants in TABLE.items():
        sketch = sketch_of(keys[: 40 * constants.bins], "certified", epsilon, delta)
        payload = len(sketch.to_bytes()) - len(sketches.new(sketch.seed).to_bytes()) + 1
        coefficients = sketch.describe()["seed_bits"] // 8
        yield [epsilon, f"{delta:g}", *constants, payload, constants.most_bytes(), coefficients]


def proved_peers() -> Iterator[list[object]]:
    keys = np.random.default_rng(0).integers(0, 2**63, COUNTS[1])
    for name in ("certified", "kmv", "bjkst", "adaptive-sampling"):
        yield [f"`{name}`", len(sketch_of(keys, name).to_bytes())]


def main() -> None:
    print_table(
        f"ns a key, and the speed as a multiple of CPC's, on {sketches.backend()}",
        ["Distinct keys", "CPC", "From an array", "From a list"],
        speeds(),
    )
    print_table(
        "Constants, and bytes of payload at 40m keys",
        ["ε", "δ", "m", "t", "n0", "d", "k", "K", "Typical", "Worst", "Coefficients"],
        sizes(),
    )
    print_table("A million random keys at the defaults", ["Sketch", "Bytes"], proved_peers())


if __name__ == "__main__":
    main()
