"""`certified` against the definition in docs/certified.md, written naively."""

import math
import struct
from types import SimpleNamespace

import numpy as np
import pytest
from scipy.optimize import brentq

import sketches
from sketches import kernels
from sketches.counters.certified.constants import Constants
from sketches.counters.certified.sketch import solve_for_count
from tests.sketches import paper
from tests.sketches.support import resealed, sketch_of

SEED = sketches.init("certified", 0.5, 0.25, seed=3)


def naive_cells(keys, seed):
    shape = SimpleNamespace(**seed.describe())
    split, cells = 8 * shape.level_independence, set()
    f, h = (int.from_bytes(part, "little") for part in (seed._coins[:split], seed._coins[split:]))
    for key in keys:
        level, column = 64 - paper.polynomial(f, key, 64).bit_length(), paper.polynomial(h, key, 64)
        if column < 2**64 // shape.bins * shape.bins:
            cells.add((64 - level) * shape.bins + column % shape.bins)
    return sorted(cells)[: shape.kept_cells]


def naive_estimate(cells, m, t):
    cutoff = cells[-1] + 1 if len(cells) == t else 65 * m
    p = np.array([2**64 // m / 2**64 / 2 ** min(65 - i // m, 64) for i in range(cutoff)])
    return brentq(lambda n: -np.expm1(n * np.log1p(-p)).sum() - len(cells), 1, 1e9, rtol=1e-14)


def cells_of(sketch):
    return np.flatnonzero(np.unpackbits(sketch._bitmap, bitorder="little")).tolist()


def with_payload(payload):
    return sketches.from_bytes(resealed(sketches.new(SEED).to_bytes()[:-5] + payload))


def code_of(cells, bins):
    number = sum(1 << cell for cell in cells)
    return kernels.encode_rice(number.to_bytes(8 * -(-65 * bins // 64), "little"), bins)


@pytest.mark.slow
@pytest.mark.parametrize(("count", "is_full"), [(6, False), (160, True)])
def test_the_cells_and_the_estimate_are_those_of_the_definition(count, is_full):
    sketch, shape = sketch_of(range(count), SEED), SEED.describe()
    cells = naive_cells(range(count), SEED)
    assert cells_of(sketch) == cells
    assert (len(cells) == shape["kept_cells"]) == is_full
    estimate = naive_estimate(cells, shape["bins"], shape["kept_cells"])
    assert sketch.estimate() == pytest.approx(estimate, rel=1e-10)
    assert sketch.bounds() == pytest.approx((estimate / 1.5, estimate / 0.5))


@pytest.mark.parametrize(
    ("last", "cells", "estimate", "code"),
    [
        (6, [307, 321, 322, 323], 4.48537279, "020640403038"),
        (40, [298, 305, 307, 308, 315, 318, 319, 320], 18.68258555, "040a42c1b0581609802080"),
    ],
)
def test_the_published_vector(last, cells, estimate, code):
    f, h = (
        np.arange(1, terms + 1, dtype=np.uint64) * np.uint64(factor)
        for terms, factor in ((6, 0x9E3779B97F4A7C15), (8, 0xD1B54A32D192ED03))
    )
    bitmap, keys = bytearray(48), np.arange(1, last + 1, dtype=np.uint64)
    tally = kernels.add_rarest(bitmap, (0, 325), keys.data, f.data, h.data, 5, 8)
    assert cells_of(SimpleNamespace(_bitmap=bitmap)) == cells
    assert solve_for_count(Constants(5, 8, 2, 2, 6, 8), *tally) == pytest.approx(estimate, abs=1e-8)
    assert kernels.encode_rice(bitmap, 5).hex() == code


def test_it_is_exact_up_to_n0_however_the_keys_come():
    full = sketch_of(np.tile(np.arange(830), 3), "certified")
    assert (full.exact, full.bounds()) == (True, (830, 830))
    assert (full | sketch_of([5], "certified")) == full
    more = full | sketch_of([830], "certified")
    assert more == sketch_of(range(831), "certified")
    assert not more.exact
    assert more.estimate() >= 831
    overlap = sketches.compare(full, sketch_of(range(800, 900), "certified"))
    assert (overlap.exact, overlap.intersection) == (True, (30, 30, 30))


def test_the_estimate_is_clamped_to_the_possible_counts():
    shape = SEED.describe()
    none, rarest = (code_of(range(n), shape["bins"]) for n in (0, shape["kept_cells"]))
    assert with_payload(none).estimate() == shape["exact_up_to"] + 1
    assert with_payload(rarest).estimate() == 2**64


def test_the_chances_of_the_cells_sum_to_one():
    constants = Constants.of(1200, 10, 6, 1)
    assert (constants.kept, constants.exact_up_to) == (3000, 100)
    assert constants.chances()[0] == constants.chances()[1] == constants.chances()[2] / 2
    assert 1200 * math.fsum(constants.chances()) == pytest.approx(1, rel=1e-15)


def test_no_state_is_larger_than_the_bound():
    shape = SEED.describe()
    m, t, most = shape["bins"], shape["kept_cells"], shape["size_bound_bits"] // 8
    assert most == math.ceil((8 + 65 * (12 + m.bit_length()) + 5 * t + 65 * m // 16) / 8)
    spread_out = np.linspace(m - 1, 65 * m - 1, t).astype(int).tolist()
    assert most * 0.8 < len(code_of(spread_out, m)) <= most
    assert sketches.init("certified").describe()["size_bound_bits"] == 8 * 20_837


def test_too_many_keys_or_cells_and_other_spellings_are_refused():
    shape = SEED.describe()
    keys = shape["exact_up_to"] + 1
    for payload in (
        b"",
        b"\xff" + struct.pack(f"<{keys}Q", *range(keys)),
        b"\xff" + struct.pack("<2Q", 2, 1),
        b"\xff\0",
        code_of(range(shape["kept_cells"] + 1), shape["bins"]),
        code_of([7], shape["bins"]) + b"\0",
    ):
        with pytest.raises(sketches.CorruptError):
            with_payload(payload)


def test_drawn_coefficients_travel_with_the_sketch_and_only_they_are_covered():
    drawn, other = (sketch_of(range(5000), "certified", seed=None) for _ in range(2))
    loaded, expanded = sketches.from_bytes(drawn.to_bytes()), sketches.init("certified").describe()
    assert len(drawn.seed._coins) == 2216
    assert drawn.seed._coins in drawn.to_bytes()
    assert drawn.seed._coins != other.seed._coins
    assert loaded | sketch_of(range(9000), drawn.seed) == sketch_of(range(9000), loaded.seed)
    assert (loaded.describe()["seed_kind"], loaded.describe()["covered_by_theorem"]) == (
        "system",
        True,
    )
    assert (expanded["seed_kind"], expanded["covered_by_theorem"]) == ("expanded", False)


def test_each_group_has_the_sketch_of_its_values():
    values = np.arange(3000)
    groups = sketches.Groups(SEED, ["label"])
    groups.update(values, by=[np.minimum(values // 2, 2)])
    groups = sketches.Groups.from_bytes(groups.to_bytes())
    assert groups[0] == sketch_of([0, 1], SEED)
    assert groups[2] == sketch_of(values[4:], SEED)
    assert groups.total() == sketch_of(values, SEED)
