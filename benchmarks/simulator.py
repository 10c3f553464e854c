"""What the simulator costs beside bare Trio tasks that pass the same messages, and how it scales.

    python -m benchmarks.simulator [--rounds N]

Ours is all of `sim.run`: reading the scenario, the tree, the sequential pass, the sketches and
the trace. Each process owns ten elements. The bare tasks only pass bytes through channels.
"""

import argparse
import math
import statistics
import time

import trio

import sim
from benchmarks.processes import apart, megabytes
from benchmarks.tables import print_table
from sim.trees import build_topologies

TREES = ("binary", "star", "chain", "random")


def scenario(processes: int, topology: str) -> dict:
    stream = {"generate": {"kind": "uniform", "length": 10 * processes}}
    return {"processes": processes, "topology": topology, "stream": stream}


def ours(processes: int, topology: str) -> tuple[float, float]:
    sim.run(scenario(2, topology))  # imports
    start = time.perf_counter()
    result = sim.run(scenario(processes, topology))
    seconds = time.perf_counter() - start
    assert result.identical
    assert result.runs[0].messages == 4 * (processes - 1)
    return seconds, megabytes()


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


def against_bare(topology: str, rounds: int) -> list[object]:
    times = [
        (apart(ours, 10_000, topology)[0], apart(bare, 10_000, topology)) for _ in range(rounds)
    ]
    mine, theirs = map(statistics.median, zip(*times, strict=True))
    return [topology, f"{mine:.2f} s", f"{theirs:.2f} s", f"{mine / theirs:.1f}"]


def scaling(topology: str, rounds: int) -> list[object]:
    runs = [[apart(ours, 10**power, topology) for power in (3, 4, 5)] for _ in range(rounds)]
    small, middle, large = (statistics.median(run[i][0] for run in runs) for i in range(3))
    return [
        topology,
        f"{small:.2f} s",
        f"{middle:.2f} s ({middle / small:.1f}×)",
        f"{large:.1f} s ({large / middle:.1f}×)",
        f"{runs[0][2][1]:,.0f} MB",
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=3)
    rounds = parser.parse_args().rounds
    print_table(
        "10,000 processes",
        ["Tree", "`sim.run`", "Bare Trio", "Ratio"],
        (against_bare(topology, rounds) for topology in TREES),
    )
    print_table(
        "Ten times the processes",
        ["Tree", "1,000", "10,000", "100,000", "Peak memory"],
        (scaling(topology, rounds) for topology in TREES),
    )


if __name__ == "__main__":
    main()
