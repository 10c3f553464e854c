"""Modelled time against closed forms, and the network's distributions against their definitions."""

import numpy as np
import pytest
from scipy.stats import binomtest, kstest, norm

import sketches
from sim.results import EventKind
from tests.sim.support import only_run, small
from tests.sketches.statistics import FALSE_ALARM

LATENCY, BUILD, BITS_A_SECOND = 0.02, 0.5, 10**6
FRAME = 9  # bytes: a kind, a length and a checksum


@pytest.mark.parametrize("topology", ["star", "chain", "binary"])
@pytest.mark.parametrize("processes", [1, 8, 64])
def test_with_free_links_the_speed_up_is_within_five_percent_of_p(topology, processes):
    stream = {"generate": {"kind": "sequential", "length": 640_000}}
    keys = {"network": {"latency": 0}, "costs": {"build_rate": 10**5}}
    run = only_run(small(processes=processes, topology=topology, stream=stream, **keys))
    assert 0.95 * processes <= 6.4 / run.virtual_time <= processes


@pytest.mark.parametrize("depth", [1, 3, 5])
@pytest.mark.parametrize("topology", ["star", "chain", "binary"])
def test_finishing_times_match_their_closed_forms(topology, depth):
    p = 2 ** (depth + 1) - 1
    # Every shard holds the same hundred values, so every sketch has one size.
    stream = {"values": [*range(100)] * p, "sharding": "contiguous"}
    run = only_run(
        {"processes": p, "stream": stream, "topology": topology},
        {
            "network": {"latency": f"{LATENCY}s", "bandwidth": f"{BITS_A_SECOND}bit"},
            "costs": {"build_rate": 100 / BUILD, "merge": 0},
        },
    )
    seed = 8 * (FRAME + len(sketches.init().to_bytes())) / BITS_A_SECOND
    sketch = 8 * (FRAME + 8 + run.size) / BITS_A_SECOND  # with its range of shards
    expected = {
        "star": seed + 2 * LATENCY + (p - 1) * sketch,  # the root's downlink is never idle
        "chain": (p - 1) * (seed + 2 * LATENCY + sketch),
        "binary": depth * (seed + 2 * LATENCY + 2 * sketch),
    }
    assert run.virtual_time == pytest.approx(BUILD + expected[topology], abs=1e-9)


def test_a_sender_sends_one_message_at_a_time():
    run = only_run(small(topology="star", network={"bandwidth": "1kbit"}))
    seeds = [e for e in run.trace if e.kind is EventKind.SEND and e.message == "seed"]
    assert [event.time for event in seeds[1:]] == [event.end for event in seeds[:-1]]


def delays(network, processes=300):
    run = only_run(small(processes=processes, topology="star", network=network))
    sent = {e.number: e.time for e in run.trace if e.kind is EventKind.SEND}
    arrived = (e for e in run.trace if e.kind is EventKind.DELIVER)
    return [(e.peer, e.process, (e.time - sent[e.number]) / 1e6) for e in arrived]


def seed_delays(network):
    """The first message to each process, as the last ones may be cut off by the run's end."""
    return np.array(list({to: ms for _, to, ms in reversed(delays(network)) if to}.values()))


def test_uniform_latency_and_jitter():
    for network in (
        {"latency": {"min": "10ms", "max": "30ms"}},
        {"latency": "10ms", "jitter": "20ms"},
    ):
        assert kstest(seed_delays(network), "uniform", (10, 20)).pvalue > FALSE_ALARM


def test_long_tailed_latency_is_log_normal():
    found = np.log(seed_delays({"latency": {"median": "10ms", "p99": "100ms"}}))
    assert kstest(found, norm(np.log(10), np.log(10) / norm.ppf(0.99)).cdf).pvalue > FALSE_ALARM


def test_a_link_overrides_the_network_in_the_directions_named():
    links = [{"between": [0, 1], "latency": "50ms"}, {"from": 2, "latency": "7ms"}]
    assert {d for d in delays({"links": links}, 4) if d[2] != 1} == {
        (0, 1, 50),
        (1, 0, 50),
        (2, 0, 7),
    }


@pytest.mark.parametrize(("key", "counter"), [("loss", "lost"), ("duplicate", "duplicated")])
def test_faults_strike_at_their_rates_and_the_seed_too(key, counter):
    run = only_run(small(processes=300, network={key: 0.25}))
    assert binomtest(run.counters[counter], run.messages, 0.25).pvalue > FALSE_ALARM
    struck = (EventKind.LOSE, EventKind.DUPLICATE)
    assert {e.message for e in run.trace if e.kind in struck} >= {"seed", "sketch", "ack"}
