"""`exact`: the set of keys itself, against which the others are judged."""

from typing import Self

import numpy as np

from sketches.core.key_set import KeySet
from sketches.core.sketch import Sketch
from sketches.core.traits import Traits
from sketches.encoding.fields import Reader
from sketches.encoding.sorted_keys import decode_keys, encode_keys


class Exact(Sketch):
    traits = Traits(
        summary="Every key, sorted and gap-coded: the baseline, whose size grows with the count",
        guarantee="exact, barring a collision of 64-bit keys; epsilon and delta are not used",
    )

    def _start(self) -> None:
        self._keys = KeySet()

    def _absorb(self, keys: memoryview) -> None:
        self._keys.add(np.array(keys, np.uint64))

    def _merge(self, other: Self) -> None:
        self._keys.add(other._keys.members())

    def _is_exact(self) -> bool:
        return True

    def _exact_keys(self) -> bytes:
        return self._keys.members().tobytes()

    def _estimate(self) -> float:
        return len(self._keys)

    def _encode(self) -> bytes:
        return encode_keys(self._keys.members())

    def _decode(self, payload: Reader) -> None:
        self._keys = KeySet(decode_keys(payload))
