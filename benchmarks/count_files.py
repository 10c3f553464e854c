"""`distinctly count` as a whole process, beside DuckDB, Polars and sort on the same files.

    python benchmarks/count_files.py [--rows N] [--repeats N]

The contenders take turns, and the medians are shown. The files lie in a temporary folder and in
the page cache.
"""

import argparse
import json
import multiprocessing
import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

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
    for name, size in {"events": rows, "tenth": rows // 10, "ten": 10}.items():
        part = table.head(size)
        part.select("user").write_csv(folder / f"{name}.txt", include_header=False)
        part.write_csv(folder / f"{name}.csv")
        part.write_parquet(folder / f"{name}.parquet", use_pyarrow=True, compression="snappy")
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


def run(command: list[str]) -> Run:
    start = time.perf_counter()
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as process:
        output = process.stdout.read()
        _, status, usage = os.wait4(process.pid, 0)
    seconds = time.perf_counter() - start
    if status:
        sys.exit(f"This failed: {command}")
    result = json.loads(output)
    peak = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    return Run(seconds, peak / 1e6, result["estimate"] if isinstance(result, dict) else result)


def race(commands: dict[str, list[str]], repeats: int) -> dict[str, Run]:
    _warm_up, *rounds = (
        [run(command) for command in commands.values()] for _ in range(1 + repeats)
    )
    return {
        name: Run(*map(statistics.median, zip(*runs, strict=True)))
        for name, runs in zip(commands, zip(*rounds, strict=True), strict=True)
    }


def print_row(*cells: str) -> None:
    print("|", " | ".join(cells), "|", flush=True)


def print_heading(*cells: str) -> None:
    print()
    print_row(*cells)
    print_row(*["---"] * len(cells))


def describe(run: Run, truth: int) -> str:
    return f"{run.seconds:.3f} s, {run.megabytes:.0f} MB, {run.estimate / truth - 1:+.2%}"


def against_peers(folder: Path, repeats: int) -> None:
    truths = json.loads((folder / "truth.json").read_text())
    cases = [(folder / f"events.{suffix}", "user", truths["user"]) for suffix in FORMATS]
    cases.append((folder / "events.parquet", "country", truths["country"]))
    cases.append((folder / "ten.txt", "user", 10))
    print_heading("File: time, peak memory, error", "distinctly", "DuckDB", "Polars", "Ours / best")
    for path, column, truth in cases:
        runs = race({tool.__name__: tool(path, column) for tool in (ours, duckdb, polars)}, repeats)
        best = min(runs["duckdb"].seconds, runs["polars"].seconds)
        print_row(
            f"{path.name}, {path.stat().st_size / 1e6:.0f} MB, {truth:,} distinct",
            *(describe(run, truth) for run in runs.values()),
            f"{runs['ours'].seconds / best:.2f}",
        )
    exact = run(["sh", "-c", f"LC_ALL=C sort -u '{folder / 'events.txt'}' | wc -l"])
    print(f"\n`sort -u events.txt | wc -l`, run once: {describe(exact, truths['user'])}")


def against_itself(folder: Path, repeats: int) -> None:
    print_heading(
        "File", "1 job", "2 jobs", "Speed-up", "Without start-up", "A tenth of it, 2 jobs"
    )
    for suffix in FORMATS:
        path = folder / f"events.{suffix}"
        one, two, tenth, start_up = race(
            {
                "one": ours(path, "user", "--jobs", "1"),
                "two": ours(path, "user", "--jobs", "2"),
                "tenth": ours(path.with_stem("tenth"), "user", "--jobs", "2"),
                "start-up": ours(path.with_stem("ten")),
            },
            repeats,
        ).values()
        print_row(
            path.name,
            *(f"{run.seconds:.3f} s, {run.megabytes:.0f} MB" for run in (one, two)),
            f"{one.seconds / two.seconds:.2f}",
            f"{(one.seconds - start_up.seconds) / (two.seconds - start_up.seconds):.2f}",
            f"{tenth.seconds:.3f} s, {tenth.megabytes:.0f} MB",
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--rows", type=int, default=20_000_000)
    parser.add_argument("--repeats", type=int, default=5)
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        # Every contender starts from compiled bytecode, as it does when installed.
        os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
        os.environ["PYTHONPYCACHEPREFIX"] = str(Path(name, "bytecode"))
        # In a process of its own, since a child's peak memory starts from its parent's.
        with multiprocessing.get_context("spawn").Pool(1) as pool:
            pool.apply(write_files, (Path(name), arguments.rows))
        print(f"{arguments.rows:,} rows, {os.cpu_count()} cores, medians of {arguments.repeats}")
        against_peers(Path(name), arguments.repeats)
        against_itself(Path(name), arguments.repeats)


if __name__ == "__main__":
    main()
