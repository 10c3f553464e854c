"""Small sketches as people write them: sound ones, and others with one realistic fault each."""

import functools
import math
import os
import struct
import threading

import numpy as np

FAULTY = {}
"""Each class, and the law that it breaks."""


def breaks(law):
    def register(sketch):
        FAULTY[sketch] = law
        return sketch

    return register


def mix(keys, seed):
    z = keys.view(np.uint64) + np.uint64((seed * 2 + 1) * 0x9E3779B97F4A7C15 % 2**64)
    for shift, multiplier in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
        z = (z ^ z >> np.uint64(shift)) * np.uint64(multiplier)
    return z ^ z >> np.uint64(31)


class Smallest:
    kept = 64

    def __init__(self, seed):
        self.seed, self.hashes = seed, np.empty(0, np.uint64)

    def hash(self, keys):
        return mix(keys, self.seed)

    def update(self, keys):
        self.keep(self.hash(keys))

    def keep(self, hashes):
        self.hashes = np.union1d(self.hashes, hashes)[: self.kept]

    def merge(self, other):
        self.keep(other.hashes)

    def to_bytes(self):
        return struct.pack("<Q", self.seed) + self.hashes.tobytes()

    @classmethod
    def from_bytes(cls, data):
        sketch = cls(struct.unpack_from("<Q", data)[0])
        sketch.hashes = np.frombuffer(data, np.uint64, offset=8)
        return sketch

    def estimate(self):
        full = len(self.hashes) == self.kept
        return (self.kept - 1) * 2**64 / int(self.hashes[-1]) if full else len(self.hashes)


class Registers:
    """HyperLogLog."""

    bins = 256

    def __init__(self, seed):
        self.seed, self.ranks = seed, np.zeros(self.bins, np.uint8)

    def update(self, keys):
        self.mark(mix(keys, self.seed))

    def mark(self, hashes):
        ranks = 41 - np.frexp((hashes >> np.uint64(24)).astype(float))[1]
        np.maximum.at(self.ranks, (hashes % np.uint64(self.bins)).astype(int), ranks.astype("u1"))

    def merge(self, other):
        np.maximum(self.ranks, other.ranks, out=self.ranks)

    def to_bytes(self):
        return struct.pack("<Q", self.seed) + self.ranks.tobytes()

    @classmethod
    def from_bytes(cls, data):
        sketch = cls(struct.unpack_from("<Q", data)[0])
        sketch.ranks = np.frombuffer(data, np.uint8, offset=8).copy()
        return sketch

    def raw(self):
        return 0.7213 / (1 + 1.079 / self.bins) * self.bins**2 / float((0.5**self.ranks).sum())

    def estimate(self):
        raw, empty = self.raw(), int((self.ranks == 0).sum())
        return self.bins * math.log(self.bins / empty) if raw < 2.5 * self.bins and empty else raw


class TwoForms(Registers):
    """A set of hashes up to a limit that is no power of two, and registers beyond it."""

    limit = 345

    def __init__(self, seed):
        super().__init__(seed)
        self.few = set()

    def update(self, keys):
        self.take(mix(keys, self.seed).tolist())

    def take(self, hashes):
        if self.few is None:
            self.mark(np.array(list(hashes), np.uint64))
        else:
            self.few.update(hashes)
            if len(self.few) > self.limit:
                self.promote()

    def promote(self):
        few, self.few = self.few, None
        self.take(few or ())

    def merge(self, other):
        if other.few is None:
            self.promote()
            super().merge(other)
        else:
            self.take(other.few)

    def to_bytes(self):
        if self.few is None:
            return b"D" + super().to_bytes()
        return b"S" + np.array([self.seed, *sorted(self.few)], np.uint64).tobytes()

    @classmethod
    def from_bytes(cls, data):
        if data[:1] == b"D":
            sketch = super().from_bytes(data[1:])
            sketch.few = None
        else:
            seed, *few = np.frombuffer(data[1:], np.uint64).tolist()
            sketch = cls(seed)
            sketch.few = set(few)
        return sketch

    def estimate(self):
        return super().estimate() if self.few is None else len(self.few)


