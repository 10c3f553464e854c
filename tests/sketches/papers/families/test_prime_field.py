import numpy as np
from hypothesis import example, given
from hypothesis import strategies as st

from sketches.papers.families.prime_field import (
    MERSENNE,
    MersenneHash,
    is_prime,
    multiply_add,
    next_prime,
)

KEYS = st.lists(st.integers(0, 2**64 - 1), min_size=1)


def test_primes_equal_trial_division():
    assert [n for n in range(2000) if is_prime(n)] == [
        n for n in range(2, 2000) if all(n % d for d in range(2, n))
    ]
    assert not is_prime(3_215_031_751)  # it fools the first four witnesses


@given(st.integers(1, MERSENNE - 1), st.integers(0, MERSENNE - 1), KEYS)
@example(1, MERSENNE - 1, [0, 1, 2])
@example(MERSENNE - 1, MERSENNE - 1, [2**64 - 1])
def test_the_mersenne_hash_equals_pythons_integers(a, b, keys):
    expected = [(a * key + b) % MERSENNE for key in keys]
    hashing, words = MersenneHash(a, b), np.array(keys, np.uint64)
    assert hashing.low_bits(words).tolist() == [value % 2**64 for value in expected]
    assert hashing.top_word(words).tolist() == [value >> 25 for value in expected]


@given(st.integers(2, 2**48).map(next_prime), KEYS, KEYS)
def test_multiply_add_equals_pythons_integers(prime, coefficients, keys):
    a, b = coefficients[0] % prime, coefficients[-1] % prime
    residues = [key % prime for key in keys]
    found = multiply_add(a, np.array(residues, np.uint64), b, prime)
    assert found.tolist() == [(a * x + b) % prime for x in residues]
