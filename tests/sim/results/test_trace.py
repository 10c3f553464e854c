"""The recorder and its compressed blocks, beside a plain list that is sorted at the end."""

import hashlib
import json
import pickle
import random
from collections import Counter

import pytest

from sim.results import EventKind, Recorder, TraceEvent


@pytest.mark.parametrize(("count", "start"), [(5, 0), (8192, 0), (13_000, 2**70)])
def test_a_trace_equals_the_sorted_list_of_its_events(count, start):
    chance, recorder, everything, now = random.Random(count), Recorder(), [], start
    for number in range(count):
        now += chance.randrange(2)
        recorder.reach(now)
        ahead = chance.choice([0, 0, 3, 2000]) if start else 0
        kind = chance.choice([EventKind.SEND, EventKind.LOSE])
        event = TraceEvent(now + ahead, kind, 1, 2, chance.choice(["seed", "ack"]), number, 9)
        recorder.record(*event)
        everything.append(event)
    expected = sorted((e for e in everything if e.time <= now), key=lambda event: event.time)
    sends = [event for event in expected if event.kind is EventKind.SEND]
    blocks = (json.dumps(expected[at : at + 4096]) for at in range(0, len(expected), 4096))

    trace = recorder.until(now)
    assert list(trace) == expected
    assert len(trace.events) == len(expected)
    for index in (0, len(expected) // 2, -1, slice(2, None, 1000)):
        assert trace.events[index] == expected[index]
    assert trace.counts == Counter(event.kind for event in expected)
    assert trace.sent == Counter(event.message for event in sends)
    assert trace.bytes_sent == 9 * len(sends)
    assert pickle.loads(pickle.dumps(trace)) == trace != Recorder().until(now)
    assert trace.digest == hashlib.sha256("".join(blocks).encode()).hexdigest()
