"""A column of each everyday type, on one thread, beside Polars' `approx_n_unique`.

python -m benchmarks.columns [--rounds N] [--rows N] [WORD]
"""

import argparse
import os
from collections.abc import Callable

os.environ["POLARS_MAX_THREADS"] = "1"

import numpy as np
import polars as pl

import sketches
from benchmarks.sizes import scaled
from benchmarks.tables import print_table
from benchmarks.timing import median_times

Ids = pl.Series
COLUMNS: dict[str, Callable[[Ids], pl.Series]] = {
    "int64": lambda ids: ids * 2_654_435_761,
    "int32": lambda ids: ids.cast(pl.Int32),
    "int64, a tenth null": lambda ids: ids.set(ids % 10 == 0, None),
    "text such as `u1234567`": lambda ids: "u" + ids.cast(pl.String),
    "text such as `v1234567.eu`": lambda ids: "v" + ids.cast(pl.String) + ".eu",
    "URLs": lambda ids: "https://example.com/shop/item/" + ids.cast(pl.String) + "?from=mail",
    "categorical, 1,000 values": lambda ids: ("c" + (ids % 1000).cast(str)).cast(pl.Categorical),
    "float64": lambda ids: ids / 1024,
    "digits as text": lambda ids: ids.cast(pl.String),
    "timestamps, µs": lambda ids: (ids * 1_000_003 + 17 * 10**14).cast(pl.Datetime("us")),
    "timestamps, ms": lambda ids: (ids * 1003 + 17 * 10**11).cast(pl.Datetime("ms")),
    "dates, ten years": lambda ids: (ids % 3653 + 18_000).cast(pl.Date),
    "decimals": lambda ids: (ids / 100).cast(pl.Decimal(18, 2)),
}


def ours(column: pl.Series) -> float:
    sketch = sketches.new()
    sketch.update(column)
    return sketch.estimate()


def race(name: str, ids: Ids, rounds: int) -> list[object]:
    column = COLUMNS[name](ids).rechunk()
    truth = column.drop_nulls().n_unique()
    runners = [lambda: ours(column), column.approx_n_unique]
    times = median_times(runners, rounds)
    each = (f"{seconds / len(ids) * 1e9:.2f} ns" for seconds in times)
    errors = (f"{run() / truth - 1:+.2%}" for run in runners)
    return [name, *each, f"**{times[0] / times[1]:.2f}**", *errors]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("word", nargs="?", default="")
    parser.add_argument("--rounds", type=int, default=5)
    parser.add_argument("--rows", type=int, default=scaled(10_000_000))
    arguments = parser.parse_args()
    ids = pl.Series(np.random.default_rng(1).integers(0, arguments.rows, arguments.rows))
    print_table(
        f"Columns of {arguments.rows:,} rows, one thread, on the kernels {sketches.backend()}",
        ["Type", "Ours, a row", "Polars", "Ours / best", "Our error", "Polars' error"],
        (race(name, ids, arguments.rounds) for name in COLUMNS if arguments.word in name),
    )


if __name__ == "__main__":
    main()
