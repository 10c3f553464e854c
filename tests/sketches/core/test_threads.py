import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import sketches
from tests.sketches.support import sketch_of


@pytest.fixture(autouse=True)
def frequent_switches():
    before = sys.getswitchinterval()
    sys.setswitchinterval(1e-5)
    yield
    sys.setswitchinterval(before)


@pytest.mark.parametrize("algorithm", ["karayel", "pcsa", "exact"])
def test_threads_that_share_a_sketch_lose_nothing(algorithm):
    shared = sketches.new(algorithm)

    def work(part):
        start = 30_000 * part
        for value in range(start, start + 10_000):
            shared.add(value)
        shared.estimate()
        shared.update(np.arange(start + 10_000, start + 20_000))
        shared.__ior__(sketch_of(range(start + 20_000, start + 30_000), algorithm))

    with ThreadPoolExecutor(4) as pool:
        list(pool.map(work, range(8)))
    assert shared == sketch_of(range(240_000), algorithm)


def test_merging_both_ways_at_once_does_not_deadlock():
    left, right = sketch_of(range(2000)), sketch_of(range(2000, 4000))

    def work(into, other):
        for _ in range(2000):
            into |= other

    with ThreadPoolExecutor(2) as pool:
        list(pool.map(work, [left, right], [right, left], timeout=60))
    assert left == right == sketch_of(range(4000))