class Functional(Smallest):
    def merge(self, other):
        union = type(self)(self.seed)
        union.keep(np.concatenate([self.hashes, other.hashes]))
        return union


class Crude(Registers):
    bins = 16


class Unseeded(Smallest):
    def __init__(self, seed):
        super().__init__(0)


class Cached(Smallest):
    cache = None

    def keep(self, hashes):
        super().keep(hashes)
        self.cache = None

    def estimate(self):
        if self.cache is None:
            self.cache = super().estimate()
        return self.cache


class Counters:
    """Linear counting with counters, which add up."""

    idempotent = False

    def __init__(self, seed):
        self.seed, self.counts = seed, np.zeros(4096, np.int64)

    def update(self, keys):
        np.add.at(self.counts, (mix(keys, self.seed) % np.uint64(4096)).astype(int), 1)

    def merge(self, other):
        self.counts += other.counts

    def to_bytes(self):
        return struct.pack("<Q", self.seed) + self.counts.tobytes()

    @classmethod
    def from_bytes(cls, data):
        sketch = cls(struct.unpack_from("<Q", data)[0])
        sketch.counts += np.frombuffer(data, np.int64, offset=8)
        return sketch

    def estimate(self):
        return 4096 * math.log(4096 / max(int((self.counts == 0).sum()), 1))


class HighButSaysSo(Smallest):
    tolerance = 1.5

    def estimate(self):
        return 2 * super().estimate()


class MergesIntoTheBase(Smallest):
    def merge(self, other):
        union = MergesIntoTheBase(self.seed)
        union.keep(np.concatenate([self.hashes, other.hashes]))
        return union


class InheritsThatMerge(MergesIntoTheBase):
    """Its unions are of the base class, which has no bounds. These are two deviations wide."""

    def bounds(self):
        return self.estimate() * 0.75, self.estimate() * 1.3


class NarrowButSaysSo(Smallest):
    confidence = 0.5

    def bounds(self):
        return self.estimate() * 0.9, self.estimate() * 1.1


class Signed(Counters):
    deletions = True

    def update(self, keys, weights):
        np.add.at(self.counts, (mix(keys, self.seed) % np.uint64(4096)).astype(int), weights)


SOUND = [
    InheritsThatMerge,
    NarrowButSaysSo,
    Signed,
    Smallest,
    Registers,
    TwoForms,
    Functional,
    Crude,
    Unseeded,
    Cached,
    Counters,
    HighButSaysSo,
]


@breaks("independence")
class SharesRegisters(Registers):
    def __init__(self, seed, ranks=np.zeros(256, np.uint8)):  # noqa: B008
        self.seed, self.ranks = seed, ranks


@breaks("order")
class LastWriteWins(Registers):
    def mark(self, hashes):
        bins = (hashes % np.uint64(self.bins)).astype(int)
        ranks = 41 - np.frexp((hashes >> np.uint64(24)).astype(float))[1]
        self.ranks[bins] = np.maximum(self.ranks[bins], ranks)


@breaks("order")
class CutsBeforeItDeduplicates(Smallest):
    def update(self, keys):
        self.keep(np.sort(self.hash(keys))[: self.kept])


@breaks("estimates")
class StaleAfterMerge(Cached):
    def merge(self, other):
        Smallest.keep(self, other.hashes)


@breaks("estimates")
class StaleBounds(Smallest):
    def bounds(self):
        return self.__dict__.setdefault("known", (self.estimate() / 2, self.estimate() * 2))


@breaks("estimates")
class CountsAsItGoes(Smallest):
    """A martingale estimator, whose sum is not in the bytes."""

    kept = 8
    running = 0.0

    def update(self, keys):
        for hashed in self.hash(keys):
            full = len(self.hashes) == self.kept
            if hashed not in self.hashes and not (full and hashed > self.hashes[-1]):
                self.running += 2**64 / int(self.hashes[-1]) if full else 1
                self.keep([hashed])

    def estimate(self):
        return self.running if len(self.hashes) == self.kept else len(self.hashes)


