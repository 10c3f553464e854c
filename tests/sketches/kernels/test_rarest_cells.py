"""The kernels of `certified` against their Python definitions, on every vector path."""

import random

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sketches import kernels
from sketches.kernels.definitions import rarest_cells, rice

native = kernels.native


@pytest.fixture(params=["portable", "avx2", "avx512"])
def _path(request):
    before = native.vectors_in_use()
    if not native.use_vectors(request.param):
        pytest.skip(f"this processor has no {request.param}")
    yield
    native.use_vectors(before)


def bitmap_of(cells, bins):
    number = sum(1 << cell for cell in {cell % (65 * bins) for cell in cells})
    return bytearray(number.to_bytes(8 * -(-65 * bins // 64), "little"))


@pytest.mark.usefixtures("_path")
@pytest.mark.parametrize("terms", [1, 2, 3, 5, 16, 17, 34, 37, 243, 1100])
def test_adding_keys_in_batches_of_any_length(terms):
    chance = random.Random(terms)
    for bins in (1, 64, 300):
        shape = chance.randbytes(8 * min(terms, 40)), chance.randbytes(8 * terms), bins, 2 * bins
        ours, theirs, tally = bitmap_of([], bins), bitmap_of([], bins), (0, 65 * bins)
        pool = [bytes(8), *(chance.randbytes(8) for _ in range(900))]
        for count in (0, 1, 63, 1100 if terms < 100 else 70):
            keys = memoryview(b"?" + b"".join(chance.choices(pool, k=count)))[1:]  # unaligned
            expected = rarest_cells.add_rarest(theirs, tally, keys, *shape)
            tally = native.add_rarest(ours, tally, keys, *shape)
            assert (ours, tally) == (theirs, expected)


@pytest.mark.usefixtures("_path")
def test_every_length_of_polynomial_splits_into_blocks_and_pairs():
    chance = random.Random(0)
    keys = chance.randbytes(8 * 59)  # some for each width of vector, and three left over
    for terms in (*range(1, 75), 1500):
        coefficients, bitmap = chance.randbytes(8 * terms), bitmap_of([], 4099)
        native.add_rarest(bitmap, (0, 65 * 4099), keys, bytes(8), coefficients, 4099, 99)
        hashes = np.frombuffer(native.evaluate_polynomial(coefficients, keys, 64), np.uint64)
        assert bitmap == bitmap_of((hashes % 4099).tolist(), 4099), terms


@pytest.mark.parametrize("module", [native, rarest_cells])
def test_a_hash_in_the_unfair_remainder_has_no_cell(module):
    identity, last_fair = np.array([0, 1], np.uint64).tobytes(), 2**64 // 7 * 7 - 1
    for key, cells in ((0, [0]), (last_fair, [64 * 7 + 6]), (last_fair + 1, [])):
        bitmap = bitmap_of([], 7)
        module.add_rarest(bitmap, (0, 455), key.to_bytes(8, "little"), identity, identity, 7, 9)
        assert bitmap == bitmap_of(cells, 7)


@given(st.lists(st.integers(0, 30) | st.integers(0, 2**64 - 1)), st.integers(0, 20))
def test_the_first_distinct_keys(keys, most):
    buffer = np.array(keys, np.uint64).tobytes()
    expected = np.array(list(dict.fromkeys(keys))[:most], np.uint64).tobytes()
    assert native.first_distinct(buffer, most) == rarest_cells.first_distinct(buffer, most)
    assert native.first_distinct(buffer, most) == expected


CELLS = st.lists(st.integers(0, 200) | st.integers(0, 10**6), max_size=80)


@given(CELLS, CELLS, st.integers(1, 200), st.integers(1, 60))
def test_uniting(left, right, bins, kept):
    ours, theirs, other = bitmap_of(left, bins), bitmap_of(left, bins), bitmap_of(right, bins)
    tally = native.unite_rarest(ours, other, bins, kept)
    assert tally == rarest_cells.unite_rarest(theirs, other, bins, kept)
    assert ours == theirs


@given(CELLS, st.integers(1, 5000), st.integers(0, 200), st.binary(max_size=2))
def test_rice_codes_whole_and_damaged(cells, bins, at, damage):
    bitmap, ours, theirs = bitmap_of(cells, bins), bitmap_of([], bins), bitmap_of([], bins)
    code = native.encode_rice(bitmap, bins)
    assert code == rice.encode_rice(bitmap, bins)
    assert native.decode_rice(ours, code, bins)
    assert rice.decode_rice(theirs, code, bins)
    assert ours == theirs == bitmap
    at %= len(code)
    for forged in (code[:at], code[:at] + damage + code[at + 1 :]):
        ours, theirs = bitmap_of([], bins), bitmap_of([], bins)
        is_whole = native.decode_rice(ours, forged, bins)
        assert is_whole == rice.decode_rice(theirs, forged, bins)
        assert not is_whole or ours == theirs


@pytest.mark.parametrize(
    ("name", "arguments"),
    [
        ("first_distinct", (bytes(9), 1)),
        ("first_distinct", (bytes(8), -1)),
        ("add_rarest", (bytearray(8), (0, 65), bytes(8), bytes(8), bytes(8), 1, 2)),
        ("add_rarest", (bytearray(16), (0, 66), bytes(8), bytes(8), bytes(8), 1, 2)),
        ("add_rarest", (bytearray(16), (0, 65), bytes(8), b"", bytes(8), 1, 2)),
        ("unite_rarest", (bytearray(16), bytes(8), 1, 2)),
        ("encode_rice", (b"", 0)),
        ("decode_rice", (bytearray(16), b"", 2)),
    ],
)
def test_the_c_kernels_refuse_buffers_of_the_wrong_size(name, arguments):
    with pytest.raises(ValueError, match="expected"):
        getattr(native, name)(*arguments)
