"""Counting by group in memory, on one thread, beside DuckDB and Polars, from rows to a table.

python -m benchmarks.group_speed [--rounds N] [--groups N ...] [--labels int64|text]
"""

import argparse
import os

os.environ["POLARS_MAX_THREADS"] = "1"

import duckdb
import numpy as np
import polars as pl
import pyarrow as pa

import sketches
from benchmarks.sizes import scaled
from benchmarks.tables import print_table
from benchmarks.timing import median_times

ROWS = scaled(8_000_000)


def make_frame(groups: int, labels: str, rows: int = ROWS) -> pl.DataFrame:
    chance = np.random.default_rng(1)
    frame = pl.DataFrame(
        {"shop": chance.integers(0, groups, rows), "user": chance.integers(0, 2_000_000, rows)}
    )
    return frame.with_columns(shop=pl.format("shop-{}", "shop")) if labels == "text" else frame


def ours(frame: pl.DataFrame) -> pa.Table:
    groups = sketches.Groups(sketches.init(), "shop")
    groups.update(frame["user"], by=frame)
    return groups.to_arrow()


def race(groups: int, labels: str, rounds: int) -> list[object]:
    frame = make_frame(groups, labels)
    database = duckdb.connect(config={"threads": 1})
    database.from_arrow(frame.to_arrow()).create("visits")
    query = "select shop, approx_count_distinct(user) as estimate from visits group by shop"
    runners = [
        lambda: ours(frame),
        lambda: pa.table(database.sql(query)),
        lambda: frame.group_by("shop").agg(truth=pl.col("user").n_unique()),
    ]
    times, truth = median_times(runners, rounds), runners[2]()
    error = (pl.col("estimate") / pl.col("truth") - 1).pow(2).mean().sqrt()
    errors = (pl.DataFrame(run()).join(truth, "shop").select(error).item() for run in runners[:2])
    return [
        groups,
        labels,
        *(f"{1000 * seconds:,.0f} ms" for seconds in times),
        f"**{times[0] / min(times[1:]):.2f}**",
        *(f"{found:.2%}" for found in errors),
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("--groups", type=int, nargs="+", default=[30, 3000, 80_000, 800_000])
    parser.add_argument("--labels", choices=["int64", "text"], nargs="+", default=["int64", "text"])
    given = parser.parse_args()
    peers = ["DuckDB, approximate", "Polars, exact", "Ours / best"]
    print_table(
        f"Groups of {ROWS:,} rows, one thread, on the kernels {sketches.backend()}",
        ["Groups", "Labels", "Ours", *peers, "Our RMS error", "DuckDB's"],
        (race(groups, labels, given.rounds) for labels in given.labels for groups in given.groups),
    )


if __name__ == "__main__":
    main()
