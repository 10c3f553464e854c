"""Each way of multiplying in GF(2^64) and GF(2^128) against multiplication bit by bit."""

import random

import pytest
from hypothesis import given
from hypothesis import strategies as st

from sketches import kernels
from sketches.kernels.definitions import fields
from tests.sketches import paper

in_both_fields = pytest.mark.parametrize("bits", [64, 128])


@pytest.fixture(params=["python", "portable", "carry-less"], scope="module")
def evaluate(request):
    """Takes and gives lists of numbers."""
    before = kernels.native.vectors_in_use()
    if request.param == "portable":
        kernels.native.use_vectors("portable")
    elif request.param == "carry-less" and before == "portable":
        pytest.skip("only the portable path is in use")
    module = fields if request.param == "python" else kernels.native

    def on_numbers(coefficients, points, bits):
        size = bits // 8
        buffers = (
            # Off by one byte, since callers' buffers need not be aligned.
            memoryview(b"".join([b"?", *(n.to_bytes(size, "little") for n in numbers)]))[1:]
            for numbers in (coefficients, points)
        )
        values = module.evaluate_polynomial(*buffers, bits)
        return [int.from_bytes(values[i : i + size], "little") for i in range(0, len(values), size)]

    yield on_numbers
    kernels.native.use_vectors(before)


def naive(coefficients, points, bits):
    number = sum(coefficient << bits * i for i, coefficient in enumerate(coefficients))
    return [paper.polynomial(number, point, bits) for point in points]


@in_both_fields
def test_products_equal_the_bitwise_ones_for_every_pair_of_bits(evaluate, bits):
    elements = [0, 2**bits - 1, *(1 << i for i in range(bits))]
    for a in elements:
        assert evaluate([0, a], elements, bits) == [paper.multiply(a, b, bits) for b in elements]


@pytest.mark.slow
@in_both_fields
@given(data=st.data())
def test_polynomials_equal_the_bitwise_ones(evaluate, bits, data):
    elements = st.binary(min_size=bits // 8, max_size=bits // 8).map(int.from_bytes)
    coefficients = data.draw(st.lists(elements, min_size=1, max_size=5))
    points = data.draw(st.lists(elements, max_size=10))
    assert evaluate(coefficients, points, bits) == naive(coefficients, points, bits)


@in_both_fields
@pytest.mark.parametrize(("terms", "count"), [(188, 5), (2, 1100)])
def test_many_terms_and_many_points(evaluate, bits, terms, count):
    chance = random.Random(bits)
    coefficients, points = ([chance.getrandbits(bits) for _ in range(n)] for n in (terms, count))
    assert evaluate(coefficients, points, bits) == naive(coefficients, points, bits)


@in_both_fields
def test_the_modulus_is_irreducible(bits):
    # Rabin's test, for a degree whose only prime factor is 2.
    powers = [2]  # t^(2^i)
    for _ in range(bits):
        powers.append(paper.multiply(powers[-1], powers[-1], bits))
    assert powers[bits] == 2
    a, b = paper.MODULI[bits], powers[bits // 2] ^ 2
    while b:
        a, b = b, paper.remainder(a, b)
    assert a == 1


@pytest.mark.parametrize(
    "sizes", [(0, 8, 64), (12, 8, 64), (8, 12, 64), (8, 16, 128), (8, 8, 32), (8, 8, 0)]
)
def test_the_c_kernel_refuses_broken_elements(sizes):
    with pytest.raises(ValueError, match="whole elements"):
        kernels.native.evaluate_polynomial(bytes(sizes[0]), bytes(sizes[1]), sizes[2])
