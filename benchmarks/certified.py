"""The constants and sizes of `certified`, beside the other proved sketches.

python -m benchmarks.certified
"""

from collections.abc import Iterator

import numpy as np

import sketches
from benchmarks.tables import print_table
from sketches.counters.certified.sizing import TABLE
from tests.sketches.support import sketch_of


def sizes() -> Iterator[list[object]]:
    keys = np.arange(10**7)
    for (epsilon, delta), constants in TABLE.items():
        sketch = sketch_of(keys[: 40 * constants.bins], "certified", epsilon, delta)
        payload = len(sketch.to_bytes()) - len(sketches.new(sketch.seed).to_bytes()) + 1
        coefficients = sketch.describe()["seed_bits"] // 8
        yield [epsilon, f"{delta:g}", *constants, payload, constants.most_bytes(), coefficients]


def proved_peers() -> Iterator[list[object]]:
    keys = np.random.default_rng(0).integers(0, 2**63, 10**6)
    for name in ("certified", "kmv", "bjkst", "adaptive-sampling"):
        yield [f"`{name}`", len(sketch_of(keys, name).to_bytes())]


def main() -> None:
    print_table(
        "Constants, and bytes of payload at 40m keys",
        ["ε", "δ", "m", "t", "n0", "d", "k", "K", "Typical", "Worst", "Coefficients"],
        sizes(),
    )
    print_table("A million random keys at the defaults", ["Sketch", "Bytes"], proved_peers())


if __name__ == "__main__":
    main()
