"""What the simulator costs beside bare Trio tasks that pass the same messages, and how it scales.

    python -m benchmarks.simulator [--rounds N]

Ours is all of `sim.run`: reading the scenario, the tree, the sequential pass, the sketches and
the trace. Each process owns ten elements. The bare tasks only pass bytes through channels.
"""

import argparse
import math
import statistics
import time
from typing import NamedTuple

import trio

import sim
from benchmarks.processes import apart, megabytes
from benchmarks.tables import print_table
from sim.trees import build_topologies

TREES = ("binary", "star", "chain", "random")


def scenario(processes: int, topology: str) -> dict:
    stream = {"generate": {"kind": "uniform", "length": 10 * processes}}
    return {"processes": processes, "topology": topology, "stream": stream}


class Cost(NamedTuple):
    seconds: float
    megabytes: float
    kilobytes_each: float
    """The growth of the peak memory during the run, for each process."""


def measured(keys: dict) -> tuple[sim.Result, Cost]:
    sim.run(scenario(3, keys["topology"]))  # imports
    before, start = megabytes(), time.perf_counter()
    result = sim.run(keys)
    seconds, peak = time.perf_counter() - start, megabytes()
    return result, Cost(seconds, peak, 1000 * (peak - before) / keys["processes"])


def ours(processes: int, topology: str) -> Cost:
    result, cost = measured(scenario(processes, topology))
    assert result.identical
    assert result.runs[0].messages == 4 * (processes - 1)
    return cost


def bare(processes: int, topology: str) -> float:
    """The seed and its answer, and the sketch and its acknowledgement, on every edge."""
    tree = build_topologies(sim.load_scenario(scenario(processes, topology)))[0].tree

    async def process(me: int, channels: list) -> None:
        parent, children, inbox = tree.parents[me], tree.children[me], channels[me][1]
        if me:
            await inbox.receive()
            await channels[parent][0].send((me, b"working"))
        for child in children:
            await channels[child][0].send((me, b"seed"))
        for _ in range(2 * len(children)):
            child, message = await inbox.receive()
            if message == b"sketch":
                await channels[child][0].send((me, b"ack"))
        if me:
            await channels[parent][0].send((me, b"sketch"))
            await inbox.receive()

    async def everyone() -> None:
        channels = [trio.open_memory_channel(math.inf) for _ in range(processes)]
        async with trio.open_nursery() as nursery:
            for me in range(processes):
                nursery.start_soon(process, me, channels)

    start = time.perf_counter()
    trio.run(everyone)
    return time.perf_counter() - start


def medians(topology: str, rounds: int) -> tuple[float, ...]:
    """The seconds for 1,000 processes, for 10,000, and for 10,000 bare tasks."""
    times = [
        (
            apart(ours, 1_000, topology).seconds,
            apart(ours, 10_000, topology).seconds,
            apart(bare, 10_000, topology),
        )
        for _ in range(rounds)
    ]
    return tuple(map(statistics.median, zip(*times, strict=True)))


def scaling(topology: str, small: float, middle: float) -> list[object]:
    large = apart(ours, 100_000, topology)
    return [
        topology,
        f"{small:.2f} s",
        f"{middle:.2f} s ({middle / small:.1f}×)",
        f"{large.seconds:.1f} s ({large.seconds / middle:.1f}×)",
        f"{large.megabytes:,.0f} MB",
        f"{large.kilobytes_each:.1f} kB",
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=3, help="of up to 10,000 processes")
    arguments = parser.parse_args()
    times = {topology: medians(topology, arguments.rounds) for topology in TREES}
    print_table(
        "10,000 processes",
        ["Tree", "`sim.run`", "Bare Trio", "Ratio"],
        (
            [topology, f"{mine:.2f} s", f"{theirs:.2f} s", f"{mine / theirs:.1f}"]
            for topology, (_, mine, theirs) in times.items()
        ),
    )
    print_table(
        "Ten times the processes",
        ["Tree", "1,000", "10,000", "100,000", "Peak memory", "For each process"],
        (scaling(topology, small, middle) for topology, (small, middle, _) in times.items()),
    )


if __name__ == "__main__":
    main()
