"""The C kernels against their Python definitions, on every vector path of this processor."""

import random

import numpy as np
import pytest
import xxhash
from hypothesis import given, settings
from hypothesis import strategies as st

from sketches import kernels
from sketches.kernels.definitions import coder, keys, tables
from sketches.values.rule import value_key

native = kernels.native
WORDS = st.integers(0, 2**64 - 1)


def test_the_extension_is_active():
    assert kernels.backend().startswith("C ("), "the C extension did not build"


@pytest.fixture(params=["portable", "avx2", "avx512"], scope="module")
def _path(request):
    before = native.vectors_in_use()
    if not native.use_vectors(request.param):
        pytest.skip(f"this processor has no {request.param}")
    yield
    native.use_vectors(before)


on_every_path = pytest.mark.usefixtures("_path")


@pytest.mark.parametrize("seed", [0, 1, 2**64 - 1, 0x0123456789ABCDEF])
def test_xxh3_equals_the_xxhash_package_at_every_length(seed):
    text = b"x" + random.Random(seed).randbytes(5000)
    for length in [*range(1100), 2047, 2048, 2049, 5000]:
        assert native.text_key(text[:length], seed) == xxhash.xxh3_64_intdigest(text[:length], seed)


def test_text_near_an_integer():
    edges = [
        sign * (base + step) for sign in (1, -1) for step in (-1, 0, 1) for base in (2**63, 2**64)
    ]
    for number in [*edges, *(10**k - 1 for k in range(22)), *(-(10**k) for k in range(22))]:
        digits = str(number).encode()
        changed = [
            digits[:at] + bytes([byte]) + digits[at + 1 :]
            for at in range(len(digits) + 1)
            for byte in b"\0-/0:\xb0\xff"
        ]
        for text in (digits, *changed):
            assert native.text_key(text, 1) == keys.text_key(text, 1), text


SCALARS = st.one_of(
    st.none(),
    st.booleans(),
    st.integers(),
    st.floats(),
    st.binary(),
    st.text(st.characters(exclude_categories=())),
    st.text(min_size=1, max_size=2).map(lambda text: text * 200),
)


@given(
    st.lists(st.recursive(SCALARS, lambda inner: st.lists(inner).map(tuple), max_leaves=4)), WORDS
)
def test_object_keys(values, seed):
    def run(kernel, source):
        found, present = bytearray(8 * 20), bytearray(20)
        return kernel(source, 0, seed, value_key, found, present), found, present

    expected = run(keys.object_keys, values)
    assert run(native.object_keys, values) == run(native.object_keys, iter(values)) == expected


@on_every_path
@pytest.mark.parametrize("rows", [1, 31, 700])
def test_folding_and_dropping(rows):
    running, fields = random_words(1, rows), random_words(2, rows)
    before, flags = np.random.default_rng(rows).integers(0, 2, (2, rows), np.uint8)
    starts = np.arange(rows) // 2

    def run(module, present):
        folded, any_present = bytearray(running), bytearray(before)
        return (
            module.fold_field(folded, any_present, fields, present, 9),
            (folded, any_present),
            module.drop_missing(fields, flags.data),
            module.fill_missing(fields, flags.data, 9),
            module.fold_lists(fields, starts.data, (starts + starts % 3).data, 9),
        )

    for present in (None, flags.data):
        assert run(native, present) == run(keys, present)


def random_words(seed, count, distinct=2**64):
    """With many trailing zeros, so that as hashes they reach every level, and 0 too."""
    chance = np.random.default_rng(seed)
    words = chance.integers(0, distinct, count, np.uint64)
    return (words << chance.integers(0, 65, count, np.uint64) if distinct > 99 else words).tobytes()


@on_every_path
@pytest.mark.parametrize(("kernel", "width"), [("update_levels", 1), ("update_bitmaps", 8)])
@settings(max_examples=25)
@given(st.integers(0, 1500), st.none() | WORDS, st.sampled_from([16, 2**14]), st.integers(0, 9))
def test_table_updates(kernel, width, count, salt, bins, cutoff):
    words = random_words(count, count)
    if salt is None:  # hashes skip the filter, which is only ever a short cut
        cutoff = 0
    found, expected = bytearray(width * bins), bytearray(width * bins)
    getattr(native, kernel)(found, words, salt, cutoff)
    getattr(tables, kernel)(expected, words, salt, cutoff)
    assert found == expected


@on_every_path
@settings(max_examples=25)
@given(st.integers(0, 600), st.none() | WORDS, st.sampled_from([30, 2**64]), st.integers(-1, 1))
def test_unite_hashes_at_its_limit(count, salt, distinct, spare):
    kept = tables.unite_hashes(b"", random_words(1, 20, distinct), salt, 20)
    words = random_words(2, count, distinct)
    limit = len(tables.unite_hashes(kept, words, salt, 999)) // 8 + spare
    assert native.unite_hashes(kept, words, salt, limit) == tables.unite_hashes(
        kept, words, salt, limit
    )


@on_every_path
@pytest.mark.parametrize("size", [0, 7, 4096, 9001])
@pytest.mark.parametrize("spread", [1, 30, 256])
def test_merging_and_counting_cells(size, spread):
    left, right = np.random.default_rng(size).integers(0, spread, (2, size), np.uint8)
    assert native.count_symbols(left.data, 0) == tables.count_symbols(left.data, 0)
    assert native.count_symbols(left.data, 3) == tables.count_symbols(left.data, 3)
    found, expected = bytearray(left), bytearray(left)
    native.merge_levels(found, right.data)
    tables.merge_levels(expected, right.data)
    assert found == expected


@on_every_path
@pytest.mark.parametrize(
    ("sections", "length", "lowest", "highest"),
    [(1, 16, 0, 61), (1, 2**14, 5, 51), (9, 512, 0, 1), (1, 64, 9, 9)],
)
@pytest.mark.parametrize("skew", [0.02, 0.5, 0.9999])
def test_the_coder(sections, length, lowest, highest, skew):
    chance = np.random.default_rng(length)
    drawn = np.minimum(chance.geometric(skew, sections * length) - 1 + lowest, highest)
    symbols, shape = drawn.astype(np.uint8).tobytes(), (sections, length, lowest, highest)
    data = native.encode_symbols(symbols, sections, lowest, highest)
    assert data == coder.encode_symbols(symbols, sections, lowest, highest)
    assert native.decode_symbols(data, *shape) == coder.decode_symbols(data, *shape)
    assert native.decode_symbols(data, *shape)[0] == symbols
    for _ in range(3 if length > 64 else 100):
        forged = bytearray(data)
        at = chance.integers(len(data))
        forged[at : at + chance.integers(3)] = chance.bytes(chance.integers(3))
        assert native.decode_symbols(forged, *shape) == coder.decode_symbols(forged, *shape)


def test_a_list_may_shrink_while_it_is_read():
    class Shrinking(int):
        def __int__(self):
            values.clear()
            return 1

    values = [Shrinking(1), *map(str, range(1000))]
    assert native.object_keys(values, 0, 0, value_key, bytearray(800), bytearray(100)) == (
        1,
        0,
        None,
    )
