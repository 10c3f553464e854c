"""Filters, every column at once, and access logs, as whole processes beside the peers.

python -m benchmarks.choosing [--rows N] [--repeats N]
"""

import sys
from collections.abc import Iterator
from pathlib import Path

from benchmarks.count_files import (
    DISTINCTLY,
    DUCKDB_TABLES,
    POLARS_SCANS,
    describe,
    race,
    written_files,
)
from benchmarks.tables import print_table


def write_files(folder: Path, rows: int) -> None:
    """Ten columns, of integers and text, with from three to millions of values."""
    import numpy as np
    import polars as pl

    random = np.random.default_rng(1)
    sizes = {"user": rows // 2, "session": rows, "page": 50_000, "event": 3, "country": 200}
    sizes |= {"cents": 10_000, "shop": 3000, "item": rows // 10, "device": 12}
    table = pl.DataFrame(
        {"id": np.arange(rows)} | {n: random.integers(0, s, rows) for n, s in sizes.items()}
    )
    texts = ("user", "page", "event", "country", "device")
    table = table.with_columns(**{name: pl.format(f"{name}-{{}}", name) for name in texts})
    table.write_csv(folder / "wide.csv")
    table.write_parquet(folder / "wide.parquet", use_pyarrow=True, compression="snappy")
    line = (
        '10.{}.{}.7 - - [03/Jun/2024:01:30:00 +0200] "GET /{} HTTP/1.1" 200 {} '
        '"https://example.org/" '
        '"Mozilla/5.0 (X11; Linux x86_64) AppleWebKit/537.36 (KHTML, like Gecko) Chrome/125.0"'
    )
    log = table.head(rows // 3).select(
        pl.format(line, pl.col("shop") % 256, pl.col("item") % 256, "page", "cents")
    )
    log.write_csv(folder / "access.log", include_header=False, quote_style="never")


def contenders(path: Path, flags: list[str], sql: str, polars: str) -> dict[str, list[str]]:
    kind = path.suffix[1:]
    query = sql.format(DUCKDB_TABLES[kind].format(path=path))
    scan = POLARS_SCANS[kind].format(path=path)
    return {
        "ours": [DISTINCTLY, "count", str(path), *flags],
        "duckdb": [sys.executable, "-c", f"import duckdb; duckdb.sql({query!r}).fetchall()"],
        "polars": [
            sys.executable,
            "-c",
            f"import polars as pl; pl.{scan}.{polars}.collect(engine='streaming')",
        ],
    }


def rows(folder: Path, repeats: int) -> Iterator[list[str]]:
    questions = {
        "`--where event=...`, a third of the rows": (
            ["-c", "user", "--where", "event=event-1"],
            "select approx_count_distinct(\"user\") from {} where event = 'event-1'",
            "filter(pl.col('event') == 'event-1').select(pl.col('user').approx_n_unique())",
        ),
        "`--each`, ten columns": (
            ["--each"],
            "select approx_count_distinct(columns(*)) from {}",
            "select(pl.all().approx_n_unique())",
        ),
    }
    for path in (folder / "wide.csv", folder / "wide.parquet"):
        for name, question in questions.items():
            ours, *peers = race(contenders(path, *question), repeats, reads_output=False).values()
            ratio = ours.seconds / min(peer.seconds for peer in peers)
            yield [f"{_size(path)}: {name}", *map(describe, (ours, *peers)), f"**{ratio:.2f}**"]
    log = folder / "access.log"
    commands = {
        "ours": [DISTINCTLY, "count", str(log), "--format", "access", "-c", "ip"],
        "awk": ["sh", "-c", "awk '{print $1}' \"$0\" | wc -l", str(log)],
    }
    ours, awk = race(commands, repeats, reads_output=False).values()
    peer = f"`awk '{{print $1}}'` into `wc -l`: {awk.seconds:.2f} s"
    yield [
        f"{_size(log)}: addresses",
        describe(ours),
        peer,
        "",
        f"**{ours.seconds / awk.seconds:.2f}**",
    ]


def _size(path: Path) -> str:
    return f"{path.name}, {path.stat().st_size / 1e6:.0f} MB"


def main() -> None:
    with written_files(write_files, 6_000_000, __doc__) as (folder, arguments):
        print_table(
            f"Choosing among {arguments.rows:,} rows",
            ["Question: time, peak memory", "distinctly", "DuckDB", "Polars", "Ours / best"],
            rows(folder, arguments.repeats),
        )


if __name__ == "__main__":
    main()
