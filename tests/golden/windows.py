"""Windows, tables of sketches and pickles, which `python -m tests.golden.windows` wrote.

A file that exists is never written again: it stands for what users of that release have stored.
"""

import datetime as dt
import pickle
import sys
from pathlib import Path

import pyarrow as pa

import sketches

FOLDER = Path(__file__).parent / "release-0.2.0"
_START = dt.datetime(2024, 3, 25, tzinfo=dt.UTC)  # the clocks of Paris change in this week

# What `count` is told beside the column and the seed.
CASES = {
    "whole": {},
    "by-land": {"by": "land"},
    "hours": {"window": {"ts": "6h"}},
    "days-paris": {"window": {"ts": "1d"}, "zone": "Europe/Paris"},
    "days-by-land": {"window": {"ts": "1d"}, "by": "land"},
    "months-tokyo": {"window": {"ts": "1mo"}, "zone": "Asia/Tokyo"},
    "rolling": {"window": {"ts": "1d"}, "rolling": "3d"},
}


def events():
    """Two weeks, in which the days grow from exact sets to tables."""
    rows = range(3000)
    return pa.table(
        {
            "ts": [_START + dt.timedelta(minutes=int(row**0.5 * 368)) for row in rows],
            "user": [f"u{row * 7 % 1100}" for row in rows],
            "land": [("FR", "NZ", None)[row % 3] for row in rows],
        }
    )


def counted(**options):
    return sketches.count(events(), "user", epsilon=0.1, seed=3, **options)


if __name__ == "__main__":
    FOLDER.mkdir(exist_ok=True)
    if any(FOLDER.iterdir()):
        sys.exit(f"{FOLDER} is written already")
    for name, options in CASES.items():
        result = counted(**options)
        sketches.save(result, FOLDER / f"{name}.sketch")
        sketches.save(result, FOLDER / f"{name}.parquet", table=True)
        (FOLDER / f"{name}.pickle").write_bytes(pickle.dumps((result.seed, result)))
