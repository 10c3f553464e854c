"""Double tabulation against its definition, and where simple tabulation would fail."""

import random

import numpy as np
import pytest
from scipy.stats import chisquare

from sketches.papers.families.tabulation import TabulatedFamily
from tests.sketches.statistics import FALSE_ALARM


@pytest.mark.parametrize(("independence", "bits"), [(16, 8), (128, 11), (256, 12)])
def test_a_hash_is_that_of_the_definition(independence, bits):
    family, chance = TabulatedFamily(independence, 22), random.Random(bits)
    coins = chance.randbytes(family.seed_bits // 8)

    def naive(key):
        derived = value = 0
        for place, byte in enumerate(key.to_bytes(8, "little")):
            derived ^= int.from_bytes(coins[8 * (256 * place + byte) :][:8], "little")
        for place in range(5):
            derived, character = divmod(derived, 2**bits)
            value ^= int.from_bytes(
                coins[16384 + 4 * (place * 2**bits + character) :][:4], "little"
            )
        return value % 2**22

    keys = [0, 2**64 - 1, *(chance.getrandbits(64) for _ in range(20))]
    assert family.member(coins)(np.array(keys, np.uint64)).tolist() == list(map(naive, keys))
    assert independence * ((independence - 1) / 2**bits) ** 5 < independence**-1.5


def test_the_corners_of_a_square_get_independent_hashes():
    family, chance = TabulatedFamily(16, 1), np.random.default_rng(0)
    square = np.array([0, 1, 256, 257], np.uint64)  # whose first look-ups cancel
    hashes = [family.member(chance.bytes(family.seed_bits // 8))(square) for _ in range(800)]
    outcomes = np.array(hashes, int) @ [1, 2, 4, 8]
    assert chisquare(np.bincount(outcomes, minlength=16)).pvalue > FALSE_ALARM


@pytest.mark.parametrize("shape", [(257, 8), (16, 33)])
def test_a_family_beyond_a_word_is_refused(shape):
    with pytest.raises(ValueError, match="256 keys or 32 bits"):
        TabulatedFamily(*shape)
