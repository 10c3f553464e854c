"""Groups against a dictionary of Python sets."""

import datetime as dt
import pickle
import random
from collections import defaultdict

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st

import sketches
from sketches.counting import threads
from tests.sketches.support import resealed, sketch_of

SEED = sketches.init(epsilon=0.3, delta=0.3)
ROWS = st.lists(
    st.tuples(st.sampled_from(["a", "b", "", None]), st.integers(0, 2), st.integers(0, 60)),
    max_size=300,
)


def grouped(rows, by=("x", "y"), seed=SEED):
    groups = sketches.Groups(seed, by)
    groups.update([row[2] for row in rows], by={n: [r["xy".index(n)] for r in rows] for n in by})
    return groups


def many_rows(count=3000):
    chance = random.Random(0)
    return [
        (chance.choice("abc"), int(chance.expovariate(1)), chance.randrange(900))
        for _ in range(count)
    ]


@given(ROWS)
def test_each_group_is_the_sketch_of_its_values(rows):
    sets = defaultdict(set)
    for x, y, value in rows:
        sets[x, y].add(value)
    groups = grouped(rows)
    assert dict(groups.items()) == {key: sketch_of(values, SEED) for key, values in sets.items()}
    assert len(groups) == len(sets)
    assert groups.total() == sketch_of([row[2] for row in rows], SEED)
    for key, *figures in groups.counts():
        assert figures == [groups[key].estimate(), *groups[key].bounds(), groups[key].exact]


def test_groups_of_all_sizes_in_many_partitions():
    chance = np.random.default_rng(0)
    labels = (chance.random(300_000) ** 2 * 50_000).astype(int)  # from 1 to 1,000 rows each
    values = chance.integers(0, 40, len(labels))
    groups, sets = sketches.Groups(sketches.init("exact"), "x"), defaultdict(set)
    groups.update(values, by=labels)
    for label, value in zip(labels.tolist(), values.tolist(), strict=True):
        sets[label,].add(value)
    assert {key: count for key, count, *_ in groups.counts()} == {k: len(sets[k]) for k in sets}
    assert all(groups[key] == sketch_of(sets[key], groups.seed) for key in list(sets)[::100])


