"""The state of `karayel-proven` against the paper's τ(ω, A), with tables small enough to fill."""

import random
from functools import cache

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import sketches
from sketches.papers.karayel import proven
from sketches.papers.karayel.constants import Sizes
from sketches.papers.karayel.sparse_table import SparseTable
from tests.sketches.paper import Paper, median
from tests.sketches.support import resealed, sketch_of

TINY = {"bins": 8, "rows": 3, "independence": 3, "budget": 1, "threshold_offset": 0, "groups": 1}
KEYS = st.integers(-(2**63), 2**63 - 1)


@cache
def tiny(seed=0, **changes):
    """A seed, its paper twin, and the walks that the twin decodes from the same bits."""
    seed = sketches.init("karayel-proven", seed=seed, **TINY | changes)
    paper = Paper(**seed.options)
    return seed, paper, paper.omegas(seed._coins)


SETUPS = st.builds(
    tiny,
    st.integers(0, 2),
    rows=st.integers(1, 3),
    budget=st.integers(1, 2),
    groups=st.integers(1, 2),
)


def dense(table):
    cells = np.full(table.sizes.table_cells, -1)
    cells[table.cells >> 7] = (table.cells & 127).astype(int) - table.cutoff
    return cells.reshape(table.sizes.rows, -1).tolist(), table.cutoff


def sparse(sizes, cells, cutoff):
    words = [at << 7 | cell + cutoff for at, cell in enumerate(np.ravel(cells)) if cell >= 0]
    return SparseTable(sizes, np.array(words, np.uint64), cutoff)


def states(sketch):
    return [dense(table) for table in sketches.from_bytes(sketch.to_bytes())._tables]


def nu(paper, omegas, values):
    return [paper.tau(omega, [value % 2**64 for value in values]) for omega in omegas]


def some(count, salt=0):
    return random.Random(salt).sample(range(-(2**40), 2**40), count)


@given(SETUPS, KEYS)
def test_equation_2_single_is_tau_of_one_key(setup, key):
    seed, paper, omegas = setup
    assert states(sketches.single(key, seed)) == nu(paper, omegas, [key])


@settings(max_examples=30)
@given(SETUPS, st.lists(KEYS, max_size=10), st.integers(0, 150), st.integers(0, 99))
def test_equation_3_merge_is_tau_of_the_union(setup, shared, cut, salt):
    seed, paper, omegas = setup
    values = some(150, salt)
    left, right = sketch_of(values[:cut] + shared, seed), sketch_of(shared + values[cut:], seed)
    merged = states(sketches.merge(left, right))
    assert merged == nu(paper, omegas, values + shared)
    assert merged == list(map(paper.merge, states(left), states(right)))
    assert paper.budget > 1 or all(cutoff > 0 for _, cutoff in merged)


def test_equation_3_holds_at_each_step_while_the_cutoff_rises():
    seed, paper, omegas = tiny(groups=2)
    sketch, expected, cutoffs = sketches.new(seed), nu(paper, omegas, []), set()
    for value in some(250):
        sketch |= sketches.single(value, seed)
        expected = list(map(paper.merge, expected, nu(paper, omegas, [value])))
        assert states(sketch) == expected
        cutoffs.add(tuple(sketch.describe()["cutoffs"]))
    assert expected == nu(paper, omegas, some(250))
    assert {first for first, _ in cutoffs} >= {0, 1, 2, 3, 4}
    assert any(first != second for first, second in cutoffs), "each group has its own cut-off"


@pytest.mark.parametrize("bins", [2**29, 2**30, 2**33, 2**55])
def test_wide_rows_hash_as_the_paper_does_in_either_field(bins):
    seed, paper, [omega] = tiny(bins=bins)
    [table] = sketch_of(range(-3, 4), seed)._current_tables()
    thrown = [
        (row, *paper.bin_and_level(psi, key % 2**64))
        for row, psi in enumerate(omega)
        for key in range(-3, 4)
    ]
    assert table.cells.tolist() == sorted((i * bins + j) << 7 | level for i, j, level in thrown)


DENSE_TABLES = st.integers(0, 64).flatmap(
    lambda top: st.lists(
        st.lists(st.integers(-1, top), min_size=8, max_size=8), min_size=3, max_size=3
    )
)


@given(DENSE_TABLES, st.integers(1, 6))
def test_the_fast_compress_equals_the_papers_loop(cells, budget):
    sizes = Sizes(**TINY | {"budget": budget})
    compressed = sparse(sizes, cells, 0).merge(SparseTable.empty(sizes))
    assert dense(compressed) == Paper(**vars(sizes)).compress(cells, 0)


@given(DENSE_TABLES, st.integers(1, 6))
def test_the_encoded_table_is_within_the_size_bound(cells, budget):
    sizes = Sizes(**TINY | {"budget": budget})
    encoded = sparse(sizes, *Paper(**vars(sizes)).compress(cells, 0)).encode()
    _cutoff, _length, _run_bits, *table = encoded
    assert 8 * len(table) <= (2 * budget + 1) * 8 * 3 == sizes.size_bound_bits


def test_the_size_bound_is_reached_when_the_whole_budget_is_spent():
    assert 8 * (len(sparse(Sizes(**TINY), [0] * 24, 0).encode()) - 3) == 3 * 8 * 3


def test_the_papers_budget_is_never_spent_by_64_bit_keys():
    sizes = Sizes(**TINY | {"budget": 33})
    assert sparse(sizes, [64] * 24, 0).merge(SparseTable.empty(sizes)).cutoff == 0


@given(DENSE_TABLES, st.integers(1, 6), st.integers(0, 9))
def test_a_tables_estimate_is_the_papers(cells, budget, threshold_offset):
    options = TINY | {"budget": budget, "threshold_offset": threshold_offset}
    state = Paper(**options).compress(cells, 0)
    expected = Paper(**options).estimate(*state)
    assert sparse(Sizes(**options), *state).estimate() == pytest.approx(expected)


@pytest.mark.parametrize("count", [1, 30, 5000])
def test_the_estimate_is_the_upper_median_of_upper_medians(count):
    seed, paper, _ = tiny(bins=64, rows=2, groups=4)
    sketch = sketch_of(some(count), seed)
    expected = median([paper.estimate(*state) for state in states(sketch)])
    assert sketch.estimate() == pytest.approx(expected)


def test_full_rows_estimate_the_whole_universe_and_not_infinity():
    sketch = sketches.new(tiny()[0])
    sketch._keep([sparse(Sizes(**TINY), [0] * 24, 0)])
    assert sketch.estimate() == 2**64


def test_keys_that_wait_for_a_rewrite_end_in_the_same_state(monkeypatch):
    seed, values = tiny(bins=512, groups=2)[0], some(3000)
    whole = sketch_of(values, seed).to_bytes()
    monkeypatch.setattr(proven, "_CELLS_AT_ONCE", 100)
    sketch = sketch_of(np.array(values * 2), seed)
    assert len(sketch._pending) < 8 * 512
    assert sketch.to_bytes() == whole


@pytest.mark.parametrize(
    ("cells", "cutoff"),
    [([2] * 24, 0), ([0] + [-1] * 23, 1)],
    ids=["over the budget", "cut off needlessly"],
)
def test_a_state_that_no_set_gives_is_refused(cells, cutoff):
    sizes = Sizes(**TINY)
    header = sketches.new(tiny()[0]).to_bytes()[: -4 - len(SparseTable.empty(sizes).encode())]
    with pytest.raises(sketches.CorruptError, match="no set gives"):
        sketches.from_bytes(resealed(header + sparse(sizes, cells, cutoff).encode()))
