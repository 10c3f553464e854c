"""`distinctly count` on compressed files, JSON, typed columns and groups, beside DuckDB and Polars.

    python -m benchmarks.file_kinds [--rows N] [--repeats N]

Whole processes on all cores, as in count_files. For groups every contender prints CSV, and Polars
runs both its exact and its approximate count.
"""

import gzip
import os
import shutil
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from benchmarks.count_files import DISTINCTLY, describe, race, written_files
from benchmarks.tables import print_table


class Case(NamedTuple):
    name: str
    file: str
    column: str
    by: str = ""
    flags: tuple[str, ...] = ()


CASES = [
    Case("`.csv.gz`", "events.csv.gz", "user"),
    Case("JSON Lines", "events.jsonl", "user"),
    Case("Parquet timestamps", "events.parquet", "ts"),
    Case("`--type price=number`, CSV", "events.csv", "price", flags=("--type", "price=number")),
    Case("`--type ts=timestamp`, CSV", "events.csv", "ts", flags=("--type", "ts=timestamp")),
    Case("`--by`, 150 groups, Parquet", "events.parquet", "user", "country"),
    Case("`--by`, 50,000 groups, CSV", "events.csv", "user", "page"),
    Case("`--by`, a group for 2.3 rows, Parquet", "events.parquet", "page", "user"),
]


def write_files(folder: Path, rows: int) -> None:
    import numpy as np
    import polars as pl

    draw = np.random.default_rng(2).integers
    table = pl.DataFrame(
        {
            "user": draw(0, rows // 2, rows) * 2_654_435_761 % 10**12,
            "country": draw(0, 150, rows),
            "page": draw(0, 50_000, rows),
            "price": draw(0, 10**7, rows) / 100,
            "ts": (1_700_000_000 * 10**6 + draw(0, 10**13, rows)).astype("M8[us]"),
        }
    ).with_columns(
        user=pl.format("user-{}", "user"),
        country=pl.format("c{}", "country"),
        page=pl.format("/page/{}", "page"),
    )
    table.write_csv(folder / "events.csv")
    table.write_ndjson(folder / "events.jsonl")
    table.write_parquet(folder / "events.parquet", use_pyarrow=True, compression="snappy")
    with (
        (folder / "events.csv").open("rb") as plain,
        gzip.open(folder / "events.csv.gz", "wb", 4) as compressed,
    ):
        shutil.copyfileobj(plain, compressed)
    os.sync()


def commands(case: Case, folder: Path) -> dict[str, list[str]]:
    path, column, by = folder / case.file, case.column, case.by
    ours = [DISTINCTLY, "count", str(path), "-c", column, *case.flags]
    select = f"""select {by}{"," * bool(by)} approx_count_distinct("{column}") from '{path}'"""
    select += " group by 1" * bool(by)
    duckdb = f"from duckdb import sql; sql('set enable_progress_bar=false'); q = sql({select!r})"
    scan = "ndjson" if ".jsonl" in case.file else "parquet" if ".parquet" in case.file else "csv"
    dates = ", try_parse_dates=True" * (scan == "csv" and column == "ts")
    frame = f"import polars as pl; f = pl.scan_{scan}('{path}'{dates}); c = pl.col('{column}')"
    collect = "collect(engine='streaming')"
    if by:
        ours += ["--by", by, "--csv"]
        programs = {"DuckDB": f"{duckdb}; q.write_csv('/dev/null', use_tmp_file=False)"} | {
            f"Polars {way}": f"{frame}; f.group_by('{by}').agg(c.{way}()).{collect}"
            ".write_csv('/dev/null')"
            for way in ("n_unique", "approx_n_unique")
        }
    else:
        programs = {
            "DuckDB": f"{duckdb}; q.fetchall()",
            "Polars": f"{frame}; f.select(c.approx_n_unique()).{collect}",
        }
    return {"ours": ours} | {name: [sys.executable, "-c", code] for name, code in programs.items()}


def rows(folder: Path, repeats: int) -> Iterator[list[str]]:
    for case in CASES:
        ours, duckdb, *others = race(commands(case, folder), repeats, reads_output=False).values()
        polars = min(others)
        ratio = ours.seconds / min(duckdb.seconds, polars.seconds)
        yield [case.name, *map(describe, (ours, duckdb, polars)), f"**{ratio:.2f}**"]


def main() -> None:
    with written_files(write_files, 3_000_000, __doc__) as (folder, arguments):
        print_table(
            f"`distinctly count` on {arguments.rows:,} rows and {os.cpu_count()} cores",
            ["Work: time, peak memory", "distinctly", "DuckDB", "Polars", "Ours / best"],
            rows(folder, arguments.repeats),
        )


if __name__ == "__main__":
    main()