@breaks("estimates")
class PromotesToEstimate(TwoForms):
    def estimate(self):
        if self.few is not None and len(self.few) > 100:
            self.promote()
        return super().estimate()


@breaks("argument")
class AdoptsTheArgument(Registers):
    def merge(self, other):
        if self.ranks.any():
            super().merge(other)
        else:
            self.ranks = other.ranks


@breaks("argument")
class PromotesTheArgument(TwoForms):
    def merge(self, other):
        if self.few is None:
            other.promote()
        super().merge(other)


@breaks("argument")
class MergesIntoTheLarger(Smallest):
    def merge(self, other):
        small, large = sorted([other, self], key=lambda sketch: len(sketch.hashes))
        large.keep(small.hashes)
        return large


@breaks("self-merge")
class MovesItsOwnAside(Registers):
    def merge(self, other):
        mine, self.ranks = self.ranks, None
        self.ranks = np.maximum(mine, other.ranks)


@breaks("hang")
class LocksBoth(Smallest):
    def __init__(self, seed):
        super().__init__(seed)
        self.lock = threading.Lock()

    def merge(self, other):
        with self.lock, other.lock:
            super().merge(other)


@breaks("loading")
class ForgetsItsSeed(Smallest):
    def to_bytes(self):
        return bytes(8) + self.hashes.tobytes()


@breaks("loading")
class SavesHalfItsSeed(Smallest):
    def to_bytes(self):
        return struct.pack("<Q", self.seed % 2**32) + self.hashes.tobytes()


@breaks("loading")
class LoadsReadOnly(Registers):
    @classmethod
    def from_bytes(cls, data):
        sketch = super().from_bytes(data)
        sketch.ranks = np.frombuffer(data, np.uint8, offset=8)
        return sketch


@breaks("loading")
class RemembersWhatItLoaded(Smallest):
    @classmethod
    @functools.cache
    def from_bytes(cls, data):
        return super().from_bytes(data)


@breaks("loading")
class LoadsAFullListAsRegisters(TwoForms):
    @classmethod
    def from_bytes(cls, data):
        sketch = super().from_bytes(data)
        if sketch.few is not None and len(sketch.few) >= cls.limit:
            sketch.promote()
        return sketch


@breaks("loading")
class LosesAFullPage(Smallest):
    kept = 5000

    @classmethod
    def from_bytes(cls, data):
        return super().from_bytes(data[:-8] if len(data) == 8 + 8 * 1024 else data)


@breaks("union")
class PromotesEarlyInMerge(TwoForms):
    def merge(self, other):
        super().merge(other)
        if self.few is not None and len(self.few) >= self.limit:
            self.promote()


@breaks("self-merge")
class PromotesOnTheSumOfSizes(TwoForms):
    def merge(self, other):
        if self.few and other.few and len(self.few) + len(other.few) > self.limit:
            self.promote()
        super().merge(other)


@breaks("interpreter")
class SaltsWithHash(Smallest):
    def hash(self, keys):
        return mix(keys, hash(f"salt {self.seed}") % 2**64)


@breaks("interpreter")
class SaltsAtImport(Smallest):
    salt = int.from_bytes(os.urandom(8))

    def hash(self, keys):
        return mix(keys, self.seed ^ self.salt)


@breaks("accuracy")
class HashesLowBits(Smallest):
    def hash(self, keys):
        return super().hash(keys & 0xFFFFFFFF)


@breaks("accuracy")
class DropsTheTopByte(Smallest):
    def hash(self, keys):
        return super().hash(keys << 8)


@breaks("accuracy")
class GoesThroughFloats(Smallest):
    def hash(self, keys):
        return super().hash(keys.astype(float).view(np.int64))


@breaks("accuracy")
class DropsTheSign(Smallest):
    def hash(self, keys):
        return super().hash(np.abs(keys))


@breaks("accuracy")
class RanksFromZero(Registers):
    def raw(self):
        return super().raw() / 2


@breaks("accuracy")
class NoSmallRange(Registers):
    def estimate(self):
        return self.raw()


