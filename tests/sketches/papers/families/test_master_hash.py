import random

import numpy as np
import pytest

from sketches.papers.families.master_hash import MasterHash
from tests.sketches.paper import multiply, polynomial, trailing_zeros


def naive_hash(coins, j, key):
    """The polynomial whose coefficient i is aᵢ·j + bᵢ."""
    words = np.frombuffer(coins, "<u8").tolist()
    pairs = zip(words[: len(words) // 2], words[len(words) // 2 :], strict=True)
    number = sum((multiply(a, j, 64) ^ b) << 64 * i for i, (a, b) in enumerate(pairs))
    return polynomial(number, key, 64)


@pytest.mark.parametrize("zeros", [0, 1, 4, 5, 8, 64])
def test_elimination_finds_just_what_evaluating_every_hash_would(zeros):
    chance = random.Random(zeros)
    coins, keys = chance.randbytes(16 * 3), [0, 1, *(chance.getrandbits(64) for _ in range(30))]
    every = [(j, naive_hash(coins, j, key)) for key in keys for j in range(16)]
    numbers, hashes = MasterHash(coins, 16).ending_in_zeros(np.array(keys, np.uint64), zeros)
    assert sorted(zip(numbers.tolist(), hashes.tolist(), strict=True)) == sorted(
        (j, value) for j, value in every if value % 2**zeros == 0
    )


def test_capped_ranks_are_those_of_every_hash(monkeypatch):
    monkeypatch.setattr("sketches.papers.families.master_hash._BLOCK_BITS", 6)
    coins, found = random.Random(0).randbytes(16 * 2), np.zeros(512, int)
    for block, ranks in MasterHash(coins, 512).capped_ranks(77):
        found[block] = ranks
    zeros = [trailing_zeros(naive_hash(coins, j, 77)) for j in range(512)]
    assert found.tolist() == [min(count + 1, 8) for count in zeros]
