"""The scenario that an exhaustive check explores: the user's sketch and protocol, made small."""

from typing import Any, NamedTuple

from sim.algorithms import Algorithm
from sim.engines.trio.timing import choose_timing
from sim.engines.workload import Workload
from sim.scenario import Scenario, load_scenario
from sim.scenario.values import MAX_DURATION, MILLISECOND, SECOND

KEYS_PER_PROCESS = 3
_WINDOWS = 2
_SHORTEST_LATENCY, _LONGEST_LATENCY = MILLISECOND // 100, 1000 * SECOND


class SmallSystem(NamedTuple):
    scenario: Scenario
    delay: int
    """Long enough for a message to be resent, and for that to be answered first."""
    outage: int
    """Long enough for every peer to give up on a process."""


def exactly(nanoseconds: int) -> str:
    """As a scenario writes a time."""
    whole, rest = divmod(min(nanoseconds, MAX_DURATION), MILLISECOND)
    return f"{whole}.{rest:06}".rstrip("0").rstrip(".") + "ms"


def small_system(base: Scenario, algorithm: Algorithm, processes: int, depth: int) -> SmallSystem:
    """Nothing in it is left to chance but the jitter, which gives each event its own instant.

    A merge takes no time and there is no bandwidth limit. So a step's messages leave at once, and
    a fault changes nothing that came before it, such as the numbers of earlier messages.
    """
    written = base.document.data
    latency = min(max(base.network.latency.max, _SHORTEST_LATENCY), _LONGEST_LATENCY)
    keys = KEYS_PER_PROCESS * processes
    stream: dict[str, Any] = {"values": list(range(keys))}
    protocol = dict(written.get("protocol") or {})
    if base.protocol.mode == "continuous":
        protocol["interval"] = exactly(2 * latency)
    if base.window:
        step = base.window.calendar.step.seconds
        stream["rate"] = keys / (_WINDOWS * step)
        # The elements of the last 40% of each window arrive after it was first reported.
        stream["delay"] = exactly(base.window.lateness + round(0.4 * step * SECOND))
    data = {
        "name": f"{base.name}-counterexample",
        "seed": base.seed,
        "processes": processes,
        "sketch": base.sketch.model_dump(exclude_unset=True, exclude_none=True)
        | {"seed": algorithm.hash_seed},
        "stream": stream,
        "window": written.get("window"),
        "topology": "chain",
        "network": {"latency": exactly(latency), "jitter": exactly(latency // 10)},
        "protocol": protocol | {"check_steps": True},
        # Building outlasts a round trip, so that messages also arrive in the middle of it.
        "costs": {"build_rate": SECOND / latency, "merge": "0s"},
    }
    scenario = load_scenario({key: value for key, value in data.items() if value is not None})

    workload = Workload(scenario, algorithm)
    timing = choose_timing(workload, workload.topologies[0].tree)
    retries = sum(timing.backoff(sent + 1) for sent in range(timing.attempts))
    outage = timing.build_allowance + processes * (timing.timeout + retries)
    if "patience" not in base.protocol.model_fields_set:
        # For a day, the root would send dozens of like messages to a process that stays down.
        wait = (base.window.wait or 0) if base.window else 0
        patience = exactly((depth + 1) * outage + wait)
        scenario = scenario.with_overrides({"protocol.patience": patience})
    return SmallSystem(scenario, 2 * timing.timeout, outage)
