"""§3.4: the work for one update or report does not grow with the table. Operations are counted."""

import sys
from collections import Counter
from pathlib import Path

import numpy as np
import pytest

import sketches
from sketches.papers.families.carter_wegman import UniformHash
from sketches.papers.knw.offsets import Offsets
from tests.sketches.papers.knw.streams import instances_of
from tests.sketches.statistics import some_keys
from tests.sketches.support import sketch_of

PACKAGE = str(Path(sketches.__file__).parent / "counters" / "knw")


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


def test_the_small_ranges_take_fixed_work_too_apart_from_setting_up_the_tables():
    sketch, keys = sketches.new("knw", bins=2**18), some_keys("random", 150)
    updates, reports = Counter(), Counter()
    for position in range(150):
        work = work_of(sketch.update, keys[position : position + 1])
        if position != 100:
            updates |= work
        reports |= work_of(sketch.estimate)
    assert updates["longest"] <= 101
    assert updates["written"] == 1
    assert updates["lines"] <= 250
    assert set(reports) == {"lines"}
    assert reports["lines"] <= 30
