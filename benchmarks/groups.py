"""`distinctly count --by` on a million groups of one to three values, as a whole process.

python -m benchmarks.groups
"""

import os
import subprocess
import time
from pathlib import Path

from benchmarks.count_files import DISTINCTLY, scratch_folder
from benchmarks.processes import apart, megabytes
from benchmarks.tables import print_table

GROUPS = 1_000_000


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


def main() -> None:
    with scratch_folder() as folder:
        print_table(
            "A million groups, counted, saved and printed",
            ["Rows", "CSV file", "Saved groups", "Time", "Peak memory"],
            (measure(folder, repeats) for repeats in (1, 10)),
        )


if __name__ == "__main__":
    main()
