"""Very many groups: `distinctly count --by` as a whole process, and how the library scales.

python -m benchmarks.groups
"""

import os
import subprocess
import time
from pathlib import Path

from benchmarks.count_files import DISTINCTLY, scratch_folder
from benchmarks.processes import apart, megabytes
from benchmarks.sizes import scaled
from benchmarks.tables import print_table

GROUPS = scaled(1_000_000)


def write_file(path: Path, repeats: int) -> int:
    """Each pair of group and value so many times, shuffled. Returns how many pairs there are."""
    import numpy as np
    import polars as pl

    random = np.random.default_rng(1)
    groups = np.repeat(np.arange(GROUPS), random.integers(1, 4, GROUPS))
    rows = random.permutation(repeats * len(groups)) % len(groups)
    table = pl.DataFrame({"shop": groups[rows], "user": rows})
    table.select(shop=pl.format("shop-{}", "shop"), user=pl.format("u{}", "user")).write_csv(path)
    return len(groups)


def measure(folder: Path, repeats: int) -> list[object]:
    path, output = folder / "visits.csv", folder / "groups.csv"
    pairs = apart(write_file, path, repeats)
    command = [DISTINCTLY, "count", path, "-c", "user", "--by", "shop", "--csv"]
    start = time.perf_counter()
    with output.open("w") as file:
        process = subprocess.Popen([*command, "--save", folder / "saved"], stdout=file)
        _, status, usage = os.wait4(process.pid, 0)
    seconds = time.perf_counter() - start
    with output.open() as file:
        counts = [int(line.split(",")[1]) for line in file if line.startswith("shop-")]
    assert (status, len(counts), sum(counts)) == (0, GROUPS, pairs)
    sizes = (f"{file.stat().st_size / 1e6:,.0f} MB" for file in (path, folder / "saved"))
    return [repeats * pairs, *sizes, f"{seconds:.1f} s", f"{megabytes(usage):.0f} MB"]


def scale(count: int) -> list[object]:
    """Ten values for each group, in scattered order. It runs in a process of its own."""
    import numpy as np

    import sketches

    groups, rows, step = sketches.Groups(sketches.init(), "shop"), 10 * count, scaled(100_000)
    counting = 0.0
    for first in range(0, rows, step):
        values = np.arange(first, first + step) * 2_654_435_761 % rows
        shops = values // 10
        start = time.process_time()
        groups.update(values, by=shops)
        counting += time.process_time() - start
    start = time.process_time()
    assert sum(sum(part[1]) for part in groups.count_columns()) == rows
    times = (
        f"{seconds / rows * 1e9:.0f} ns" for seconds in (counting, time.process_time() - start)
    )
    return [count, rows, *times, f"{megabytes():.0f} MB"]


def main() -> None:
    with scratch_folder() as folder:
        print_table(
            f"{GROUPS:,} groups, counted, saved and printed",
            ["Rows", "CSV file", "Saved groups", "Time", "Peak memory"],
            (measure(folder, repeats) for repeats in (1, 10)),
        )
    print_table(
        "Groups of ten values, in the library",
        [
            "Groups",
            "Rows",
            "Counting, a row",
            "Listing, a row",
            "Peak memory",
        ],
        (apart(scale, count) for count in (GROUPS, 10 * GROUPS)),
    )


if __name__ == "__main__":
    main()
