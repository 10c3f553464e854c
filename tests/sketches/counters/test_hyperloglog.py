import numpy as np
import pytest

import sketches
from tests.sketches.support import key_with_hash, naive_mix, naive_salt, sketch_of


def naive_registers(keys, precision):
    registers = [0] * 2**precision
    for key in keys:
        bits = f"{naive_mix(key % 2**64 ^ naive_salt(0, 0)):064b}"
        index, rank = int(bits[:precision], 2), (bits[precision:] + "1").index("1") + 1
        registers[index] = max(registers[index], rank)
    return registers


def test_the_registers_are_the_papers_whether_or_not_keys_passed_through_the_sparse_form():
    # Hashes whose rank lies within the sparse index, beyond it, and at the very end.
    rare = [key_with_hash(index << 58 | 1 << bit >> 1) for index, bit in enumerate((50, 39, 7, 0))]
    keys = [*rare, *range(300)]
    sparse = sketches.from_bytes(sketch_of(rare, "hyperloglog", bins=64).to_bytes())
    assert sparse.describe()["form"] == "sparse"
    merged = sparse | sketch_of(range(300), "hyperloglog", bins=64)
    assert merged._registers.tolist() == naive_registers(keys, 6)
    assert merged == sketch_of(keys, "hyperloglog", bins=64)


def test_the_sparse_form_ends_at_a_quarter_of_the_registers_and_is_never_the_larger():
    sparse, dense = (sketch_of(range(count), "hyperloglog") for count in (4090, 4200))
    assert [sketch.describe()["form"] for sketch in (sparse, dense)] == ["sparse", "dense"]
    assert len(sparse.to_bytes()) < len(dense.to_bytes()) < 6 * 2**14 // 8 + 64
    assert sparse.estimate() == pytest.approx(4090, abs=3)


def test_saturated_registers_give_the_size_of_the_universe():
    hashes = np.arange(16, dtype=np.uint64) << np.uint64(60)
    assert sketch_of(key_with_hash(hashes), "hyperloglog", bins=16).estimate() == 2.0**64
