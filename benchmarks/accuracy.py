"""Bias, error and coverage of the main sketches over the whole range, and what bits buy.

    python -m benchmarks.accuracy [--seeds N] [--plot FILE.svg] [--only ALGORITHM]

Up to 10^7 the values are really counted. Beyond, only those hashes are drawn that change the state.
"""

import argparse
import multiprocessing
from collections.abc import Iterator
from functools import cache, partial
from itertools import pairwise

import datasketches
import numpy as np
import polars as pl
from matplotlib import rc_context
from matplotlib.figure import Figure

import sketches
from benchmarks.tables import print_table
from tests.sketches.statistics import keys_like_a_set_of
from tests.sketches.support import sketch_of

DRAWABLE = ("karayel", "pcsa")  # their hash can be undone
ALGORITHMS = (*DRAWABLE, "certified")
EPSILON = 0.02
COUNTED = sorted({*np.geomspace(1, 10**7, 57).round().astype(int).tolist(), 512, 513})
DRAWN = [round(2 ** (quarters / 4)) for quarters in (*range(96, 200, 9), 200)]
STREAMS = ("consecutive", "multiples of 2^32", "text", "drawn")


@cache
def values_of(stream: str):
    numbers = np.arange(COUNTED[-1])
    if stream == "text":
        return ("user-" + pl.Series(numbers).cast(pl.String)).to_arrow()
    return numbers << 32 * (stream != "consecutive")


def counted_for(algorithm: str) -> list[int]:
    """With the last exact count and the next."""
    last = sketches.init(algorithm).describe()["exact_up_to"]
    return sorted({*COUNTED, last, last + 1})


def trajectory(algorithm: str, stream: str, seed: int) -> list[tuple[float, ...]]:
    """The estimate and its bounds at each count."""
    chosen, found = sketches.init(algorithm, seed=seed), []
    if stream == "drawn":
        random = np.random.default_rng(seed)
        made = (sketch_of(keys_like_a_set_of(count, chosen, random), chosen) for count in DRAWN)
        return [(sketch.estimate(), *sketch.bounds()) for sketch in made]
    sketch = sketches.new(chosen)
    for start, stop in pairwise([0, *counted_for(algorithm)]):
        sketch.update(values_of(stream)[start:stop])
        found.append((sketch.estimate(), *sketch.bounds()))
    return found


class Curve:
    def __init__(self, pool, algorithm: str, stream: str, seeds: int) -> None:
        self.algorithm, self.stream = algorithm, stream
        counts = np.array(DRAWN if stream == "drawn" else counted_for(algorithm), float)
        self.counts = counts
        estimate, lower, upper = np.moveaxis(
            np.array(pool.map(partial(trajectory, algorithm, stream), range(seeds))), 2, 0
        )
        errors = estimate / counts - 1
        self.bias, self.rms = errors.mean(axis=0), np.sqrt((errors**2).mean(axis=0))
        self.misses = (abs(errors) > EPSILON).mean(axis=0)
        self.covered = ((lower <= counts) & (counts <= upper)).mean(axis=0)

    def row(self) -> list[str]:
        exact_up_to = sketches.init(self.algorithm).describe()["exact_up_to"]
        covered, first = self.covered[self.counts > exact_up_to], self.counts == exact_up_to + 1
        return [
            f"`{self.algorithm}`",
            self.stream,
            f"{self.rms.max():.2%}",
            f"{self.misses.max():.1%}",
            f"{abs(self.bias).max():.3%}",
            f"{self.bias[first][0]:+.3%}" if first.any() else "",
            f"{covered.mean():.1%}, {covered.min():.1%}",
        ]


def plot(curves: list[Curve], path: str) -> None:
    figure = Figure((10, 3.6), layout="constrained")
    for axes, algorithm in zip(figure.subplots(1, 2, sharey=True), DRAWABLE, strict=True):
        for curve in (curve for curve in curves if curve.algorithm == algorithm):
            (line,) = axes.semilogx(curve.counts, 100 * curve.rms, label=curve.stream, lw=1.2)
            axes.semilogx(curve.counts, 100 * curve.bias, ":", color=line.get_color())
        theory = 100 * sketches.init(algorithm).describe()["standard_error"]
        axes.axhline(theory, color="gray", ls="--", lw=1, label="theory, for large sets")
        axes.set(title=algorithm, xlabel="distinct values", ylabel="RMS error; bias dotted (%)")
    axes.legend(frameon=False, loc="center right")
    with rc_context({"svg.fonttype": "none"}):
        figure.savefig(path, metadata={"Date": None})


