"""The independence of the hash families, counted and not sampled."""

import random
from collections import Counter
from itertools import combinations, product

import numpy as np
import pytest

from sketches.papers.families.carter_wegman import GeometricFamily, UniformFamily
from tests.sketches import paper


def as_numbers(values):
    return [int.from_bytes(value.tobytes(), "little") for value in values]


def as_array(numbers, bits):
    array = np.array([divmod(number, 2**64)[::-1] for number in numbers], np.uint64)
    return array if bits > 64 else array[:, 0]


def tiny_field(bits):
    """GF(16) as it lies inside GF(2^bits), where the library's own arithmetic works on it."""

    def trace(x):
        total = 0
        for i in range(bits):
            total ^= 0 if i % 4 else x
            x = paper.multiply(x, x, bits)
        return total

    chance, elements = random.Random(bits), {0}
    while len(elements) < 16:
        found = trace(chance.getrandbits(bits))
        elements |= {element ^ found for element in elements}
    return sorted(elements)


@pytest.mark.parametrize("bits", [64, 128])
@pytest.mark.parametrize("k", [1, 2, 3])
def test_on_a_tiny_field_any_k_keys_take_all_values_equally_often(bits, k):
    field = tiny_field(bits)
    family, keys = UniformFamily(k, bits, bits), as_array(field, bits)
    members = (
        family.member(sum(c << bits * i for i, c in enumerate(coefficients)))
        for coefficients in product(field, repeat=k)
    )
    # index() also shows that no value lies outside the tiny field.
    values = np.array([[field.index(v) for v in as_numbers(h(keys))] for h in members])
    for chosen in combinations(range(16), k):
        joint = values[:, chosen] @ 16 ** np.arange(k)
        assert np.array_equal(np.sort(joint), np.arange(16**k))


def rank(vectors):
    basis = {}
    for vector in vectors:
        while vector.bit_length() in basis:
            vector ^= basis[vector.bit_length()]
        if vector:
            basis[vector.bit_length()] = vector
    return len(basis)


@pytest.mark.parametrize(
    ("k", "range_bits", "domain_bits"), [(2, 64, 64), (2, 71, 64), (5, 33, 71), (6, 29, 63)]
)
def test_in_the_real_fields_k_keys_are_independent(k, range_bits, domain_bits):
    # The values are linear in the seed's bits, so they are uniform exactly if the rank is full.
    family = UniformFamily(k, range_bits, domain_bits)
    keys = as_array([0, 2**domain_bits - 1, *range(1, k - 1)], domain_bits)
    images = []
    for bit in range(family.seed_bits):
        values = as_numbers(family.member(1 << bit)(keys))
        assert max(values) < 2**range_bits
        images.append(sum(value << range_bits * i for i, value in enumerate(values)))
    assert rank(images) == k * range_bits


@pytest.mark.parametrize(
    ("range_bits", "domain_bits", "field"),
    [(0, 64, 64), (29, 63, 64), (64, 64, 64), (65, 64, 128), (33, 71, 128), (128, 128, 128)],
)
def test_a_member_is_its_polynomial_modulo_the_range(range_bits, domain_bits, field):
    chance, family = random.Random(range_bits), UniformFamily(4, range_bits, domain_bits)
    number, keys = chance.getrandbits(4 * field), [chance.getrandbits(domain_bits) for _ in "abcde"]
    assert family.seed_bits == 4 * field
    assert family.member(number) == family.member(number.to_bytes(field // 2, "little"))
    assert as_numbers(family.member(number)(as_array(keys, domain_bits))) == [
        paper.polynomial(number, key, field) % 2**range_bits for key in keys
    ]


def test_levels_are_trailing_zeros_and_zero_has_the_top_one():
    identity = GeometricFamily(2).member(1 << 64)
    keys = np.array([0, *(1 << i for i in range(64)), 0b1010, 2**64 - 1], np.uint64)
    assert identity(keys).tolist() == [64, *range(64), 1, 0]


def test_each_level_is_half_as_likely_as_the_one_before():
    key, slope = np.array([12345], np.uint64), 0x9E3779B97F4A7C15 << 64
    levels = Counter(min(GeometricFamily(2).member(slope | c)(key)[0], 8) for c in range(256))
    assert [levels[level] for level in range(9)] == [128, 64, 32, 16, 8, 4, 2, 1, 1]


def test_a_member_that_cannot_be_made_is_refused():
    with pytest.raises(ValueError, match="takes 16 bytes, not 15"):
        UniformFamily(2).member(bytes(15))
    with pytest.raises(ValueError, match=r"larger than GF\(2\^128\)"):
        UniformFamily(2, range_bits=129).member(0)
