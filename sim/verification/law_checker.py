"""Tries every law, on keys and at sizes where sketches tend to break, and shrinks what fails."""

import time
import warnings
from collections.abc import Iterator
from contextlib import suppress
from functools import partial

import numpy as np

from sim.algorithms import OutsideSketch, OutsideSketchError
from sim.engines.workload import Workload, choose_algorithm
from sim.randomness import derive_seed
from sim.verification import accuracy, laws, other_interpreter
from sim.verification.findings import Finding, LawViolation
from sim.verification.form_changes import FormSearch
from sim.verification.shrinking import MOST_LISTED, least, shrink
from sim.verification.sketch_under_test import Keys, SketchUnderTest, scattered
from sketches import InputError

# For each of `examples`. With the default of 100, sizes pass 2^16, where 16-bit lengths wrap.
_KEYS, _SECONDS = 700, 0.4
_MOST_KEYS = 2**21
_EXTREMES = (0, -1, 1, 2**63 - 1, -(2**63), 2**32, 2**32 - 1, 2**31, -(2**31), 2**53 + 1, 2**53)


class LawChecker:
    def __init__(self, base: Workload, sketch: type[OutsideSketch] | None, examples: int) -> None:
        self.streams = 0
        """How many streams of keys the laws were tried on."""
        self.largest = 0
        self.form_changes: set[int] = set()
        self.notes: list[str] = []
        self._base, self._sketch = base, sketch
        self._most = min(max(_KEYS * examples, 64), _MOST_KEYS)
        self._seconds = _SECONDS * examples
        self._own = SketchUnderTest(base.algorithm, base.stream.weighted)
        self._subjects: dict[int, SketchUnderTest] = {}
        merges = base.algorithm.why_no_merge is None
        self._laws = [law for law in laws.CHECKS if merges or law not in laws.NEED_MERGE]

    def search(self) -> Finding | None:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # they would be about our keys, and not the user's
            found = self._search_sizes() or self._search_interpreters() or self._search_accuracy()
            if found is None:
                self._note_an_idle_seed()
            return found

    def replay(self, law: str) -> Finding | None:
        """One law, on the scenario's stream and seed as they are written."""
        keys, subject = self._start_of_stream(_MOST_KEYS), self._own
        self.streams, self.largest = 1, len(keys)
        if law == "interpreter":
            return self._compare_interpreters(subject, [keys], thorough=True)
        broken = accuracy.miss(subject, keys)[1] if law == "accuracy" else None
        if law in laws.CHECKS:
            broken = laws.check(law, subject, keys)
        return Finding(broken, keys, subject.algorithm.hash_seed) if broken else None

    def _subject(self, number: int = 0) -> SketchUnderTest:
        """With a seed other than the scenario's, which is often 0 and so hides a lost seed."""
        if number not in self._subjects:
            seed = derive_seed(self._base.scenario.seed, "sketch", number) >> 1
            scenario = self._base.scenario.with_overrides({"sketch.seed": seed})
            algorithm = choose_algorithm(scenario, self._sketch)
            self._subjects[number] = SketchUnderTest(algorithm, self._own.weighted)
        return self._subjects[number]

    def _start_of_stream(self, most: int) -> Keys:
        stream = self._base.stream
        batch = stream.take(np.arange(min(stream.length, most), dtype=np.int64))
        return Keys(batch.keys, batch.weights)

    def _any_keys(self, size: int) -> Keys:
        """Random keys; or for an algorithm with a small universe, as much of that as there is."""
        universe = (self._base.scenario.sketch.model_extra or {}).get("universe")
        if universe is None or self._sketch:
            return Keys(scattered(size, self._base.scenario.seed))
        return Keys(np.arange(min(size, int(universe)), dtype=np.int64))

    # The laws of one interpreter

    def _search_sizes(self) -> Finding | None:
        deadline = time.process_time() + self._seconds
        for subject, keys in self._trials():
            self.streams += 1
            self._base.progress("checking the laws", self.streams, None)
            for law in self._laws:
                with _unless_refused():
                    if broken := laws.check(law, subject, keys):
                        return _shrunk(broken, subject, keys)
            self.largest = max(self.largest, len(keys))
            if time.process_time() > deadline:
                self.notes.append(
                    f"the sketch is slow, so the laws were tried up to {self.largest:,} keys "
                    f"only; more examples allow more time"
                )
                break
        return None

    def _trials(self) -> Iterator[tuple[SketchUnderTest, Keys]]:
        subject, keys = self._subject(), self._any_keys(self._most)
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
            if power == 64:
                yield self._own, own
            tried |= sizes
            power *= 2

    # The other laws

    def _search_interpreters(self) -> Finding | None:
        keys = self._any_keys(min(self.largest, 20_000))
        sizes = sorted({min(size, len(keys)) for size in (0, 1, 2, 3, 5, 10, 100, 1000, len(keys))})
        self._base.progress("another interpreter", 0, None)
        return self._compare_interpreters(self._subject(), [keys[:n] for n in sizes], False)

    def _compare_interpreters(
        self, subject: SketchUnderTest, streams: list[Keys], thorough: bool
    ) -> Finding | None:
        scenario, seed = self._base.scenario, subject.algorithm.hash_seed
        try:
            found = other_interpreter.first_difference(
                scenario, self._sketch, subject, streams, thorough
            )
        except other_interpreter.Unavailable as error:
            self.notes.append(f"no other interpreter was tried, as it cannot load it ({error})")
            return None
        except OutsideSketchError as error:
            return Finding(LawViolation("interpreter", str(error)), streams[-1], seed)
        return Finding(*found, seed) if found else None

    def _search_accuracy(self) -> Finding | None:
        most = self.largest
        if most == self._most:  # and not less, for a slow sketch or a small universe
            most = min(max(most, self._base.reference.truth, 4 * MOST_LISTED), 50 * most)
        sizes = [0, *(size for size in (2**power for power in range(2, 22)) if size < most), most]
        for size in sizes:
            self._base.progress("checking the estimates", size, most)
            for pattern in accuracy.PATTERNS:
                with _unless_refused():
                    if found := self._least_miss(pattern, size):
                        return None if self._is_full(len(found.keys)) else found
        return None

    def _is_full(self, size: int) -> bool:
        """A bitmap fills up, which is no fault beyond the count that the scenario asks of it."""
        if size <= max(self._base.reference.truth, MOST_LISTED):
            return False
        subject, keys = self._subject(), self._any_keys(16 * size)
        if subject.answer(subject.of(keys[: 8 * size])) != subject.answer(subject.of(keys)):
            return False
        self.notes.append(f"the sketch is full at about {size:,} values, beyond the scenario's")
        return True

    def _least_miss(self, pattern: str, size: int) -> Finding | None:
        misses = partial(accuracy.steady_miss, self._subject, pattern)
        if misses(size) and (broken := misses(size := least(size, lambda n: bool(misses(n))))):
            keys = Keys(accuracy.PATTERNS[pattern](size, 0))
            return Finding(broken, keys, self._subject().algorithm.hash_seed)
        return None

    def _note_an_idle_seed(self) -> None:
        keys = self._any_keys(min(self.largest, 20_000))
        if len({subject.dump(subject.of(keys)) for subject in map(self._subject, (0, 1))}) == 1:
            self.notes.append(
                "the sketch ignores its seed. That is no fault, but keys on which it errs "
                "make it err every time"
            )


def _unless_refused() -> suppress:
    """Passes over keys that one of the library's algorithms refuses, as outside its universe."""
    return suppress(InputError)


def _shrunk(broken: LawViolation, subject: SketchUnderTest, keys: Keys) -> Finding:
    """The latest failure, which is the smallest. A sketch with randomness may not fail again."""
    law, latest = broken.check, Finding(broken, keys, subject.algorithm.hash_seed)

    def fails(fewer: Keys) -> bool:
        nonlocal latest
        if broken := laws.check(law, subject, fewer):
            latest = Finding(broken, fewer, subject.algorithm.hash_seed)
        return broken is not None

    shrink(keys, fails)
    return latest
