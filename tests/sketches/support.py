"""Small parameters for every algorithm, and the oracles that several test files share."""

import zlib
from functools import cache

import numpy as np

import sketches

UNIVERSE = 4096
MASK = 2**64 - 1
FORMS = (*sketches.algorithms(), "knw+constant", "knw-l0+constant")
"""Every algorithm, and the options that give one another implementation."""


def parameters_of(form):
    """Parameters at which a few thousand values fill the sketch."""
    algorithm, _, time = form.partition("+")
    parameters = {"algorithm": algorithm, "epsilon": 0.3, "delta": 0.3}
    if "universe" in sketches.options(algorithm):
        parameters["universe"] = UNIVERSE
    return parameters | ({"time": time} if time else {})


@cache
def small_seed(form, seed=0):
    return sketches.init(seed=seed, **parameters_of(form))


def sketch_of(values, *seed, **parameters):
    sketch = sketches.new(*seed, **parameters)
    sketch.update(values)
    return sketch


def resealed(content):
    """Changed content with a right checksum, so that the checks behind it are reached."""
    return bytes(content) + zlib.crc32(content).to_bytes(4, "little")


def naive_mix(x):
    for shift in (32, 29, 32):
        x = (x ^ (x >> shift)) * 0xBEA225F9EB34556D % 2**64
    return x ^ (x >> 29)


def naive_salt(seed, domain):
    return naive_mix(naive_mix((seed + 0x9E3779B97F4A7C15) % 2**64) ^ domain)


def naive_bin_and_level(key, seed, bins):
    """As docs/format.md says, on a string of bits."""
    bits = f"{naive_mix(key % 2**64 ^ naive_salt(seed, 0)):064b}"
    beta = bins.bit_length() - 1
    return int(bits[:beta], 2), len(bits[beta:]) - len(bits[beta:].rstrip("0"))


def key_with_hash(wanted, seed=0):
    """Undo the mixer, to reach levels that only huge sets would."""

    def unshift(y, shift):
        return y ^ y >> shift ^ y >> 2 * shift

    x = unshift(wanted, 29)
    for shift in (32, 29, 32):
        x = unshift(x * pow(0xBEA225F9EB34556D, -1, 2**64) & MASK, shift)
    key = x ^ naive_salt(seed, 0)
    return key.view(np.int64) if isinstance(key, np.ndarray) else key - 2**64 * (key >> 63)
