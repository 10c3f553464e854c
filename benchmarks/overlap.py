"""The errors of set expressions beside DataSketches Theta, and how often their bounds hold.

python -m benchmarks.overlap [--seeds N]
"""

import argparse
from collections import defaultdict
from collections.abc import Callable, Iterator
from itertools import pairwise
from typing import Any, NamedTuple

import datasketches
import numpy as np

import sketches
from benchmarks.tables import print_table

K = 1000
ALGORITHMS = ("karayel", "pcsa")


class Case(NamedTuple):
    """Each set is a range of integers, as its start and its end."""

    question: str
    ranges: list[tuple[int, int]]
    kind: str = "all"  # in all of the sets, or "new": in the first and any third, not the second

    def of(self, sets: list[Any]) -> Any:
        first, second, *third = sets
        found = first - second if self.kind == "new" else first & second
        return found & third[0] if third else found

    def by_subtraction(self, sets: list[sketches.Sketch]) -> float:
        def union(*places: int) -> float:
            return sketches.merge(*(sets[place] for place in places)).estimate()

        if len(sets) == 2:
            alone = union(0, 1) - union(1)
            return alone if self.kind == "new" else union(0) - alone
        new_and_back = union(0, 1) + union(1, 2) - union(1) - union(0, 1, 2)
        first_and_third = union(0) + union(2) - union(0, 2)
        return new_and_back if self.kind == "new" else first_and_third - new_and_back


def two(first: int, second: int, common: int, question: str = "") -> Case:
    ranges = [(0, first), (first - common, first - common + second)]
    return Case(question or f"Shared by {first:,} and {second:,}", ranges)


BESIDE_THETA = [
    *(two(200 * K, 200 * K, common * K) for common in (2, 10, 40, 100)),
    two(200 * K, 20 * K, 10 * K),
    two(1000 * K, 10 * K, 5 * K),
    Case("New in a day of 20,000, after 200,000", [(182 * K, 202 * K), (0, 200 * K)], "new"),
    Case(
        "Of 5,000 who were new in such a day, back in another",
        [(185 * K, 205 * K), (0, 200 * K), (203 * K, 223 * K)],
        "new",
    ),
    Case("A funnel of 200,000, 60,000 and 12,000", [(0, 200 * K), (0, 60 * K), (0, 12 * K)]),
]
FOR_BOUNDS = [
    two(200 * K, 200 * K, 0, "No overlap of 200,000 and 200,000"),
    two(200 * K, 20 * K, 20 * K, "20,000 within 200,000"),
    two(1000 * K, K, 500),
    two(20 * K, 300, 150, "Shared by 20,000 and an exact 300"),
]


class Theta:
    """DataSketches' operations as operators."""

    def __init__(self, sketch: Any) -> None:
        self.sketch = sketch

    def __and__(self, other: "Theta") -> "Theta":
        both = datasketches.theta_intersection()
        both.update(self.sketch)
        both.update(other.sketch)
        return Theta(both.get_result())

    def __sub__(self, other: "Theta") -> "Theta":
        return Theta(datasketches.theta_a_not_b().compute(self.sketch, other.sketch))


def theta_maker(offset: int) -> Callable[[int, int], Theta]:
    """Python adds one value at a time, so each is added once, to a piece that the cases share."""
    cuts, pieces = sorted({end for c in BESIDE_THETA for own in c.ranges for end in own}), {}
    for start, end in pairwise(cuts):
        pieces[start] = datasketches.update_theta_sketch(12)
        any(map(pieces[start].update, range(offset + start, offset + end)))

    def make(start: int, end: int) -> Theta:
        union = datasketches.theta_union(12)  # whose result is trimmed to 2^12 hashes
        for at, piece in pieces.items():
            if start <= at < end:
                union.update(piece)
        return Theta(union.get_result())

    return make


def sketched(case: Case, algorithm: str, seed: int) -> list[sketches.Sketch]:
    made = [sketches.new(algorithm, seed=seed) for _ in case.ranges]
    for sketch, own in zip(made, case.ranges, strict=True):
        sketch.update(np.arange(*own))
    return made


def trial(seed: int) -> Iterator[tuple[int, str, Any]]:
    """For each case, the estimate of each method, and the bounds of ours."""
    theta = theta_maker(seed << 32)
    for number, case in enumerate(BESIDE_THETA + FOR_BOUNDS):
        for algorithm in ALGORITHMS:
            found = case.of(sets := sketched(case, algorithm, seed))
            yield number, algorithm, found.estimate()
            yield number, f"{algorithm} bounds", found.bounds()
            if algorithm == "karayel":
                yield number, "subtraction", max(case.by_subtraction(sets), 0)
        if case in BESIDE_THETA:
            yield number, "theta", case.of([theta(*r) for r in case.ranges]).sketch.get_estimate()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=300)
    seeds, results = parser.parse_args().seeds, defaultdict(list)
    for seed in range(seeds):
        for number, method, result in trial(seed):
            results[number, method].append(result)
    rows = []
    for number, case in enumerate(BESIDE_THETA + FOR_BOUNDS):
        truth, cells = len(case.of([set(range(*own)) for own in case.ranges])), [""] * 4
        if case in BESIDE_THETA:
            methods = (results[number, m] for m in ("subtraction", *ALGORITHMS, "theta"))
            errors = [100 * np.sqrt(np.mean((np.array(m) / truth - 1) ** 2)) for m in methods]
            cells = [f"**{e:.1f}**" if e == min(errors) else f"{e:.1f}" for e in errors]
        bounds = (results[number, f"{algorithm} bounds"] for algorithm in ALGORITHMS)
        held = (np.mean([lower <= truth <= upper for lower, upper in own]) for own in bounds)
        rows.append([case.question, truth, *cells, ", ".join(f"{100 * h:.0f}" for h in held)])
    heads = ["Question", "Truth", "Subtraction", "`karayel`", "`pcsa`", "Theta", "Bounds held"]
    print_table(f"RMS errors in percent, over {seeds} seeds", heads, rows)
    theta = theta_maker(0)(0, 200 * K).sketch
    ours = (len(sketched(BESIDE_THETA[0], name, 0)[0].to_bytes()) for name in ALGORITHMS)
    heads = ["`karayel`", "`pcsa`", "Theta, compressed", "Theta"]
    sizes = [*ours, len(theta.serialize(compress=True)), len(theta.serialize())]
    print_table("Bytes for 200,000 values", heads, [sizes])


if __name__ == "__main__":
    main()
