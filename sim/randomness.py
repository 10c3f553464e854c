"""Named random streams, so that no draw depends on what else was drawn or in which order."""

import hashlib

# SplitMix64 (Steele, Lea and Flood, "Fast splittable pseudorandom number generators").
GAMMA = 0x9E3779B97F4A7C15
MULTIPLIERS = (0xBF58476D1CE4E5B9, 0x94D049BB133111EB)
_MASK = 2**64 - 1


def derive_seed(*names: int | str) -> int:
    return int.from_bytes(hashlib.blake2b(repr(names).encode(), digest_size=8).digest())


class RandomStream:
    """One integer of state: a `random.Random` on each link would take gigabytes."""

    __slots__ = ("_state",)

    def __init__(self, *names: int | str) -> None:
        self._state = derive_seed(*names)

    def uniform(self) -> float:
        """Strictly between 0 and 1."""
        z = self._state = (self._state + GAMMA) & _MASK
        z = (z ^ z >> 30) * MULTIPLIERS[0] & _MASK
        z = (z ^ z >> 27) * MULTIPLIERS[1] & _MASK
        return (((z ^ z >> 31) >> 12) + 0.5) / 2**52

    def below(self, bound: int) -> int:
        return int(self.uniform() * bound)

    def chance(self, probability: float) -> bool:
        return probability > 0 and self.uniform() < probability
