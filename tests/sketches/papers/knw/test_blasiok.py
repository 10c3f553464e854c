"""What `blasiok` adds to `knw`: its range, its walk and its differences."""

import math
from itertools import pairwise

import numpy as np
import pytest

import sketches
from sketches.encoding.fields import Reader
from sketches.papers.blasiok import POWER
from sketches.papers.families.expander import power_for
from tests.sketches.support import sketch_of


def test_an_epsilon_beyond_the_simple_construction_is_refused():
    assert sketches.init("blasiok", 0.387).epsilon == 0.387
    with pytest.raises(ValueError, match=r"epsilon below .* 0\.3875, not 0\.388"):
        sketches.init("blasiok", 0.388)


def test_a_further_copy_costs_one_edge_label_of_random_bits():
    assert power_for(math.log(1 / 256)) == POWER
    one, many = (sketches.init("blasiok", copies=n).describe()["walk_bits"] for n in (1, 101))
    assert many == one + 100 * 4 * POWER < 3 * one


def test_each_copys_hashes_are_one_step_of_the_expander_from_the_last(monkeypatch):
    monkeypatch.setattr("sketches.papers.blasiok.POWER", 1)
    coins = sketches.new("blasiok", 0.3, seed=2**64 - 1, copies=41)._instance_coins()
    side = 256 ** (len(coins[0]) // 2)
    points = [divmod(int.from_bytes(vertex, "little"), side) for vertex in coins]
    for (y, x), following in pairwise(points):
        steps = [(sign, odd) for sign in (1, -1) for odd in (0, 1)]
        neighbours = {(y, (x + sign * (2 * y + odd)) % side) for sign, odd in steps}
        neighbours |= {((y + sign * (2 * x + odd)) % side, x) for sign, odd in steps}
        assert following in {(y, x), *neighbours}
    assert len(set(points)) > 5


def test_the_rough_estimates_take_a_few_bits_each_however_large_the_count():
    sketch = sketch_of(np.arange(20_000), "blasiok", 0.3, 1e-6)
    heights = [v.height for each in sketch._instances.values() for v in each.rough.voters]
    assert len(heights) > 50
    stored = sketch._encode_heights(heights)
    assert stored in sketch.to_bytes()
    assert 8 * len(stored) < 3 * len(heights)
    far_later = [height + 50 for height in heights]
    assert len(sketch._encode_heights(far_later)) == len(stored)
    assert sketch._decode_heights(Reader(stored), len(heights)) == heights


@pytest.mark.parametrize("delta", [1e-3, 1e-6])
def test_it_has_more_bytes_than_knw_and_fewer_random_bits_as_its_summary_says(delta):
    ours, theirs = (sketch_of(np.arange(20_000), name, 0.2, delta) for name in ("blasiok", "knw"))
    assert len(ours.to_bytes()) > len(theirs.to_bytes())
    assert ours.describe()["walk_bits"] < 8 * sum(map(len, theirs._instance_coins()))


def test_a_merge_is_refused_with_the_reason():
    with pytest.raises(sketches.IncompatibleError, match="rough estimate through one stream"):
        sketches.new("blasiok") | sketches.new("blasiok")
