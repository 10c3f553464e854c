"""`karayel` against τ(ω, A) of §6.1, written naively."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import sketches
from sketches import kernels
from sketches.papers.karayel.cutoff import find_required_cutoff
from tests.sketches.support import key_with_hash, naive_bin_and_level, resealed, sketch_of


def naive_cost(table):
    return sum(math.floor(math.log2(cell + 2)) for cell in table)


def tau(values, seed, bins):
    thrown = [naive_bin_and_level(value, seed, bins) for value in values]
    tau0 = [max([level for j, level in thrown if j == i] + [-1]) for i in range(bins)]
    for q in range(66):
        table = [max(level - q, -1) for level in tau0]
        if naive_cost(table) <= 2 * bins:
            return table, q
    raise AssertionError("an empty table costs nothing")


def state(sketch):
    stored = sketches.from_bytes(sketch.to_bytes())
    return [cell - 1 - stored._cutoff for cell in stored._cells], stored._cutoff


@given(st.integers(0, 2**64 - 1), st.integers(-(2**63), 2**62), st.integers(1000, 3000))
def test_the_state_is_tau_with_the_cutoff_risen(seed, start, size):
    values = range(start, start + size)
    table, cutoff = state(sketch_of(values, bins=16, seed=seed))
    assert (table, cutoff) == tau(values, seed, 16)
    assert cutoff > 0


@given(st.lists(st.tuples(st.integers(0, 15), st.integers(0, 60)), min_size=1, max_size=60))
def test_the_state_is_tau_for_any_levels(thrown):
    hashes = [index << 60 | (1 << level) % 2**60 for index, level in thrown]
    values = [*map(key_with_hash, hashes), *range(17)]
    assert state(sketch_of(values, bins=16)) == tau(values, 0, 16)


@given(st.lists(st.integers(-1, 64), min_size=1, max_size=40), st.integers(0, 100))
def test_the_fast_cutoff_equals_the_papers_loop(table, budget):
    counts = [table.count(cell) for cell in range(-1, max(table) + 1)]
    rise = 0
    while naive_cost(table) > budget:
        table, rise = [max(cell - 1, -1) for cell in table], rise + 1
    assert find_required_cutoff(counts, budget) == rise


@pytest.mark.parametrize(
    ("cutoff", "cells"),
    [(0, [0] * 16), (0, [9] * 16), (5, [5] * 15 + [6])],
    ids=["no value", "over the budget", "cut off needlessly"],
)
def test_a_state_that_no_set_gives_is_refused(cutoff, cells):
    header = sketches.new(bins=16).to_bytes()[:-5]
    payload = bytes([1, cutoff]) + kernels.encode_symbols(bytes(cells), 1, cutoff, 61)
    with pytest.raises(sketches.CorruptError, match="no set gives"):
        sketches.from_bytes(resealed(header + payload))


def test_a_full_default_sketch_is_under_6_kb():
    sketch = sketches.new()
    for start in range(0, 4_000_000, 100_000):
        sketch.update(np.arange(start, start + 100_000))
        assert len(sketch.to_bytes()) < 6000
    assert sketch.describe()["cutoff"] >= 4