@breaks("accuracy")
class SwapsItsBounds(Smallest):
    def bounds(self):
        return self.estimate() * 2, self.estimate() / 2


@breaks("accuracy")
class PromisesTooMuch(Registers):
    bins = 4096
    tolerance = 0.02

    def estimate(self):
        return 1.1 * super().estimate()


@breaks("accuracy")
class AddsDeletions(Signed):
    def update(self, keys, weights):
        super().update(keys, np.abs(weights))


class Lazy(Smallest):
    """Sound: a merge only notes the other's hashes, which are taken in when they are needed."""

    pending = ()

    def merge(self, other):
        self.pending = (*self.pending, other.hashes, *other.pending)

    def settle(self):
        self.keep(np.concatenate([self.hashes, *self.pending]))
        self.pending = ()

    def to_bytes(self):
        self.settle()
        return super().to_bytes()

    def estimate(self):
        self.settle()
        return super().estimate()


SOUND.append(Lazy)


@breaks("associativity")
class ForgetsWhatItsArgumentMerged(Lazy):
    def merge(self, other):
        self.pending = (*self.pending, other.hashes)


@breaks("many-merges")
class KeepsFewPending(Lazy):
    def merge(self, other):
        super().merge(other)
        self.pending = self.pending[-200:]


@breaks("input")
class BuffersTheCallersArray(Lazy):
    batches = ()

    def update(self, keys):
        self.batches = (*self.batches, keys)

    def merge(self, other):
        other.settle()
        super().merge(other)

    def settle(self):
        self.pending, self.batches = (*self.pending, *map(self.hash, self.batches)), ()
        super().settle()


@breaks("empty")
class LooksAtTheSmallestFirst(Smallest):
    def update(self, keys):
        hashes = self.hash(keys)
        if hashes.min() < (self.hashes[-1] if len(self.hashes) == self.kept else np.inf):
            self.keep(hashes)


@breaks("seeds")
class KeepsItsSeedInTheClass(Smallest):
    def __init__(self, seed):
        super().__init__(seed)
        type(self).salt = seed

    def hash(self, keys):
        return mix(keys, self.salt)


@breaks("interpreter")
class MakesItsTableOnce(Smallest):
    salt = None

    def hash(self, keys):
        if type(self).salt is None:
            type(self).salt = self.seed
        return mix(keys, self.salt)


@breaks("seeds")
class PacksASignedSeed(Smallest):
    def to_bytes(self):
        return struct.pack("<q", self.seed) + self.hashes.tobytes()


@breaks("seeds")
class MultipliesByItsSeedPlusOne(Smallest):
    def hash(self, keys):
        factor = np.uint64((self.seed + 1) % 2**64)
        return mix((keys.view(np.uint64) * factor).view(np.int64), 0)


@breaks("bounds")
class BoundsOfOneDeviation(Smallest):
    def bounds(self):
        return self.estimate() * 0.9, self.estimate() * 1.1


@breaks("bounds")
class BoundsWithoutTheSmallRange(Registers):
    def bounds(self):
        return self.raw() * 0.7, self.raw() * 1.3


@breaks("hang")
class ProbesAFullTable(Smallest):
    def update(self, keys):
        while len(self.hashes) == self.kept:
            pass
        super().update(keys)


class SkipsAfterLoadAndMerge(Cached):
    """Its cache goes stale only if it was loaded, then merged, then asked, then updated."""

    loaded = frozen = False

    @classmethod
    def from_bytes(cls, data):
        sketch = super().from_bytes(data)
        sketch.loaded = True
        return sketch

    def merge(self, other):
        super().merge(other)
        self.frozen = self.loaded

    def update(self, keys):
        cache = self.cache
        super().update(keys)
        self.cache = cache if self.frozen else None


class DropsAUnionOfUnions(Smallest):
    """Wrong only when both sides are unions of exactly three sketches."""

    parts = 1

    def merge(self, other):
        if (self.parts, other.parts) != (3, 3):
            super().merge(other)
        self.parts += other.parts
