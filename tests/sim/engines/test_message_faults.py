import pytest
from hypothesis.vendor.pretty import pretty

import sim
from sim.results import EventKind
from tests.sim.support import call, only_run, refusal, small

PAIR = small(processes=2)
REPORT, MILLISECOND = 2, 10**6  # the seed and its answer come first


def arrivals(*faults):
    """When the child's first report arrives, in milliseconds after it was sent."""
    run = only_run(PAIR | {"faults": list(faults), "protocol": {"timeout": "1s"}})
    sent, *rest = (event for event in run.trace if event.number == REPORT)
    assert (sent.message, run.digest) == ("sketch", run.expected_digest)
    return [(e.time - sent.time) / MILLISECOND for e in rest if e.kind is EventKind.DELIVER]


@pytest.mark.parametrize(
    ("faults", "expected"),
    [
        ([], [1]),
        ([{"lose": REPORT}], []),
        ([{"duplicate": REPORT}], [1, 1]),
        ([{"delay": REPORT, "by": "50ms"}], [51]),
        ([{"duplicate": REPORT}, {"delay": REPORT, "by": "10us"}], [1, 1.01]),
        ([{"lose": REPORT - 1}], [1]),
    ],
)
def test_a_fault_strikes_the_message_that_it_names(faults, expected):
    assert arrivals(*faults) == expected


def test_a_number_that_no_message_has_is_pointed_out():
    short = ("run", "quickstart", "--set", "stream.limit=10", "--set", "processes=2")
    assert "faults[0] never struck" in call(*short, "--set", "faults={lose: 4}").stderr
    assert not call(*short, "--set", "faults={lose: 3}").stderr
    assert "this key is required" in refusal(*short, "--set", "faults={delay: 3}")


def test_a_scenario_prints_only_its_own_keys():
    scenario = sim.load_scenario({"processes": 2, "stream": {"values": [1, 2]}})
    assert pretty(scenario) == "Scenario({'processes': 2, 'stream': {'values': [1, 2]}})"
    assert len(repr(scenario.with_overrides({"stream.values": list(range(9999))}))) < 200
