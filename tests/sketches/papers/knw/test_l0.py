"""`knw-l0`: weights, sums and differences, against a dictionary of totals."""

import itertools
import struct
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from decimal import Decimal

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st

import sketches
from tests.sketches.support import resealed, sketch_of

SEED = sketches.init("knw-l0", 0.3)
BIG = 2**60 + 1  # a float would round it


def weighted(values, weights):
    sketch = sketches.new(SEED)
    sketch.update(values, weights)
    return sketch


def one_by_one(pairs):
    sketch = sketches.new(SEED)
    for value, weight in pairs:
        sketch.add(value, weight=weight)
    return sketch


updates = st.lists(st.tuples(st.integers(-20, 20), st.integers(-2, 2) | st.integers()))


@given(updates, updates)
def test_sums_and_differences_are_the_sketches_of_the_totals(ours, theirs):
    left, right = one_by_one(ours), weighted([v for v, _ in theirs], [w for _, w in theirs])
    for sign, combined in ((1, left + right), (1, left | right), (-1, left - right)):
        totals = Counter()
        for value, weight in ours + [(v, sign * w) for v, w in theirs]:
            totals[value] += weight
        assert combined == weighted(list(totals), totals.values())
        assert (combined.exact, combined.estimate()) == (True, sum(map(bool, totals.values())))
    assert (left, right) == (one_by_one(ours), one_by_one(theirs))


def test_a_difference_counts_the_rows_on_which_two_large_tables_differ():
    before = pa.table({"id": range(30_000), "price": np.arange(30_000) % 7})
    prices = np.where(np.arange(30_000) < 40, -1, np.arange(30_000) % 7)
    after = pa.table({"id": np.arange(30_000)[::-1], "price": prices[::-1]})
    difference = sketch_of(before, SEED) - sketch_of(after, SEED)
    assert (difference.exact, difference.estimate()) == (True, 80)


def test_the_operators_in_place_keep_the_object():
    sketch = alias = sketch_of(range(500), SEED)
    sketch += sketch
    assert alias == weighted(range(500), [2] * 500)
    sketch -= sketch_of(range(500), SEED)
    assert alias == sketch_of(range(500), SEED)
    sketch -= sketch
    assert sketch is alias
    assert alias.to_bytes() == sketches.new(SEED).to_bytes()


@pytest.mark.parametrize("operation", ["a + b", "a - b", "a += b", "a -= b"])
def test_other_operands_are_refused_and_nothing_changes(operation):
    ours = sketch_of([1, 2], SEED)
    for other, error, message in [
        (sketch_of([1], "knw-l0", 0.3, seed=1), sketches.IncompatibleError, "seed"),
        (sketch_of([1], "karayel"), sketches.IncompatibleError, "algorithm"),
        (1, TypeError, "unsupported operand"),
    ]:
        with pytest.raises(error, match=message):
            exec(operation, {"a": ours, "b": other})
    assert ours == sketch_of([1, 2], SEED)


@pytest.mark.parametrize(
    "container",
    [list, tuple, iter, np.array, pa.array, pd.Series, pd.Index, pl.Series],
    ids=lambda container: f"{container.__module__}.{container.__name__}",
)
@pytest.mark.parametrize("weights", [[3, 9, -BIG], [3, None, -BIG], [3.0, np.nan, -(2.0**70)]])
def test_a_row_without_a_value_skips_its_weight_in_any_container(container, weights):
    if None in weights and container in (pd.Series, pd.Index):
        weights = pd.array(weights, "Int64")
    expected = one_by_one([("a", 3), ("b", int(weights[2]))])
    assert weighted(["a", None, "b"], container(weights)) == expected


@pytest.mark.parametrize(
    ("weights", "totals"),
    [
        (np.array([-128, 127], np.int8), [-128, 127]),
        (np.array([2**64 - 1, 1], np.uint64), [2**64 - 1, 1]),
        (np.array([2, -3], np.float32), [2, -3]),
        (np.ma.MaskedArray([2, -3]), [2, -3]),
        (pa.chunked_array([[BIG], [-3]]), [BIG, -3]),
        (pd.Series([BIG, -3], dtype="Int64"), [BIG, -3]),
        (pl.Series([2**100, -3], dtype=pl.Int128), [2**100, -3]),
        (pa.array([Decimal("2.00"), Decimal("-300")]), [2, -300]),
        ([Decimal("-12E+30"), np.int16(5)], [-12 * 10**30, 5]),
        (range(5, 7), [5, 6]),
    ],
)
def test_weights_are_any_whole_numbers(weights, totals):
    assert weighted(["a", "b"], weights) == one_by_one(zip("ab", totals, strict=True))


def test_weights_stay_with_their_rows_across_batches():
    values = [None if n % 5 == 0 else f"k{n % 50}" for n in range(40_000)]
    totals = {f"k{k}": sum(range(k, 40_000, 50)) for k in range(50) if k % 5}
    assert weighted(iter(values), np.arange(40_000)) == one_by_one(totals.items())


