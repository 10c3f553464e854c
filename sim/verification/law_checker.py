"""Tries every law, on keys and at sizes where sketches tend to break, and shrinks what fails."""

import time
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from functools import cached_property, partial

import numpy as np

from sim.algorithms import NotPortable, OutsideSketchError
from sim.engines.workload import Progress
from sim.streams import ExactCounter, Stream, batches
from sim.verification import accuracy, laws, other_interpreter, sequences
from sim.verification.findings import Finding, LawViolation
from sim.verification.form_changes import FormSearch
from sim.verification.shrinking import MOST_LISTED, least, shrink
from sim.verification.sketch_under_test import Keys, SketchUnderTest, scattered
from sketches import InputError

# For each of `examples`. With the default of 100, sizes pass 2^16, where 16-bit lengths wrap.
_KEYS, _SECONDS = 700, 0.4
_MOST_KEYS = 2**21
_MOST_IN_A_SEQUENCE = 5_000
_SHRINKING_SECONDS, _LEAST_SECONDS = 20, 20
_EXTREME_SEEDS = (0, 2**32, 2**63, 2**64 - 1)
_EXTREMES = (0, -1, 1, 2**63 - 1, -(2**63), 2**32, 2**32 - 1, 2**31, -(2**31), 2**53 + 1, 2**53)


