"""`distinctly count` as a whole process, beside DuckDB, Polars and sort on the same files.

    python -m benchmarks.count_files [--rows N] [--repeats N]

The contenders take turns, and the medians are shown. The files lie in a temporary folder and in
the page cache.
"""

import argparse
import json
import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

from benchmarks.processes import apart, megabytes
from benchmarks.sizes import scaled
from benchmarks.tables import print_table

DISTINCTLY = str(Path(sys.executable).with_name("distinctly"))
COUNTRIES = 200
FORMATS = ("txt", "csv", "parquet")

DUCKDB_TABLES = {
    "txt": "read_csv('{path}', header=false, columns={{'user': 'VARCHAR'}}, auto_detect=false)",
    "csv": "read_csv('{path}')",
    "parquet": "read_parquet('{path}')",
}
POLARS_SCANS = {
    "txt": "scan_csv('{path}', has_header=False, schema={{'user': pl.String}}, quote_char=None)",
    "csv": "scan_csv('{path}')",
    "parquet": "scan_parquet('{path}')",
}


class Run(NamedTuple):
    seconds: float
    megabytes: float
    estimate: float


def write_files(folder: Path, rows: int) -> None:
    """Events whose users are drawn from half as many; and the exact counts, as truth.json."""
    import numpy as np
    import polars as pl

    random = np.random.default_rng(1)
    users, countries = random.integers(0, rows // 2, rows), random.integers(0, COUNTRIES, rows)
    table = pl.DataFrame(
        {
            "id": np.arange(rows),
            "user": users * 2_654_435_761 % 10**12,  # one to one, and without long common prefixes
            "country": countries,
            "cents": random.integers(0, 10_000, rows),
        }
    ).with_columns(user=pl.format("user-{}", "user"), country=pl.format("c{}", "country"))
    table.select("user").write_csv(folder / "events.txt", include_header=False)
    table.select("user").head(10).write_csv(folder / "ten.txt", include_header=False)
    table.write_csv(folder / "events.csv")
    table.head(rows // 10).write_csv(folder / "tenth.csv")
    table.write_parquet(folder / "events.parquet", use_pyarrow=True, compression="snappy")
    truth = {
        name: int(np.count_nonzero(np.bincount(column)))
        for name, column in {"user": users, "country": countries}.items()
    }
    (folder / "truth.json").write_text(json.dumps(truth))
    os.sync()  # or writing back would compete with the first runs


def ours(path: Path, column: str = "user", *flags: str) -> list[str]:
    columns = [] if path.suffix == ".txt" else ["-c", column]
    return [DISTINCTLY, "count", str(path), *columns, "--json", *flags]


def duckdb(path: Path, column: str = "user") -> list[str]:
    table = DUCKDB_TABLES[path.suffix[1:]].format(path=path)
    query = f'select approx_count_distinct("{column}") from {table}'
    quiet = "duckdb.sql('set enable_progress_bar=false')"
    code = f"import duckdb; {quiet}; print(duckdb.sql({query!r}).fetchall()[0][0])"
    return [sys.executable, "-c", code]


def polars(path: Path, column: str = "user") -> list[str]:
    scan = POLARS_SCANS[path.suffix[1:]].format(path=path)
    query = f"pl.{scan}.select(pl.col('{column}').approx_n_unique())"
    code = f"import polars as pl; print({query}.collect(engine='streaming').item())"
    return [sys.executable, "-c", code]


def run(command: list[str], reads_output: bool = True) -> Run:
    sink = subprocess.PIPE if reads_output else subprocess.DEVNULL
    start = time.perf_counter()
    with subprocess.Popen(command, stdout=sink, stderr=subprocess.DEVNULL) as process:
        output = process.stdout.read() if reads_output else "0"
        _, status, usage = os.wait4(process.pid, 0)
    seconds = time.perf_counter() - start
    if status:
        sys.exit(f"This failed: {command}")
    result = json.loads(output)
    return Run(
        seconds, megabytes(usage), result["estimate"] if isinstance(result, dict) else result
    )


def race(commands: dict[str, list[str]], repeats: int, reads_output: bool = True) -> dict[str, Run]:
    """The median passes over a first round that has to compile bytecode."""
    rounds = [[run(command, reads_output) for command in commands.values()] for _ in range(repeats)]
    return {
        name: Run(*map(statistics.median, zip(*runs, strict=True)))
        for name, runs in zip(commands, zip(*rounds, strict=True), strict=True)
    }


def describe(run: Run, truth: int | None = None) -> str:
    error = f", {run.estimate / truth - 1:+.2%}" if truth else ""
    return f"{run.seconds:.2f} s, {run.megabytes:,.0f} MB{error}"


def against_peers(folder: Path, repeats: int) -> Iterator[list[str]]:
    truths = json.loads((folder / "truth.json").read_text())
    cases = [(folder / f"events.{suffix}", "user", truths["user"]) for suffix in FORMATS]
    cases.append((folder / "events.parquet", "country", truths["country"]))
    cases.append((folder / "ten.txt", "user", 10))
    for path, column, truth in cases:
        runs = race({tool.__name__: tool(path, column) for tool in (ours, duckdb, polars)}, repeats)
        best = min(runs["duckdb"].seconds, runs["polars"].seconds)
        yield [
            f"{path.name}, {path.stat().st_size / 1e6:.0f} MB, {truth:,} distinct",
            *(describe(run, truth) for run in runs.values()),
            f"**{runs['ours'].seconds / best:.2f}**",
        ]
    exact = run(["sh", "-c", f"LC_ALL=C sort -u '{folder / 'events.txt'}' | wc -l"])
    yield ["events.txt with `sort -u`, run once", describe(exact, truths["user"]), "", "", ""]


def against_itself(folder: Path, repeats: int) -> Iterator[list[str]]:
    (fivefold := folder / "fivefold").mkdir()
    for number in range(5):
        (fivefold / f"{number}.csv").hardlink_to(folder / "events.csv")
    inputs = {f"events.{suffix}": folder / f"events.{suffix}" for suffix in FORMATS}
    inputs |= {"events.csv, five times": fivefold, "a tenth of events.csv": folder / "tenth.csv"}
    for name, data in inputs.items():
        commands = {jobs: ours(data, "user", "--jobs", jobs) for jobs in "12"}
        # Two processes that share nothing show what the second core is worth here.
        commands["apart"] = ["sh", "-c", '"$@" >/dev/null & "$@"; wait', "sh", *commands["1"]]
        one, two, pair = race(commands, repeats).values()
        yield [
            name,
            describe(one),
            describe(two),
            f"**{one.seconds / two.seconds:.2f}**",
            f"{2 * one.seconds / pair.seconds:.2f}",
        ]


@contextmanager
def scratch_folder() -> Iterator[Path]:
    with tempfile.TemporaryDirectory() as name:
        # Every contender starts from compiled bytecode, as it does when installed.
        os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
        os.environ["PYTHONPYCACHEPREFIX"] = str(Path(name, "bytecode"))
        yield Path(name)


@contextmanager
def written_files(
    write: Callable[[Path, int], object], rows: int, doc: str
) -> Iterator[tuple[Path, argparse.Namespace]]:
    """A folder that `write` has filled, and the options `rows` and `repeats`."""
    parser = argparse.ArgumentParser(description=doc.splitlines()[0])
    parser.add_argument("--rows", type=int, default=scaled(rows))
    parser.add_argument("--repeats", type=int, default=3)
    arguments = parser.parse_args()
    with scratch_folder() as folder:
        apart(write, folder, arguments.rows)  # a child's peak memory starts from its parent's
        yield folder, arguments


def main() -> None:
    with written_files(write_files, 10_000_000, __doc__) as (folder, arguments):
        print_table(
            f"`distinctly count` on {arguments.rows:,} rows and {os.cpu_count()} cores",
            ["File: time, peak memory, error", "distinctly", "DuckDB", "Polars", "Ours / best"],
            against_peers(folder, arguments.repeats),
        )
        print_table(
            "One job and two",
            ["Input", "`--jobs 1`", "`--jobs 2`", "Speed-up", "That of two separate processes"],
            against_itself(folder, arguments.repeats),
        )


if __name__ == "__main__":
    main()
