"""The paper's figures written naively, for the tests of this folder."""

import math
from statistics import median

import numpy as np

import sketches


def instances_of(seed):
    """Fresh instances with the hash functions of this seed."""
    return list(sketches.new(seed)._instances.values())


def levels_and_bins(hashes, keys):
    keys = keys.view(np.uint64)
    bins = hashes.bin(hashes.fingerprint(keys))
    return list(zip(hashes.level(keys).tolist(), bins.tolist(), strict=True))


def hidden_from_rough_estimator(instance, keys):
    """Those of the keys that leave the rough estimate where it starts."""
    voters, unsigned = instance.rough.voters, keys.view(np.uint64)
    return keys[np.all([v._hashes.level(unsigned) <= v._first_level for v in voters], axis=0)]


def balls(hit, bins):
    return math.log(1 - hit / bins) / math.log(1 - 1 / bins)


def figure_2(instance, keys):
    """RoughEstimator's output after each key."""
    outputs = []
    for voter in instance.rough.voters:
        size = len(voter._counters)
        counters, output, own = [-1] * size, -1, []
        for level, index in levels_and_bins(voter._hashes, keys):
            if level > counters[index]:
                counters[index] = level
                for r in range(max(counters) + 1):
                    if sum(c >= r for c in counters) >= 0.99 * (1 - math.exp(-1 / 3)) * size:
                        output = 2**r * size
            own.append(output)
        outputs.append(own)
    return [median(three) for three in zip(*outputs, strict=True)]


def figure_3(instance, keys, bins, divisor):
    """The base and the counters after each key, with the copying of §3.4.

    The paper's b is log R − log(K/divisor) with a divisor of 32.
    """
    b, counters = 0, [-1] * bins
    b_new, secondary = None, []
    hashed = levels_and_bins(instance.hashes, keys)
    for (level, bit), rough in zip(hashed, figure_2(instance, keys), strict=True):
        j = bit % bins
        counters[j] = max(counters[j], level - b)
        if b_new is not None:
            if j < len(secondary):
                secondary[j] = max(secondary[j], level - b_new)
            secondary += [max(-1, c + b - b_new) for c in counters[len(secondary) :][:768]]
            if len(secondary) == bins:
                b, counters, b_new, secondary = b_new, secondary, None, []
        if b_new is None and rough > 0 and math.log2(rough * divisor / bins) > b:
            b_new = int(math.log2(rough * divisor / bins))
        yield b, counters