class LawChecker:
    def __init__(
        self, own: SketchUnderTest, stream: Stream, examples: int, progress: Progress
    ) -> None:
        """`own` has the scenario's seed."""
        self.streams = 0
        """How many streams of keys the laws were tried on."""
        self.largest = 0
        self.form_changes: set[int] = set()
        self.notes: list[str] = []
        self._own, self._stream, self._progress = own, stream, progress
        self._examples = examples
        self._most = min(max(_KEYS * examples, 64), _MOST_KEYS)
        self._seconds = max(_SECONDS * examples, _LEAST_SECONDS)
        self._full_at = _MOST_KEYS
        merges = own.algorithm.why_no_merge is None
        self._laws = [law for law in laws.CHECKS if merges or law not in laws.NEED_MERGE]
        self._cheap_laws = [law for law in self._laws if law not in laws.COSTLY]

    def search(self) -> Finding | None:
        stages = (
            self._search_sizes,
            self._search_costly_laws,
            self._search_interpreters,
            self._search_accuracy,
            self._search_extreme_seeds,
            self._search_bounds,
            self._search_sequences,
        )
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # they would be about our keys, and not the user's
            for stage in stages:
                if found := stage():
                    return found
            self._note_an_idle_seed()
        return None

    def replay(self, law: str) -> Finding | None:
        """One law, on the scenario's stream and seed as they are written."""
        keys, subject = self._start_of_stream(_MOST_KEYS), self._own
        self.streams, self.largest = 1, len(keys)
        if law == "interpreter":
            return self._compare_interpreters(subject, [keys], thorough=True)
        if law == "accuracy":
            violation = accuracy.miss(subject, keys)[1]
        elif law == "bounds":
            violation = accuracy.check_coverage(subject, keys.truth())
        else:
            violation = laws.check(law, subject, keys)
        return Finding(violation, keys, subject.algorithm.hash_seed) if violation else None

    def any_keys(self, size: int) -> Keys:
        """Random keys; or for an algorithm with a small universe, as much of that as there is."""
        scenario = self._own.scenario
        universe = (scenario.sketch.model_extra or {}).get("universe")
        if universe is None or self._own.sketch_class:
            return Keys(scattered(size, scenario.seed))
        return Keys(np.arange(min(size, int(universe)), dtype=np.int64))

    def _start_of_stream(self, most: int) -> Keys:
        batch = self._stream.take(np.arange(min(self._stream.length, most), dtype=np.int64))
        return Keys(batch.keys, batch.weights)

    @cached_property
    def _truth(self) -> int:
        counter = ExactCounter(self._stream)
        for batch in batches(self._stream):
            counter.add(batch)
        return counter.count()

    def _try(self, names: Iterable[str], subject: SketchUnderTest, keys: Keys) -> Finding | None:
        self.streams += 1
        self._progress("checking the laws", self.streams, None)
        for law in names:
            with _unless_refused():
                if violation := laws.check(law, subject, keys):
                    return _shrunk(violation, subject, keys)
        return None

    # The laws of one interpreter

    def _search_sizes(self) -> Finding | None:
        deadline = time.process_time() + self._seconds
        for subject, keys in self._trials():
            if found := self._try(self._cheap_laws, subject, keys):
                return found
            self.largest = max(self.largest, len(keys))
            if time.process_time() > deadline:
                self.notes.append(
                    f"the sketch is slow, so the laws were tried up to {self.largest:,} keys "
                    f"only; more examples allow more time"
                )
                break
        return None

    def _trials(self) -> Iterator[tuple[SketchUnderTest, Keys]]:
        subject, keys = self._own.varied(0), self.any_keys(self._most)
        own = self._start_of_stream(MOST_LISTED)
        for size in range(7):
            yield subject, keys[:size]
        yield subject, Keys(np.array(_EXTREMES, np.int64))
        yield subject, Keys(np.arange(50, dtype=np.int64))
        yield self._own, own[:30]
        forms, tried, power = FormSearch(subject, keys), set(range(7)), 8
        while power // 2 < len(keys):
            changes: set[int] = set()
            with suppress(OutsideSketchError):  # a law will come upon it, and say where
                changes = forms.changes(power // 2 - 1, min(power + 1, len(keys)))
            self.form_changes |= changes
            sizes = {power - 1, power, power + 1} if power < len(keys) else {len(keys)}
            for last in changes:
                sizes |= {last - 1, last, last + 1, last + 2, 2 * last, 2 * last + 2}
            for size in sorted(sizes - tried):
                if size <= len(keys):
                    yield subject, keys[:size]
            if subject.algorithm.deletions and power <= MOST_LISTED:
                yield subject, accuracy.with_deletions(keys[: power // 2])
            if power == 64:
                yield self._own, own
            tried |= sizes
            power *= 2

    def _search_costly_laws(self) -> Finding | None:
        subject, keys = self._own.varied(0), self.any_keys(min(self.largest, 3000))
        start = time.process_time()
        found = self._try(["seeds"], subject, keys)
        if found or "many-merges" not in self._laws:
            return found
        # That took about twenty calls, and the next law takes thousands.
        if 100 * (time.process_time() - start) > self._seconds:
            self.notes.append("the sketch is slow, so the law many-merges was not tried")
            return None
        return self._try(["many-merges"], subject, keys)

    def _search_extreme_seeds(self) -> Finding | None:
        for seed in _EXTREME_SEEDS:
            if found := self._try_seed(self._own.with_seed(seed)):
                cause = found.violation
                detail = f"{cause.detail}, with the seed {seed:,}"
                violation = LawViolation(cause.check, detail, "seeds", hangs=cause.hangs)
                return found._replace(violation=violation)
        return None

    def _try_seed(self, subject: SketchUnderTest) -> Finding | None:
        size = min(self.largest, self._full_at // 2, 400)
        found = self._try(["loading"], subject, self.any_keys(size))
        return found or self._least_miss(lambda _: subject, "random keys", size)

    def _search_sequences(self) -> Finding | None:
        subject = self._own.varied(0)
        keys = self.any_keys(min(self.largest, _MOST_IN_A_SEQUENCE))
        self._progress("sequences of calls", 0, None)
        try:
            with _unless_refused():
                changes, examples = sorted(self.form_changes), 2 * self._examples // 5
                seconds = self._seconds / 2
                if not sequences.search(subject, keys, changes, examples, seconds):
                    self.notes.append("the sketch is slow, so fewer sequences of calls were tried")
        except (LawViolation, OutsideSketchError) as error:
            violation = LawViolation.of("sequences", error)
            keys = keys[: sequences.keys_used(violation.calls)]
            return Finding(violation, keys, subject.algorithm.hash_seed)
        return None

    # The other laws

    def _search_interpreters(self) -> Finding | None:
        keys = self.any_keys(min(self.largest, 20_000))
        sizes = sorted({min(size, len(keys)) for size in (0, 1, 2, 3, 5, 10, 100, 1000, len(keys))})
        self._progress("another interpreter", 0, None)
        return self._compare_interpreters(self._own.varied(0), [keys[:n] for n in sizes], False)

    def _compare_interpreters(
        self, subject: SketchUnderTest, streams: list[Keys], thorough: bool
    ) -> Finding | None:
        seed = subject.algorithm.hash_seed
        try:
            found = other_interpreter.first_difference(subject, streams, thorough)
        except NotPortable as error:
            self.notes.append(f"no other interpreter was tried, as it cannot load it ({error})")
            return None
        except OutsideSketchError as error:
            return Finding(LawViolation.of("interpreter", error), streams[-1], seed)
        return Finding(*found, seed) if found else None

    def _search_accuracy(self) -> Finding | None:
        most = self.largest
        if most == self._most:  # and not less, for a slow sketch or a small universe
            most = min(max(most, self._truth, 4 * MOST_LISTED), 50 * most)
        sizes = [0, *(size for size in (2**power for power in range(2, 22)) if size < most), most]
        for size in sizes:
            self._progress("checking the estimates", size, most)
            for pattern in accuracy.patterns(self._own.algorithm):
                if found := self._least_miss(self._own.varied, pattern, size):
                    return None if self._is_full(found) else found
        return None

    def _is_full(self, found: Finding) -> bool:
        """A bitmap fills up, which is no fault beyond the count that the scenario asks of it."""
        size = found.keys.truth()
        if size <= max(self._truth, MOST_LISTED) or found.violation.hangs:
            return False
        subject, keys = self._own.varied(0), self.any_keys(16 * size)
        try:
            if subject.answer(subject.of(keys[: 8 * size])) != subject.answer(subject.of(keys)):
                return False
        except OutsideSketchError:
            return False
        self._full_at = size
        self.notes.append(f"the sketch is full at about {size:,} values, beyond the scenario's")
        return True

    def _least_miss(
        self, subjects: Callable[[int], SketchUnderTest], pattern: str, size: int
    ) -> Finding | None:
        misses = partial(accuracy.steady_miss, subjects, pattern)
        with _unless_refused():
            violation = misses(size)
            if violation and not violation.hangs:
                size = least(size, lambda fewer: bool(misses(fewer)))
                violation = misses(size)
            if violation:
                keys = accuracy.keys_of(pattern, size, 0)
                return Finding(violation, keys, subjects(0).algorithm.hash_seed)
        return None

    def _search_bounds(self) -> Finding | None:
        deadline = time.process_time() + self._seconds / 2
        most = min(self.largest, self._full_at // 2)
        for size in [
            *(size for size in (4**power for power in range(1, 11)) if 2 * size < most),
            most,
        ]:
            self._progress("checking the bounds", size, most)
            with _unless_refused():
                if violation := accuracy.check_coverage(self._own, size):
                    return Finding(violation, self.any_keys(size), self._own.algorithm.hash_seed)
            if size < most and time.process_time() > deadline:
                self.notes.append(
                    f"the sketch is slow, so its bounds were tried up to {size:,} keys"
                )
                break
        return None

    def _note_an_idle_seed(self) -> None:
        keys = self.any_keys(min(self.largest, 20_000))
        if len({subject.dump(subject.of(keys)) for subject in map(self._own.varied, (0, 1))}) == 1:
            self.notes.append(
                "the sketch ignores its seed. That is no fault, but keys on which it errs "
                "make it err every time"
            )


def _unless_refused() -> suppress:
    """Passes over keys that one of the library's algorithms refuses, as outside its universe."""
    return suppress(InputError)


def _shrunk(violation: LawViolation, subject: SketchUnderTest, keys: Keys) -> Finding:
    """The latest failure, which is the smallest. A sketch with randomness may not fail again."""
    law, latest = violation.check, Finding(violation, keys, subject.algorithm.hash_seed)
    deadline = time.monotonic() + _SHRINKING_SECONDS

    def fails(fewer: Keys) -> bool:
        nonlocal latest
        if latest.violation.hangs or time.monotonic() > deadline:
            return False
        if again := laws.check(law, subject, fewer):
            latest = Finding(again, fewer, subject.algorithm.hash_seed)
        return again is not None

    shrink(keys, fails)
    return latest