def ours_merged(algorithm: str, bins: int, seed: int) -> tuple[float, int]:
    # The count moves through a doubling, since size and error both ripple with its logarithm.
    count = round(64 * bins * 2 ** (seed % 16 / 16))
    halves = np.array_split(values_of("consecutive")[:count], 2)
    union = sketches.merge(*(sketch_of(half, algorithm, seed=seed, bins=bins) for half in halves))
    return union.estimate() / count - 1, len(union.to_bytes())


def theirs_merged(kind: str, bins: int, seed: int) -> tuple[float, int]:
    count, log_bins = round(32 * bins * 2 ** (seed % 16 / 16)), bins.bit_length() - 1
    sketch = merged_peer(kind, log_bins, range(seed << 32, (seed << 32) + count))
    return sketch.get_estimate() / count - 1, peer_size(sketch)


def merged_peer(kind: str, log_bins: int, values):
    """DataSketches' `hll` in its smallest form, or its `cpc`, as the union of two halves."""
    union = getattr(datasketches, f"{kind}_union")(log_bins)
    for half in (values[::2], values[1::2]):
        sketch = getattr(datasketches, f"{kind}_sketch")(log_bins)
        for value in half:
            sketch.update(value)
        union.update(sketch)
    return union.get_result(datasketches.HLL_4) if kind == "hll" else union.get_result()


def peer_size(sketch) -> int:
    is_hll = isinstance(sketch, datasketches.hll_sketch)
    return len(sketch.serialize_compact() if is_hll else sketch.serialize())


def efficiency(pool, seeds: int) -> Iterator[list[object]]:
    cases = [
        ("`karayel`", ours_merged, "karayel", 2**14, 20 * seeds),
        *(("`pcsa`", ours_merged, "pcsa", 2**power, 40 * seeds) for power in (12, 13, 14)),
        ("DataSketches HLL", theirs_merged, "hll", 2**12, 4 * seeds),
        ("DataSketches CPC", theirs_merged, "cpc", 2**12, 4 * seeds),
    ]
    for name, merged, kind, bins, trials in cases:
        errors, sizes = np.array(pool.map(partial(merged, kind, bins), range(trials))).T
        product = 8 * sizes.mean() * np.mean(errors**2)
        yield [
            name,
            bins,
            f"{sizes.mean():,.0f}, {sizes.max():,.0f}",
            f"{np.sqrt(np.mean(errors**2)):.2%}",
            f"**{product:.2f}** ± {product * (2 / trials) ** 0.5:.2f}",
            trials,
        ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=1000)
    parser.add_argument("--plot", metavar="FILE.svg")
    parser.add_argument("--only", choices=ALGORITHMS, help="its rows of the first table alone")
    arguments = parser.parse_args()
    with multiprocessing.get_context("spawn").Pool() as pool:
        curves = [
            Curve(pool, algorithm, stream, arguments.seeds)
            for algorithm in ([arguments.only] if arguments.only else ALGORITHMS)
            for stream in STREAMS
            if stream != "drawn" or algorithm in DRAWABLE
        ]
        print_table(
            f"The worst of all counts, over {arguments.seeds:,} seeds",
            [
                "Sketch",
                "Values",
                "RMS error",
                "Miss ±2%",
                "Bias",
                "Bias once inexact",
                "In bounds: mean, least",
            ],
            (curve.row() for curve in curves),
        )
        if arguments.only:
            return
        if arguments.plot:
            plot(curves, arguments.plot)
        print_table(
            "Bits × relative variance, after a merge, header included",
            ["Sketch", "Bins", "Bytes: mean, most", "RMS error", "Product", "Trials"],
            efficiency(pool, arguments.seeds),
        )


if __name__ == "__main__":
    main()
