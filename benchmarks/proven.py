"""What the theorem costs: the sizes and error of `karayel-proven`.

python -m benchmarks.proven [--seeds N]
"""

import argparse

import numpy as np

import sketches
from benchmarks.tables import print_table

PROVEN = "karayel-proven"
EPSILON, DELTA, SMALL_DELTA = 0.1, 0.05, 1e-6


def random_keys(count: int) -> np.ndarray:
    return np.random.default_rng(count).integers(-(2**63), 2**63, count)


def sketch_of(keys: np.ndarray, seed: sketches.Seed) -> sketches.Sketch:
    sketch = sketches.new(seed)
    sketch.update(keys)
    return sketch


def sizes(epsilon: float, delta: float) -> list[object]:
    figures = sketches.init(PROVEN, epsilon, delta).describe()
    return [
        epsilon,
        delta,
        f"2^{figures['b'].bit_length() - 1}",
        *(figures[name] for name in ("l", "k", "m", "lambda", "seed_bits")),
        f"{figures['size_bound_bits'] / 8e12:,.2f} TB",
        figures["room_for_values"],
    ]


def stored_bytes(count: int) -> list[object]:
    seeds = (sketches.init(name, EPSILON, DELTA) for name in (PROVEN, "karayel"))
    proven, practical = (len(sketch_of(random_keys(count), seed).to_bytes()) for seed in seeds)
    return [count, 8 * count, proven, f"{proven / (8 * count):.1f}", practical]


def break_even(delta: float, model_bins: int) -> list[object]:
    """The set size from which the sketch is smaller than the set, at eight bytes a key.

    The bits for each key depend on keys / b alone, so a model with fewer bins finds it.
    """
    model = sketches.init(PROVEN, EPSILON, delta, bins=model_bins)
    low, high = model_bins // 16, model_bins * 64
    while high > 1.02 * low:
        middle = round((low * high) ** 0.5)
        if len(sketch_of(random_keys(middle), model).to_bytes()) > 8 * middle:
            low = middle
        else:
            high = middle
    load, bins = high / model_bins, sketches.init(PROVEN, EPSILON, delta).options["bins"]
    return [delta, f"{load:.2g}·b", f"{load * bins:.1e}", f"{8 * load * bins / 1e9:,.0f} GB"]


def errors(algorithm: str, count: int, seeds: int, **options: int) -> list[object]:
    keys = random_keys(count)
    drawn = (sketches.init(algorithm, EPSILON, DELTA, seed, **options) for seed in range(seeds))
    misses = np.array([abs(sketch_of(keys, seed).estimate() / count - 1) for seed in drawn])
    changed = ", ".join(f"`{name}={value}`" for name, value in options.items())
    rms = np.sqrt(np.mean(misses**2))
    return [f"`{algorithm}`", changed or "none", count, f"{rms:.4%}", f"{misses.max():.4%}"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=40, help="for each row of errors")
    seeds = parser.parse_args().seeds
    print_table(
        "Sizes",
        ["ε", "δ", "b", "l", "k", "m", "λ", "seed bits", "size bound", "room for values"],
        [sizes(0.5, 0.1), sizes(EPSILON, DELTA), sizes(0.02, DELTA), sizes(EPSILON, SMALL_DELTA)],
    )
    print_table(
        f"Stored bytes at ε = {EPSILON}, δ = {DELTA}",
        ["keys", "the set", f"`{PROVEN}`", "times the set", "`karayel`"],
        map(stored_bytes, (1, 100, 10_000, 200_000)),
    )
    print_table(
        f"Where the sketch becomes smaller than the set, at ε = {EPSILON}",
        ["δ", "keys", "that is", "size of either"],
        [break_even(DELTA, 2**14), break_even(SMALL_DELTA, 2**9)],
    )
    small = {"bins": 2**14, "rows": 1}
    print_table(
        f"Error over {seeds} seeds",
        ["sketch", "overrides", "keys", "RMS error", "worst error"],
        [
            errors(PROVEN, 30_000, seeds),
            errors(PROVEN, 1_000_000, seeds, **small),
            errors(PROVEN, 1_000_000, seeds, **small, threshold_offset=0),
            errors("karayel", 1_000_000, seeds, bins=small["bins"]),
        ],
    )


if __name__ == "__main__":
    main()
