"""Polynomials over GF(2^64) and GF(2^128).

An element is a polynomial in t over GF(2), stored as one or two words: bit i is the coefficient of
t^i. The moduli are t^64 + t^4 + t^3 + t + 1 and t^128 + t^7 + t^2 + t + 1.
"""

import numpy as np

from sketches.kernels.definitions.words import Buffer, Words, words

_TAILS = {64: np.uint64(0x1B), 128: np.uint64(0x87)}
_POINTS_AT_ONCE = 512


def _multiples(points: Words, bits: int) -> Words:
    """At [i, word, point], that word of point · t^i."""
    multiples = np.empty((bits, *points.shape), np.uint64)
    for multiple in multiples:
        multiple[:] = points
        carries = points >> np.uint64(63)
        points = points << np.uint64(1)
        points[1:] ^= carries[:-1]
        points[0] ^= carries[-1] * _TAILS[bits]
    return multiples


def _horner(coefficients: Words, points: Words, bits: int) -> Words:
    multiples = _multiples(points.T, bits)
    values = np.tile(coefficients[-1], (len(points), 1))
    for coefficient in coefficients[-2::-1]:
        # value · point is the sum of point · t^i over the bits i that are set in value.
        is_set = np.unpackbits(values.view(np.uint8).T, axis=0, bitorder="little")
        values[:] = np.bitwise_xor.reduce(multiples * is_set[:, np.newaxis]).T ^ coefficient
    return values


def evaluate_polynomial(coefficients: Buffer, points: Buffer, bits: int) -> bytearray:
    """The value at each point. Coefficients start from the constant one."""
    terms, elements = (words(buffer).reshape(-1, bits // 64) for buffer in (coefficients, points))
    return bytearray().join(
        _horner(terms, elements[start : start + _POINTS_AT_ONCE], bits).tobytes()
        for start in range(0, len(elements), _POINTS_AT_ONCE)
    )
