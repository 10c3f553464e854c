"""Bugs planted in the protocol, each a small edit of its source that no fault-free run shows.

`python -m tests.sim.verification.protocol_bugs` sets the exhaustive search beside the random one.
"""

import inspect
import sys
from contextlib import ExitStack, contextmanager, suppress
from types import ModuleType
from typing import NamedTuple
from unittest.mock import patch

import sim
from sim.engines.trio import simulation
from sim.protocol import tree, windows
from sim.verification import merge_trees
from sim.verification.law_checker import LawChecker

STREAM = {"generate": {"length": 2000, "distinct": 1000}}
TREE = {"processes": 24, "stream": STREAM}
ADDITIVE = TREE | {"sketch": {"algorithm": "knw-l0", "epsilon": 0.5, "delta": 0.3}}
WINDOWS = TREE | {"stream": STREAM | {"rate": 0.1}, "window": "1h"}


class Bug(NamedTuple):
    scenario: dict
    module: ModuleType
    edits: dict[str, str]
    faults: int | None
    """The fewest that show it. None if two are not enough."""
    processes: int = 3


BUGS = {
    "an additive sketch is merged twice": Bug(
        ADDITIVE, tree, {"if self._algorithm.idempotent or not known:": "if True:"}, 1
    ),
    "an additive sketch is merged if any of its shards is new": Bug(
        ADDITIVE, tree, {"idempotent or not known:": "idempotent or news:"}, 1
    ),
    "a silent child's shard is counted as held": Bug(
        TREE,
        tree,
        {
            "        del self._awaited[peer]\n": "        del self._awaited[peer]\n"
            "        rank = self._tree.ranks[peer]\n"
            "        self._shards.update(ShardSet(rank, rank + 1))\n"
        },
        1,
    ),
    "a sketch that comes after the first answer is named but not merged": Bug(
        TREE,
        tree,
        {
            "self._absorb(self._seed.load(message.payload))": "self._closed or "
            "self._absorb(self._seed.load(message.payload))"
        },
        1,
    ),
    "the root never fetches missing shards": Bug(
        TREE, tree, {"            self._fetch_missing()\n": ""}, 2
    ),
    "a restarted process asks for the seed only once": Bug(
        TREE,
        tree,
        {
            "if kind in (Kind.PROBE, Kind.FETCH) and sender not in self._calls:": "if False:",
            "        if peer in self._calls:\n": "        if peer in self._calls and self._seed:\n",
        },
        2,
        2,
    ),
    "a restarted parent accepts a report of changes only": Bug(
        WINDOWS, windows, {"if report.since and report.their_life != self._life:": "if False:"}, 1
    ),
    "a restarted parent is sent only what is new": Bug(
        WINDOWS,
        windows,
        {"uplink = self._uplinks[sender] = _Uplink(life)": "uplink.life = life"},
        1,
    ),
    "a retry leaves out the windows of the lost report": Bug(
        WINDOWS, windows, {"since = uplink.acknowledged": "since = uplink.sent"}, 1
    ),
    "a receipt for an earlier life is accepted": Bug(
        WINDOWS, windows, {"(message))[0] == self._life:": "(message)):"}, 1
    ),
    "any receipt acknowledges the latest report": Bug(
        WINDOWS, windows, {"max(uplink.acknowledged, answered[1])": "uplink.sent"}, None, 2
    ),
}


@contextmanager
def planted(bug):
    source = inspect.getsource(bug.module)
    for old, new in bug.edits.items():
        assert source.count(old) == 1, old
        source = source.replace(old, new)
    edited = {"__name__": bug.module.__name__}
    exec(source, edited)
    with ExitStack() as stack:
        for name in edited.keys() & {"TreeMachine", "Publisher", "Reporter"}:
            stack.enter_context(patch.object(simulation, name, edited[name]))
        stack.enter_context(patch.object(merge_trees, "LEAVES", 2))
        stack.enter_context(patch.object(LawChecker, "search", lambda self: None))
        yield


def first_failing_variation(scenario):
    """The random search of `verify`, without the shrinking that follows."""

    class Found(BaseException):
        pass

    def stop_at_shrinking(stage, done, total):
        if stage == "shrinking":
            raise Found
        cases.append(done)

    cases = []
    with suppress(Found):
        if sim.verify(scenario, progress=stop_at_shrinking).passed:
            return None
    return cases[-1]


def main():
    for name, bug in BUGS.items():
        if sys.argv[1:] and not any(word in name for word in sys.argv[1:]):
            continue
        with planted(bug):
            full = sim.verify(bug.scenario, exhaustive=True, processes=bug.processes)
            case = first_failing_variation(bug.scenario)
        faults = "missed" if full.passed else f"{len(full.counterexample.faults)} faults"
        cases = "missed" if case is None else f"case {case}"
        print(f"{name}: exhaustive, {faults} ({full.schedules:,} schedules); random, {cases}")


if __name__ == "__main__":
    main()
