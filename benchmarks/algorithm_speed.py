"""The speed of every algorithm, and more closely of the two with a proof. In processor time.

python -m benchmarks.algorithm_speed
"""

import os
import statistics
import time
from functools import partial

import datasketches
import numpy as np

import sketches
from benchmarks.processes import apart, megabytes
from benchmarks.proven import DELTA, EPSILON, PROVEN, SMALL_DELTA, random_keys, sketch_of
from benchmarks.sizes import SCALE, scaled
from benchmarks.tables import print_table
from benchmarks.timing import median_times

CPC_LOG_BINS = 13  # the nearest to `certified` in error and size


def print_side_by_side() -> None:
    from benchmarks import algorithms  # late, or its imports would be in every peak of memory

    keys = algorithms.STREAMS[0][: 2 * scaled(algorithms.COUNT // 2)]

    def row(name: str, trial: algorithms.Trial) -> list[str]:
        times, deadline = [], time.monotonic() + SCALE / 2
        while not times or time.monotonic() < deadline:
            times.append(trial(keys, len(times))[2])
        return [name, f"{float(f'{statistics.median(times) / len(keys) * 1e9:.2g}'):,g}"]

    print_table(
        f"{len(keys):,} random keys, at ε = {algorithms.EPSILON} and δ = {algorithms.DELTA}",
        ["Algorithm", "Nanoseconds for each key"],
        (row(*named) for named in algorithms.trials(sketches.algorithms()).items()),
    )


def count_with_cpc(values: list[int]) -> None:
    update = datasketches.cpc_sketch(CPC_LOG_BINS).update
    for value in values:
        update(value)


def certified(count: int) -> list[object]:
    seed = sketches.init("certified", seed=None)
    array = np.random.default_rng(0).integers(0, 2**63, count)
    listed = array.tolist()
    runners = [partial(sketch_of, keys, seed) for keys in (array, listed)]
    theirs, *ours = np.array(median_times([partial(count_with_cpc, listed), *runners], 3))
    each = (f"{seconds / count * 1e9:,.1f} ({theirs / seconds:.2g}×)" for seconds in ours)
    return [sketches.backend(), count, f"{theirs / count * 1e9:.0f}", *each]


def proven(algorithm: str, delta: float, count: int) -> list[object]:
    """Reading the estimate is included, since work may be put off until then."""
    keys = random_keys(count)
    start = time.process_time()
    seed = sketches.init(algorithm, EPSILON, delta, seed=None)
    sketches.single(0, seed).estimate()
    ready = time.process_time()
    sketch = sketch_of(keys, seed)
    estimate = sketch.estimate()
    counted = time.process_time()
    sketch.to_bytes()
    return [
        f"`{algorithm}`",
        delta,
        sketches.backend(),
        f"{ready - start:.2f} s",
        count,
        int(float(f"{count / (counted - ready):.3g}")),
        f"{megabytes():,.0f} MB",
        f"{estimate / count - 1:+.4%}",
    ]


def on_kernels(kernels: str, *call: object) -> list[object]:
    """In a new process, where the kernels can be chosen and the peak memory is that of one case."""
    os.environ["DISTINCTLY_KERNELS"] = kernels
    return apart(*call)


def main() -> None:
    chosen = os.environ.get("DISTINCTLY_KERNELS", "")
    cases = [
        (chosen, PROVEN, DELTA, 200_000),
        ("portable", PROVEN, DELTA, 20_000),
        ("python", PROVEN, DELTA, 1000),
        (chosen, PROVEN, SMALL_DELTA, 10_000),
        (chosen, "karayel", DELTA, 200_000),
    ]
    print_table(
        f"At ε = {EPSILON}, with a seed from the system",
        ["Sketch", "δ", "Kernels", "Init and walk", "Keys", "Keys a second", "Peak", "Error"],
        (on_kernels(kernels, proven, *case, scaled(count)) for kernels, *case, count in cases),
    )
    counts = [(chosen, 10**5), (chosen, 10**6), (chosen, 10**7), ("portable", 10**5)]
    print_table(
        "Nanoseconds for each key, and the speed as a multiple of CPC's",
        ["Kernels", "Distinct keys", "CPC", "`certified`, from an array", "from a list"],
        (on_kernels(kernels, certified, scaled(count)) for kernels, count in counts),
    )
    print_side_by_side()


if __name__ == "__main__":
    main()
