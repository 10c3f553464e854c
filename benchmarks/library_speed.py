"""The library's speed beside its peers: one run, interleaved, medians.

python -m benchmarks.library_speed [--rounds N] [--only WORD]
"""

import argparse
import statistics
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import partial

import datasketch
import datasketches
import duckdb
import HLL
import numpy as np
import polars as pl
import pyarrow as pa

import sketches
from benchmarks.sizes import scaled
from benchmarks.tables import print_table

OURS = ("karayel", "pcsa")
LG_K = 14  # the peers' HyperLogLogs then have the error of the default karayel sketch
CPC_LG_K = 13
INTEGERS, STRINGS, IN_A_LOOP = scaled(30_000_000), scaled(10_000_000), scaled(300_000)
SKETCHES = 20 * scaled(50)


@dataclass
class Race:
    work: str
    items: int
    truth: int
    runners: dict[str, Callable[[], float | None]]
    """Each does the work and returns its estimate."""
    unit: tuple[str, float] = ("ns", 1e9)
    is_noisy: bool = False  # and so gets four times the rounds
    floors: list[str] = field(default_factory=list)


def updating(values) -> dict[str, Callable[[], float]]:
    def run(algorithm: str) -> float:
        sketch = sketches.new(algorithm)
        sketch.update(values)
        return sketch.estimate()

    return {name: lambda name=name: run(name) for name in OURS}


def integer_race(distinct: int, rows: int = INTEGERS) -> Race:
    values = np.random.default_rng(1).permutation(rows) % distinct * 2_654_435_761
    runners = {**updating(values), "Polars": pl.Series(values).approx_n_unique}
    floors = []
    if distinct == rows:
        floors = ["`ndarray.sum`"]
        runners[floors[0]] = lambda: values.sum() and None
    return Race(f"`update`, int64, {distinct:,} distinct", rows, distinct, runners, floors=floors)


def random_strings(rows: int) -> pa.Array:
    """Letters, of lengths drawn evenly from 8 to 40."""
    chance = np.random.default_rng(2)
    offsets = np.cumsum(np.append(0, chance.integers(8, 41, rows)), dtype=np.int32)
    letters = chance.integers(ord("a"), ord("z") + 1, offsets[-1], np.uint8)
    return pa.StringArray.from_buffers(rows, pa.py_buffer(offsets), pa.py_buffer(letters))


def arrow_race(rows: int = STRINGS) -> Race:
    strings = random_strings(rows)
    series = pl.Series(strings)
    database = duckdb.connect(config={"threads": 1})
    database.register("source", pa.table({"value": strings}))
    database.execute("create table strings as select * from source")
    query = "select approx_count_distinct(value) from strings"
    runners = {
        **updating(strings),
        "Polars": series.approx_n_unique,
        "DuckDB, one thread": lambda: database.execute(query).fetchone()[0],
    }
    return Race("`update`, Arrow strings of 8 to 40 bytes", rows, series.n_unique(), runners)


def loop(method: str, encode: bool = False) -> Callable:
    """A function of its own for each runner, since CPython tunes a call site to what it meets."""
    argument = "str(value).encode()" if encode else "value"
    scope: dict = {}
    exec(f"def run(sketch, values):\n for value in values: sketch.{method}({argument})", scope)
    return scope["run"]


def looping(make, method: str, read: str, values, encode: bool = False) -> Callable[[], float]:
    fill = loop(method, encode)

    def run() -> float:
        sketch = make()
        fill(sketch, values)
        return getattr(sketch, read)()

    return run


def peers_on(values: list) -> dict[str, Callable[[], float]]:
    """None of them takes a list in one call, and two take only text or bytes."""
    is_text = isinstance(values[0], str)
    return {
        "DataSketches HLL": looping(
            lambda: datasketches.hll_sketch(LG_K, datasketches.HLL_8),
            "update",
            "get_estimate",
            values,
        ),
        "DataSketches CPC": looping(
            lambda: datasketches.cpc_sketch(CPC_LG_K), "update", "get_estimate", values
        ),
        "HLL": looping(
            lambda: HLL.HyperLogLog(LG_K, sparse=False), "add", "cardinality", values, not is_text
        ),
        "datasketch": looping(
            lambda: datasketch.HyperLogLogPlusPlus(LG_K), "update", "count", values, True
        ),
    }