@given(ROWS, st.randoms(use_true_random=True))
def test_order_splitting_and_storing_leave_no_trace(rows, chance):
    shuffled = chance.sample(rows, len(rows))
    cut = chance.randint(0, len(rows))
    first, second = grouped(shuffled[:cut]), grouped(shuffled[cut // 2 :])
    merged = sketches.Groups.from_bytes(first.to_bytes()) | pickle.loads(pickle.dumps(second))
    assert merged.to_bytes() == grouped(rows).to_bytes()


@pytest.mark.parametrize("by", [("x",), ("y",), ("y", "x")])
def test_a_rolled_up_group_has_the_bytes_of_that_group_counted_directly(by):
    rows = many_rows()
    rolled = grouped(rows).roll_up(*by)
    assert rolled.to_bytes() == grouped(rows, by).to_bytes()
    assert not all(sketch.exact for _, sketch in rolled.items())


def test_coarsened_groups_equal_groups_counted_coarsely():
    rows = many_rows()
    assert grouped(rows, seed=sketches.init()).coarsen(0.3, 0.3) == grouped(rows)


@pytest.mark.parametrize("table", [pd.DataFrame, pl.DataFrame, pa.table])
def test_every_container_gives_the_same_groups(table):
    rows = many_rows(500)
    frame = table({name: [row[i] for row in rows] for i, name in enumerate("xyv")})
    groups = sketches.Groups(SEED, ["x", "y"])
    groups.update(frame["v"], by=frame)
    assert groups == grouped(rows)


def test_keys_are_equal_when_values_would_be_and_sort_as_people_expect():
    noon = dt.datetime(2024, 1, 1, 12, tzinfo=dt.UTC)
    groups = sketches.Groups(SEED, "key")
    groups.update(range(9), by=[None, "b", "10", 10.0, 9, -0.5, noon, "007", b"\xff"])
    assert [key for (key,) in groups] == [-0.5, 9, 10, noon, "007", "b", b"\xff", None]
    assert groups[10].estimate() == 2
    assert 11 not in groups


def test_weights_go_to_their_rows_group():
    groups = sketches.Groups(sketches.init("knw-l0", 0.3), "key")
    groups.update([1, 2, 1, 1], by=["a", "a", "a", "b"], weights=[1, 1, -1, -1])
    assert [sketch.estimate() for _, sketch in groups.items()] == [1, 1]


def test_what_cannot_work_is_refused_and_changes_nothing():
    groups = grouped(many_rows(50))
    before = groups.to_bytes()
    with pytest.raises(ValueError, match="differ in length"):
        groups.update([1, 2], by=[["a"], [1]])
    with pytest.raises(sketches.IncompatibleError, match="dimensions"):
        groups |= groups.roll_up("x")
    with pytest.raises(ValueError, match="no dimension 'z'"):
        groups.roll_up("z")
    with pytest.raises(ValueError, match="knw cannot count groups"):
        sketches.Groups(sketches.init("knw"), "x")
    assert groups.to_bytes() == before


def test_damaged_groups_are_refused_or_are_other_canonical_groups():
    data, refused = grouped(many_rows(120)).to_bytes(), 0
    for position in range(len(data) - 4):
        with pytest.raises(sketches.CorruptError):
            sketches.Groups.from_bytes(data[:position])
        forged = bytearray(data[:-4])
        forged[position] ^= 1 << position % 8
        try:
            assert sketches.Groups.from_bytes(resealed(forged)).to_bytes() == resealed(forged)
        except sketches.CorruptError:
            refused += 1
    assert refused


def test_many_groups_survive_growth_and_settling():
    keys = np.random.default_rng(0).integers(0, 40_000, 200_000)
    values = np.random.default_rng(1).integers(0, 4, 200_000)
    groups = sketches.Groups(sketches.init(), "key")
    groups.update(values, by=keys)
    expected = pd.Series(values).groupby(keys).nunique().to_dict()
    assert {key: estimate for (key,), estimate, *_ in groups.counts()} == expected


@pytest.mark.slow
@pytest.mark.parametrize("algorithm", ["karayel", "pcsa", "hyperloglog"])
def test_long_streams_reach_their_sketches_through_many_settlings(algorithm):
    chance, seed = np.random.default_rng(0), sketches.init(algorithm, 0.1)
    labels = (chance.random(900_000) ** 9 * 300).astype(int)
    values = chance.integers(0, 10**6 // (labels + 1) ** 2 + 1)
    first, second = sketches.Groups(seed, "x"), sketches.Groups(seed, "x")
    first.update(values[:800_000], by=labels[:800_000])
    second.update(values[700_000:], by=labels[700_000:])
    first |= second
    for (label,), *figures in first.counts():
        alone = sketch_of(values[labels == label], seed)
        assert first[label] == alone
        assert figures == [alone.estimate(), *alone.bounds(), alone.exact]


def test_an_interruption_leaves_no_group_without_its_label():
    class Once(dt.date):
        """Lets itself be keyed, and then not labelled."""

        def isoformat(self):
            if calls.pop():
                raise KeyboardInterrupt
            return super().isoformat()

    calls, rows = [True, False], many_rows(50)
    groups = grouped(rows)
    with pytest.raises(KeyboardInterrupt):
        groups.update([1], by=[["new"], [Once(2024, 1, 1)]])
    groups.update([1], by=[["other"], [99]])
    assert groups == grouped([*rows, ("other", 99, 1)])


@pytest.mark.parametrize("values", [[1], [1, 2, 3]])
def test_an_iterator_of_another_length_is_refused(values):
    with pytest.raises(ValueError, match="differ in length"):
        sketches.Groups(SEED, "x").update(iter(values), by=["a", "b"])


def test_threads_give_the_same_groups_whether_or_not_they_share_them(tmp_path, monkeypatch):
    rows = many_rows()
    for part in range(6):
        lines = (f"{x},{y},{value}\n" for x, y, value in rows[part::6])
        (tmp_path / f"{part}.csv").write_text("x,y,v\n" + "".join(lines))
    for most in (2**17, 3):
        monkeypatch.setattr(threads, "_MOST_OWN_GROUPS", most)
        assert sketches.count(tmp_path, columns="v", by=["x", "y"], seed=SEED, jobs=3) == grouped(
            rows
        )
