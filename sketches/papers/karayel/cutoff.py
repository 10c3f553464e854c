"""Cut-off, compress and merge (§6 and §9), for both the proven and the practical sketch.

The paper's cell B = level − q is relative to the cut-off q, and −1 if no level reaches it. We keep
each cell's own level instead. Then merge is the larger cut-off and the larger level of each cell,
and compress raises q and forgets the levels below it. Compress may wait until the state is read
(Lemma 6.1, i).

Both depend on the table only through `counts`, where counts[i] is the number of cells with
B = i − 1.
"""

from collections.abc import Sequence
from operator import mul

# ⌊ld(B + 2)⌋ for B from −1 up. The floor is that of the machine-checked definition.
_COSTS = [(i + 1).bit_length() - 1 for i in range(256)]


def table_cost(counts: Sequence[int]) -> int:
    """Σ ⌊ld(B + 2)⌋, which must stay within the budget C₅·b·l."""
    return sum(map(mul, counts, _COSTS))


def find_required_cutoff(counts: Sequence[int], budget: int) -> int:
    """The least Δ by which the cut-off must rise for the table to fit the budget (§9)."""
    excess = table_cost(counts) - budget  # the paper's R
    rise = 0
    while excess > 0:
        rise += 1
        # χ[Δ]: a cell gets cheaper by one each time x = B + 2 falls from 2^k to 2^k − 1. Summing
        # it only when needed avoids the paper's array, which is two entries too short.
        excess -= sum(sum(counts[2**k + rise - 2 : 2**k + rise - 1]) for k in range(1, 8))
    return rise


def is_compressed(counts: Sequence[int], cutoff: int, budget: int) -> bool:
    """Could compress have left this table?"""
    # One step earlier the table was too costly, at worst with every forgotten level just below.
    return table_cost(counts) <= budget and (not cutoff or table_cost([0, *counts]) > budget)