def list_race(rows: int = IN_A_LOOP) -> Race:
    values = [f"user-{i}" for i in range(rows)]
    return Race("`update`, a list of str", rows, rows, {**updating(values), **peers_on(values)})


def add_race(kind: type, rows: int = IN_A_LOOP) -> Race:
    values = [f"user-{i}" if kind is str else i for i in range(rows)]
    ours = {
        name: looping(lambda name=name: sketches.new(name), "add", "estimate", values)
        for name in OURS
    }
    return Race(f"`add` in a loop, {kind.__name__}", rows, rows, {**ours, **peers_on(values)})


def storage_races(count: int = SKETCHES, kinds: int = 20, size: int = 300_000) -> Iterator[Race]:
    ours, theirs = [], []
    for start in range(0, kinds * size, size):
        ours.append(sketches.new())
        ours[-1].update(np.arange(start, start + size))
        theirs.append(datasketches.cpc_sketch(CPC_LG_K))
        loop("update")(theirs[-1], range(start, start + size))
    our_bytes = [sketch.to_bytes() for sketch in ours] * (count // kinds)
    their_bytes = [sketch.serialize() for sketch in theirs] * (count // kinds)

    def karayel(saved: str) -> float:
        union = sketches.new()
        for data in our_bytes:
            sketch = sketches.from_bytes(data)
            union |= sketch
            if saved != "the last union":
                (sketch if saved == "each input" else union).to_bytes()
        union.to_bytes()
        return union.estimate()

    def cpc(saved: str) -> float:
        union = datasketches.cpc_union(CPC_LG_K)
        for data in their_bytes:
            sketch = datasketches.cpc_sketch.deserialize(data)
            union.update(sketch)
            if saved != "the last union":
                (sketch if saved == "each input" else union.get_result()).serialize()
        result = union.get_result()
        result.serialize()
        return result.get_estimate()

    for saved in ("the last union", "each union", "each input"):
        runners = {"karayel": partial(karayel, saved), "DataSketches CPC": partial(cpc, saved)}
        work = f"load and merge {count:,} full sketches, save {saved}"
        yield Race(work, count, kinds * size, runners, ("µs", 1e6), is_noisy=True)


RACES: dict[str, Callable[[], object]] = {
    "int": lambda: map(integer_race, (INTEGERS, 100_000, 1000)),
    "arrow": lambda: [arrow_race()],
    "list": lambda: [list_race()],
    "add": lambda: map(add_race, (int, str)),
    "storage": storage_races,
}


def report(race: Race, rounds: int) -> list[str]:
    times = {name: [] for name in race.runners}
    estimates = {}
    for _ in range(4 * rounds if race.is_noisy else rounds):
        for name, run in race.runners.items():
            start = time.perf_counter()
            estimates[name] = run()
            times[name].append(time.perf_counter() - start)
    medians = {name: statistics.median(taken) for name, taken in times.items()}
    peers = sorted((name for name in medians if name not in (*OURS, *race.floors)), key=medians.get)
    unit, scale = race.unit

    def each(name: str) -> str:
        return f"{float(f'{medians[name] / race.items * scale:.3g}'):,g} {unit}"

    return [
        race.work,
        *(each(name) if name in medians else "" for name in OURS),
        "; ".join(f"{each(name)}: {name}" for name in [*peers, *race.floors]),
        f"**{medians['karayel'] / medians[peers[0]]:.2f}**",
        f"{estimates['karayel'] / race.truth - 1:+.2%}",
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=5)
    parser.add_argument("--only", choices=RACES, action="append")
    arguments = parser.parse_args()
    races = (race for name in arguments.only or RACES for race in RACES[name]())
    print_table(
        f"The library, on the kernels {sketches.backend()}",
        ["Work", "`karayel`", "`pcsa`", "Peers", "`karayel` / best", "Its error"],
        (report(race, arguments.rounds) for race in races),
    )


if __name__ == "__main__":
    main()