@pytest.mark.parametrize(
    ("weights", "error", "message"),
    [
        ([1], ValueError, "2 values and 1 weights"),
        (itertools.repeat(1), ValueError, "2 values and more weights"),
        ([1, 0.5], ValueError, "whole number, not 0.5"),
        (np.array([1, np.inf]), ValueError, "whole number, not inf"),
        (pd.Series([1, None]), ValueError, "whole number, not nan"),
        ([1, Decimal("1.5")], ValueError, "whole number, not 1.5"),
        (pa.array([1, None]), TypeError, "whole number, not None"),
        (np.ma.MaskedArray([1, 2], [0, 1]), TypeError, "whole number, not None"),
        ([1, "2"], TypeError, "whole number, not '2'"),
        ([1, [2]], TypeError, r"whole number, not \[2\]"),
        (np.array([True, False]), TypeError, "whole number"),
        (np.array([1, 2], "m8[ns]"), TypeError, "whole number"),
        (np.ones((2, 1), int), TypeError, "list, array or series"),
        (-1, TypeError, "list, array or series"),
        (b"12", TypeError, "list, array or series"),
        ({1: 5, 2: 5}, TypeError, "list, array or series"),
    ],
)
def test_bad_weights_are_named_and_change_nothing(weights, error, message):
    sketch = sketch_of(["kept"], SEED)
    with pytest.raises(error, match=message):
        sketch.update([1, 2], weights)
    assert sketch == sketch_of(["kept"], SEED)


def test_a_bad_value_or_single_weight_changes_nothing():
    sketch = sketches.new(SEED)
    with pytest.raises(TypeError, match="object"):
        sketch.update([1, object()], [1, 1])
    with pytest.raises(ValueError, match="whole number"):
        sketch.add(1, 0.5)
    assert sketch == sketches.new(SEED)


def test_threads_lose_and_repeat_no_update():
    sketch = sketches.new(SEED)

    def work(weight):
        for value in range(3000):
            sketch.add(value, weight)
        sketch.update(range(3000), [weight] * 3000)

    with ThreadPoolExecutor(4) as pool:
        list(pool.map(work, [1, 2, 3, -4]))
    assert sketch == weighted(range(3000), [4] * 3000)


@pytest.mark.parametrize("count", [0, 1, 100, 1000])
def test_the_bytes_follow_the_content(count):
    assert len(sketch_of(range(count), "knw-l0").to_bytes()) < 70 + 50 * count


@pytest.mark.slow
def test_two_large_cosets_with_opposite_weights_do_not_cancel():
    sketch = sketch_of(np.arange(2**21), "knw-l0", 0.25, seed=17)
    sketch.update(np.arange(2**21, 2**22), np.full(2**21, -1))
    assert sketch._layout.copies[0][1].small_table(sketch._products).hit == 0
    for more in (0, 300):  # these leave the small table with a count that looks sound
        sketch.update(np.arange(-more, 0))
        assert not sketch.exact
        assert sketch.estimate() == pytest.approx(2**22, rel=0.25)


def test_a_delta_below_what_one_prime_allows_is_refused_but_stored_ones_open():
    assert sketches.init("knw-l0", 0.25, 4.1e-8).describe()["least_delta"] == 4 / 98_182_656
    with pytest.raises(ValueError, match=r"below 4.07e-08 at epsilon=0.25.*one prime"):
        sketches.init("knw-l0", 0.25, 4e-8)
    content = sketches.new("knw-l0", 0.25, 1e-3).to_bytes()[:-4]
    deltas = (struct.pack("<d", delta) for delta in (1e-3, 1e-12))
    stored = sketches.from_bytes(resealed(content.replace(*deltas)))
    assert stored.seed.delta == 1e-12
    assert (stored + sketch_of([1, 2], stored.seed)).estimate() == 2


def test_counts_that_are_kept_up_to_date_are_those_of_a_recount():
    seed = sketches.init("knw-l0", 0.3, time="constant")
    chance, sketch = np.random.default_rng(0), sketches.new(seed)
    for size in (1, 50, 3000, 3000):
        sketch.update(chance.integers(0, 2000, size), chance.integers(-1, 2, size))
        sketch -= sketches.from_bytes(sketch_of(range(size // 2), seed).to_bytes())
        for vector in (sketch._sums, sketch._products):
            for span, census in vector._censuses.items():
                counts = (vector._cells[span.start : span.end] != 0).reshape(span.runs, -1).sum(1)
                busy = sum(1 << n for n, count in enumerate(counts) if count > span.busy_above)
                assert (census.counts.tolist(), *census[1:]) == (list(counts), counts.sum(), busy)
    assert (sketch - sketch).to_bytes() == sketches.new(seed).to_bytes()
