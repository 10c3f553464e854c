"""What `--refresh` costs a pipe, and what `--cache` saves a nightly job, as whole processes.

python -m benchmarks.live [--rows N] [--repeats N]
"""

import time
from collections.abc import Iterator
from pathlib import Path

from benchmarks.count_files import DISTINCTLY, describe, race, run, written_files
from benchmarks.tables import print_table

DAYS = 365
MINUTES = ["-c", "user", "--window", "ts=1min"]


def write_files(folder: Path, rows: int) -> None:
    """A stream of 1,000 events a second, and its first 200,000 as each day of a year."""
    import numpy as np
    import polars as pl

    users = np.random.default_rng(1).integers(0, rows // 4, rows)
    table = pl.DataFrame({"ts": 1_767_225_600_000 + np.arange(rows), "user": users}).select(
        pl.col("ts").cast(pl.Datetime("ms", "UTC")).dt.strftime("%FT%T%.3fZ"),
        user=pl.format("user-{}", "user"),
        page=pl.format("/products/{}", pl.col("user") % 5000),
    )
    table.write_csv(folder / "events.csv")
    table.write_ndjson(folder / "events.jsonl")
    table.select("user").write_csv(folder / "events.txt", include_header=False)

    table.head(rows // 50).write_csv(folder / "day.csv")
    table.head(rows // 50).write_csv(folder / "day.csv.gz", compression="gzip")


def pipes(folder: Path, repeats: int) -> Iterator[list[str]]:
    kept = ["--into", str(folder / "parts"), "--keep", "5min"]
    for name, flags, more in (
        ("events.txt", [], []),
        ("events.csv", MINUTES, []),
        ("events.jsonl", MINUTES, []),
        ("events.jsonl", MINUTES, kept),
    ):
        piped = ["sh", "-c", 'cat "$0" | "$@"', str(folder / name), DISTINCTLY, "count", *flags]
        commands = {"plain": [*piped, *more[:2]], "live": [*piped, "--refresh", "1s", *more]}
        plain, live = race(commands, repeats, reads_output=False).values()
        title = name + ", by minute" * bool(flags) + ", `--into` and `--keep`" * bool(more)
        yield [title, describe(plain), describe(live), f"**{live.seconds / plain.seconds:.2f}**"]


def years(folder: Path) -> Iterator[list[str]]:
    for name, flags in (("day.csv", []), ("day.csv.gz", []), ("day.csv.gz", ["--window", "ts=1d"])):
        year, size = folder / f"year-{name}-{len(flags)}", (folder / name).stat().st_size
        year.mkdir()
        days = [year / f"{number}-{name}" for number in range(DAYS + 1)]
        for day in days[:-1]:
            day.write_bytes((folder / name).read_bytes())
        time.sleep(2)  # a younger file is not cached
        cache = year.with_name(f"cache-{year.name}")
        command = [DISTINCTLY, "count", str(year), "-c", "user", *flags, "--cache", str(cache)]
        first = run(command, reads_output=False)
        days[-1].write_bytes((folder / name).read_bytes())
        later = race({"later": command}, 3, reads_output=False)["later"]
        yield [
            f"{name}, {size / 1e6:.1f} MB" + ", by day" * bool(flags),
            describe(first),
            describe(later),
            f"**{later.seconds / first.seconds:.2f}**",
            f"{sum(entry.stat().st_size for entry in cache.iterdir()) / 1e6:.1f} MB",
        ]
        for day in days:
            day.unlink()


def main() -> None:
    with written_files(write_files, 10_000_000, __doc__) as (folder, arguments):
        print_table(
            f"{arguments.rows:,} rows from `cat`",
            ["Pipe: time, peak memory", "Plain", "`--refresh 1s`", "Ratio"],
            pipes(folder, arguments.repeats),
        )
        print_table(
            f"{DAYS} files of {arguments.rows // 50:,} rows, with `--cache`",
            ["Each file", "The first run", "With one more file", "Ratio", "The cache"],
            years(folder),
        )


if __name__ == "__main__":
    main()
