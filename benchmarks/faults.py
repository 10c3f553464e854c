"""200 processes under every fault at once must reach the fault-free digest, on every tree.

python -m benchmarks.faults [--seeds N]
"""

import argparse
import multiprocessing
import sys

from benchmarks.tables import print_table
from tests.sim.engines.storm import FAULTS, storm
from tests.sim.support import GRAPHS, TREES


def trial(topology: str, seed: int) -> list[int]:
    stormy, calm = storm(topology, seed)
    is_same = stormy.digest == calm.digest and not stormy.missing_shards
    return [is_same, *(stormy.counters[fault] for fault in FAULTS)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=100)
    seeds, rows = parser.parse_args().seeds, []
    with multiprocessing.get_context("spawn").Pool() as pool:
        for topology in TREES + GRAPHS:
            trials = pool.starmap(trial, [(topology, seed) for seed in range(seeds)])
            same, *counters = zip(*trials, strict=True)
            rows.append([topology, sum(same), *map(min, counters)])
    print_table(
        f"{seeds} seeds, with the fewest faults that any one of them saw",
        ["Tree", "Fault-free digest", *FAULTS],
        rows,
    )
    if any(row[1] < seeds or not all(row[2:]) for row in rows):
        sys.exit("A run ended in other bytes, or a fault never struck.")


if __name__ == "__main__":
    main()
