"""The protocol's settings, tuned to the network's description as an operator would tune them.

They depend on latencies, loss rates and shard sizes, and never on the schedule of faults.
"""

import math

from sim.engines.workload import Workload
from sim.network.transport import transfer_time
from sim.protocol.machine import Timing
from sim.protocol.windows import Rounds
from sim.scenario.network_keys import LinkKeys
from sim.scenario.values import MILLISECOND, SECOND, format_duration
from sim.trees import Tree

_FALSE_ALARMS = 1e-3
_FEWEST_ATTEMPTS, _MOST_ATTEMPTS = 6, 200
_DEFAULT_REPORTS = 20
_INTERVALS_IN_A_STEP, _STEPS_OF_PATIENCE = 12, 10
MAX_REPORTS = 1_000_000


def build_time(elements: int, rate: float) -> int:
    return math.ceil(elements * SECOND / rate)


def choose_timing(workload: Workload, tree: Tree) -> Timing:
    scenario = workload.scenario
    network, protocol = scenario.network, scenario.protocol
    links = [network, *(override.applied_to(network) for override in network.links)]
    slowest = max(link.latency.max for link in links) + max(link.jitter for link in links)
    narrowest = min((link.bandwidth for link in links if link.bandwidth), default=None)
    transfer = transfer_time(
        len(workload.algorithm.seed_bytes) + workload.reference.size, narrowest
    )
    fan_in = max(map(len, tree.children))

    timeout = protocol.timeout or 5 * slowest // 2 + MILLISECOND
    build = build_time(max(workload.sharding.sizes), scenario.costs.build_rate)
    patience = protocol.patience
    if protocol.mode == "continuous":
        interval = protocol.interval or max(build // _DEFAULT_REPORTS, MILLISECOND)
        if scenario.processes * build // interval > MAX_REPORTS:
            raise scenario.error(
                ("protocol", "interval"),
                f"building takes {format_duration(build)}, so this would make more than the limit "
                f"of {MAX_REPORTS:,} reports; choose a longer interval",
            )
    elif scenario.window:
        step = scenario.window.calendar.step.seconds * SECOND
        interval = protocol.interval or step // _INTERVALS_IN_A_STEP
        if "patience" not in protocol.model_fields_set:
            patience = max(patience, _STEPS_OF_PATIENCE * step)
    else:
        interval = protocol.interval or timeout + transfer
    return Timing(
        resend=protocol.resend,
        timeout=timeout,
        attempts=protocol.attempts or max(map(_attempts, links)),
        patience=patience,
        interval=interval,
        build_allowance=build,
        level_allowance=timeout + fan_in * (2 * transfer + scenario.costs.merge),
    )


def choose_rounds(workload: Workload, tree: Tree, timing: Timing) -> Rounds:
    keys, timetable = workload.scenario.window, workload.timetable
    assert keys is not None
    assert timetable is not None
    if keys.wait is not None:
        return Rounds(timetable.dues, keys.span, reading=0, level=keys.wait // max(tree.depth, 1))
    reading = build_time(int(timetable.sizes.max(initial=0)), workload.scenario.costs.build_rate)
    resends = sum(timing.backoff(sent + 1) for sent in range(timing.attempts))
    return Rounds(timetable.dues, keys.span, reading, timing.level_allowance + resends)


def _attempts(link: LinkKeys) -> int:
    """Enough that a live peer is rarely taken for dead."""
    round_trip_fails = 1 - ((1 - link.loss) * (1 - link.corrupt)) ** 2
    if not 0 < round_trip_fails < 1:
        return _FEWEST_ATTEMPTS
    needed = math.ceil(math.log(_FALSE_ALARMS, round_trip_fails))
    return min(max(needed, _FEWEST_ATTEMPTS), _MOST_ATTEMPTS)
