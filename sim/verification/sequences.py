"""Sequences of calls from a Hypothesis state machine, checked against a model of the keys.

A call is a line of text, so that a counterexample can list its calls and replay them exactly. The
sketches `a`, `b` and `c` share a seed, and `x` has another. All of them start empty.
"""

import math
import time
from collections.abc import Sequence
from random import Random

import hypothesis
import numpy as np
from hypothesis import stateful
from hypothesis import strategies as st

from sim.algorithms import OutsideSketchError
from sim.verification.findings import LawViolation
from sim.verification.settings import quiet_settings
from sim.verification.sketch_under_test import Keys, SketchUnderTest, require_same

_MERGEABLE, _ALL = "abc", "abcx"
_METHODS = ("update", "merge", "load", "check", "estimate", "dump")
_WEIGHTS = (4, 3, 2, 2, 1, 1)
_STEPS, _FURTHER_CALLS = 16, 7
_MOST_COPIES = 16  # of a key in a sketch that is not idempotent, where merging doubles them
_SHRINKING_SECONDS = 5


class CallSequence:
    """Some sketches, and for each how often it has been given each key of a stream."""

    def __init__(self, subject: SketchUnderTest, keys: Keys) -> None:
        self.calls: list[str] = []
        self._keys = keys
        self._subjects = dict.fromkeys(_MERGEABLE, subject) | {"x": subject.neighbour}
        self._sketches = {name: self._subjects[name].of() for name in _ALL}
        self._counts = {name: np.zeros(len(keys), np.int64) for name in _ALL}

    def can_merge(self, name: str, other: str) -> bool:
        algorithm = self._subjects[name].algorithm
        copies = (self._counts[name] + self._counts[other]).max(initial=0)
        return algorithm.why_no_merge is None and (algorithm.idempotent or copies <= _MOST_COPIES)

    def make(self, call: str) -> None:
        self.calls.append(call)
        try:
            self._make(*call.split())
        except (LawViolation, OutsideSketchError) as error:
            cause = LawViolation.of("sequences", error)
            detail = f"{cause.detail}, in the last of these calls: {'; '.join(self.calls)}"
            raise LawViolation(
                "sequences", detail, cause.law, calls=self.calls, hangs=cause.hangs
            ) from error

    def _make(self, method: str, name: str, *arguments: str) -> None:
        subject, sketches, counts = self._subjects[name], self._sketches, self._counts
        if method == "new":
            sketches[name], counts[name] = subject.of(), np.zeros_like(counts[name])
        elif method == "update":
            places = slice(*map(int, arguments))
            subject.update_and_overwrite(sketches[name], self._keys[places])
            counts[name][places] += 1
        elif method == "merge":
            sketches[name] = subject.merge(sketches[name], sketches[arguments[0]])
            counts[name] = counts[name] + counts[arguments[0]]
        elif method == "load":
            sketches[name] = subject.load(subject.dump(sketches[arguments[0]]))
            counts[name] = counts[arguments[0]].copy()
        elif method == "estimate":
            subject.answer(sketches[name])
        elif method == "dump":
            subject.dump(sketches[name])
        else:
            model = subject.of(self._keys[np.repeat(np.arange(len(self._keys)), counts[name])])
            require_same(subject, sketches[name], model, "sequences", "from those of one pass")
        if subject.algorithm.idempotent:  # the model is then a set
            counts[name] = np.minimum(counts[name], 1)


def replay(subject: SketchUnderTest, keys: Keys, calls: Sequence[str]) -> None:
    sequence = CallSequence(subject, keys)
    for call in calls:
        sequence.make(call)


def keys_used(calls: Sequence[str]) -> int:
    return max((int(call.split()[-1]) for call in calls if call.startswith("update")), default=0)


def search(
    subject: SketchUnderTest,
    keys: Keys,
    form_changes: Sequence[int] = (),
    examples: int = 50,
    seconds: float = math.inf,
) -> bool:
    """Raises a violation with its needless calls removed. False if the time ran out first."""
    deadline = time.process_time() + seconds
    sizes = {0, 1, 2, 3, 10, 50, 200, len(keys) // 2, len(keys)}
    for last in form_changes:
        sizes |= {last // 2 + 1, last - 1, last, last + 1}
    batches = [
        f"{start} {start + size}"
        for size in sorted(sizes)
        for start in sorted({0, 1, size, len(keys) - size})
        if 0 <= start <= start + size <= len(keys)
    ]
    random = Random(subject.algorithm.hash_seed)

    class Machine(stateful.RuleBasedStateMachine):
        def __init__(self) -> None:
            super().__init__()
            self.sequence = CallSequence(subject, keys)
            self.has_failed = False

        def make(self, method: str, name: str) -> None:
            if time.process_time() > deadline:
                return
            other = "x" if name == "x" else random.choice(_MERGEABLE)
            if method == "merge" and not self.sequence.can_merge(name, other):
                return
            arguments = {"update": random.choice(batches), "merge": other, "load": other}
            try:
                self.sequence.make(f"{method} {name} {arguments.get(method, '')}".rstrip())
            except LawViolation as violation:
                self.has_failed = True
                raise _Found(violation) from None

        # A step of Hypothesis costs more than a call, and most bugs need several calls on the same
        # sketch. No invariant checks each step, since asking for the bytes may hide a lazy bug.
        @stateful.rule(name=st.sampled_from(_ALL), method=st.sampled_from(_METHODS))
        def use(self, name: str, method: str) -> None:
            for each in (method, *random.choices(_METHODS, _WEIGHTS, k=_FURTHER_CALLS)):
                self.make(each, name)

        @stateful.rule(name=st.sampled_from(_ALL))
        def start_again(self, name: str) -> None:
            self.make("check", name)
            self.make("new", name)

        def teardown(self) -> None:
            for name in () if self.has_failed else _ALL:
                self.make("check", name)

    settings = quiet_settings(examples, stateful_step_count=_STEPS)
    try:
        stateful.run_state_machine_as_test(
            hypothesis.seed(subject.algorithm.hash_seed)(Machine), settings=settings
        )
    except _Found as found:
        raise _without_needless_calls(subject, keys, found.violation) from None
    return time.process_time() <= deadline


class _Found(BaseException):
    """Ends Hypothesis's search at once. Its shrinking would repeat a hang hundreds of times."""

    def __init__(self, violation: LawViolation) -> None:
        self.violation = violation


def _without_needless_calls(
    subject: SketchUnderTest, keys: Keys, violation: LawViolation
) -> LawViolation:
    """Any call may be left out, since every sketch exists from the start."""
    deadline = time.monotonic() + _SHRINKING_SECONDS
    place = 0
    while place < len(violation.calls) and time.monotonic() < deadline:
        try:
            replay(subject, keys, [*violation.calls[:place], *violation.calls[place + 1 :]])
        except LawViolation as shorter:
            violation = shorter
        else:
            place += 1
    return violation
