"""§3.4: the work for one update or report does not grow with the table. Operations are counted."""

import math
import sys
import tracemalloc
from collections import Counter
from pathlib import Path

import numpy as np
import pytest

import sketches
from sketches.papers import knw
from sketches.papers.families.carter_wegman import UniformHash
from sketches.papers.families.tabulation import TabulatedFamily
from sketches.papers.knw.logarithms import LogTable
from sketches.papers.knw.offsets import Offsets
from tests.sketches.papers.knw.streams import instances_of
from tests.sketches.statistics import some_keys
from tests.sketches.support import sketch_of

PACKAGE = str(Path(knw.__file__).parent)


def work_of(action, *arguments):
    """Lines run, products in the hashes' field, counters moved, and the longest array named."""
    work = Counter()

    def trace(frame, event, _):
        code, names = frame.f_code, frame.f_locals
        if event == "call":
            if code is UniformHash.__call__.__code__:
                work["products"] += len(names["keys"]) * (names["self"].family.independence - 1)
            elif code is Offsets.read.__code__:
                work["read"] += len(names["bins"])
            elif code is Offsets._account.__code__:
                work["written"] += len(names["bins"])
        if not code.co_filename.startswith(PACKAGE):
            return None
        work["lines"] += event == "line"
        sizes = [value.size for value in names.values() if isinstance(value, np.ndarray)]
        work["longest"] = max([work["longest"], *sizes])
        return trace

    previous = sys.gettrace()
    sys.settrace(trace)
    try:
        action(*arguments)
    finally:
        sys.settrace(previous)
    return work


@pytest.mark.parametrize("bins", [2**10, 2**14, 2**18])
def test_no_update_or_report_does_more_than_fixed_work_even_while_the_base_moves(bins):
    seed, keys = sketches.init("knw", bins=bins), some_keys("random", 3 * bins)
    rise = np.searchsorted(instances_of(seed)[0].rough.absorb(keys.view(np.uint64)), 1)
    sketch = sketch_of(keys[: rise - 20], seed)
    assert sketch.describe()["base_levels"] == [0]
    updates, reports = Counter(), Counter()
    for position in range(rise - 20, rise + bins // 768 + 20):
        updates |= work_of(sketch.update, keys[position : position + 1])
        reports |= work_of(sketch.estimate)
    assert sketch.describe()["base_levels"] == [1]  # so all the counters have been rewritten

    assert 768 <= updates["read"] <= 768 + 2
    assert 768 <= updates["written"] <= 768 + 2
    assert updates["longest"] == 768
    # h₁, h₂ and h₃, for the table and for each of three rough estimators.
    assert 0 < updates["products"] <= (1 + 1 + 15) + 3 * (1 + 1 + 127)
    assert 0 < updates["lines"] <= 250
    assert set(reports) == {"lines"}
    assert reports["lines"] <= 30


def test_the_small_ranges_take_fixed_work_too():
    sketch, keys = sketches.new("knw", bins=2**18), some_keys("random", 150)
    updates, reports = Counter(), Counter()
    for position in range(150):
        work = work_of(sketch.update, keys[position : position + 1])
        if position != 100:  # which has a test of its own
            updates |= work
        reports |= work_of(sketch.estimate)
    assert updates["longest"] <= 101
    assert updates["written"] == 1
    assert updates["lines"] <= 250
    assert set(reports) == {"lines"}
    assert reports["lines"] <= 30


def peak_bytes_of(action, *arguments):
    """A step of NumPy that works through a whole table shows in what it allocates."""
    tracemalloc.start()
    try:
        action(*arguments)
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("time", ["amortized", "constant"])
@pytest.mark.parametrize("bins", [2**12, 2**21])
def test_the_101st_key_costs_no_more_than_101_keys(bins, time):
    keys = some_keys("random", 101)
    sketch, twin = (sketch_of(keys[:100], "knw", bins=bins, time=time) for _ in range(2))
    work = work_of(sketch.update, keys[100:])
    assert not sketch.exact
    assert 0 < work["written"] <= 101
    assert work["longest"] == 101
    assert work["lines"] <= 500
    assert peak_bytes_of(twin.update, keys[100:]) < 40_000


def test_the_hamming_norm_updates_and_reports_in_the_same_steps_at_any_size():
    found = []
    for bins in (2**8, 2**13):
        sketch = sketch_of(some_keys("random", 6 * bins), "knw-l0", bins=bins, time="constant")
        sketch.update([1], [1])
        assert peak_bytes_of(sketch.estimate) < 5000
        assert peak_bytes_of(sketch.update, [2], [-1]) < 20_000
        update, report = work_of(sketch.update, [3], [5]), work_of(sketch.estimate)
        assert update["longest"] == 130  # the rough estimator's counts, of which it reads one
        assert report["longest"] == 0
        found.append((update["lines"], update["products"], report["lines"]))
    assert found[0] == found[1]
    assert min(found[0]) > 0


@pytest.mark.parametrize("algorithm", ["knw", "knw-l0"])
def test_constant_time_takes_no_logarithm_and_no_long_polynomial(algorithm, monkeypatch):
    sketch = sketch_of(np.arange(9000), algorithm, 0.1, time="constant")
    with monkeypatch.context() as patch:
        for name in ("log", "log1p", "log2"):
            patch.delattr(math, name)
        estimate, work = sketch.estimate(), work_of(sketch.update, np.arange(9000, 9100))
    assert estimate == pytest.approx(9000, rel=0.1)
    assert 0 < work["products"] <= 14 * 100  # one for each pairwise hash


def test_tabulation_runs_the_same_lines_for_any_independence(monkeypatch):
    monkeypatch.setattr(f"{__name__}.PACKAGE", str(Path(PACKAGE).parent / "families"))
    families = TabulatedFamily(4), TabulatedFamily(256)
    hashes = [family.member(bytes(family.seed_bits // 8)) for family in families]
    few, many = (work_of(member, np.ones(1, np.uint64)) for member in hashes)
    assert few == many
    assert few["longest"] == 1


@pytest.mark.parametrize("bins", [2**8, 2**13, 2**18])
def test_lemma_7s_table_is_small_and_accurate_at_every_count(bins):
    table, hits = LogTable(bins), np.arange(1, bins)
    found = np.array([table.log_empty_share(hit) for hit in hits.tolist()])
    assert np.abs(found / np.log1p(-hits / bins) - 1).max() <= 1 / (5 * bins**0.5)
    assert table.log_empty_share(0) == 0
    assert table.log_empty_share(bins) == math.log(0.5 / bins)
    assert len(table) <= 6 * bins**0.5 * math.log2(bins)
