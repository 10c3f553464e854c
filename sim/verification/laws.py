"""The laws that a sketch must keep on any keys, each tried without a network.

A check sets a sketch beside a twin whose history differs in one respect only, so that the law
which is named is the one at fault.
"""

import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from sim.algorithms import OutsideSketchError
from sim.verification.findings import LawViolation
from sim.verification.sketch_under_test import Keys, SketchUnderTest

_FEW = 300  # up to so many keys are also fed one by one
_PATIENCE = 3.0  # seconds


def check(law: str, subject: SketchUnderTest, keys: Keys) -> LawViolation | None:
    try:
        CHECKS[law](subject, keys)
    except OutsideSketchError as error:
        cause = error.__cause__
        return cause if isinstance(cause, LawViolation) else LawViolation(law, str(error))
    except LawViolation as broken:
        return LawViolation(law, broken.detail, broken.law)
    return None


def _same(subject: SketchUnderTest, sketch: Any, twin: Any, law: str, how: str) -> None:
    if subject.dump(sketch) != subject.dump(twin):
        raise LawViolation(law, f"the bytes differ {how}")
    one, other = subject.answer(sketch), subject.answer(twin)
    if repr(one) != repr(other):
        raise LawViolation("estimates", f"the same bytes give {one}, not {other}, {how}")


def _splits(keys: Keys) -> Iterator[tuple[Keys, Keys]]:
    """Even and uneven, so that a sketch of each form meets one of each form."""
    size = len(keys)
    for cut in sorted({size // 2, min(1, size), max(size - 1, 0)}):
        yield keys[:cut], keys[cut:]


def _thirds(keys: Keys) -> Iterator[tuple[Keys, Keys, Keys]]:
    """What a sketch has, what it is merged with, and what comes later."""
    size = len(keys)
    cuts = {(0, size // 2), (size // 3, 2 * size // 3), (1, size - 1), (size - 2, size - 1)}
    for first, second in sorted(cuts):
        if 0 <= first <= second:
            yield keys[:first], keys[first:second], keys[second:]


def _independence(subject: SketchUnderTest, keys: Keys) -> None:
    empty = subject.of()
    before = subject.dump(empty)
    first = subject.of(keys)
    if subject.dump(empty) != before or subject.dump(subject.of()) != before:
        raise LawViolation("independence", "counting in one sketch changed another, which is empty")
    _same(subject, first, subject.of(keys), "independence", "when the same calls are made again")
    # The checks below compare one sketch with several, which is fair only if looking is harmless.
    sketch = subject.of(keys)
    data, answer = subject.dump(sketch), subject.answer(sketch)
    if subject.dump(sketch) != data:
        raise LawViolation(
            "estimates", "the bytes differ after asking for them and for the estimate"
        )
    if repr(again := subject.answer(sketch)) != repr(answer):
        raise LawViolation(
            "estimates", f"a sketch gives {answer}, and {again} when it is asked again"
        )


def _order(subject: SketchUnderTest, keys: Keys) -> None:
    whole = subject.of(keys)
    others = {
        "when the keys are reversed": [keys[::-1]],
        "when the keys are sorted": [keys[np.argsort(keys.keys, kind="stable")]],
        "when the last key comes in a batch of its own": [keys[:-1], keys[-1:]],
        "when the keys come in three batches": [keys[start::3] for start in range(3)],
    }
    if len(keys) <= _FEW:
        others["when the keys come one by one"] = [keys[i : i + 1] for i in range(len(keys))]
    if subject.algorithm.idempotent:
        others["when the keys come again"] = [keys, keys]
        others["when each key stands twice in the batch"] = [keys[np.arange(2 * len(keys)) // 2]]
    for how, parts in others.items():
        _same(subject, subject.of(*parts), whole, "order", how)


def _estimates(subject: SketchUnderTest, keys: Keys) -> None:
    def nothing(sketch: Any) -> None:
        pass

    def history(parts: tuple[Keys, Keys, Keys], ask: Callable[[Any], object], steps: int) -> Any:
        sketch, other = subject.of(), subject.of(parts[1])
        ask(sketch)
        subject.update(sketch, parts[0])
        if steps > 1:
            ask(sketch)
            ask(other)
            sketch = subject.merge(sketch, other)
        if steps > 2:
            ask(sketch)
            subject.update(sketch, parts[2])
        return sketch

    merges = subject.algorithm.why_no_merge is None
    for parts in _thirds(keys):
        for steps in (2, 3) if merges else (1,):
            quiet = history(parts, nothing, steps)
            for what, ask in (("estimate", subject.answer), ("bytes", subject.dump)):
                how = f"after asking for the {what} along the way"
                _same(subject, history(parts, ask, steps), quiet, "estimates", how)


def _argument(subject: SketchUnderTest, keys: Keys) -> None:
    for own, given, later in _thirds(keys):
        other = subject.of(given)
        union = subject.merge(subject.of(own), other)
        untouched = subject.of(given)
        _same(subject, other, untouched, "argument", "in the argument, after the merge")
        union = subject.merge(subject.update(union, later[::2]), subject.of(later[1::2]))
        subject.dump(union)  # a lazy sketch does its work now
        _same(subject, other, untouched, "argument", "in the argument, once the union takes more")

        other = subject.of(given)
        union = subject.merge(subject.of(own), other)
        subject.dump(subject.update(other, later))
        twin = subject.merge(subject.of(own), subject.of(given))
        _same(subject, union, twin, "argument", "in the union, once the argument counts more")
        how = "in the argument, once it counts more"
        _same(subject, other, subject.of(given, later), "argument", how)


@contextmanager
def _time_limit(seconds: float) -> Iterator[None]:
    """Where the system has alarms, on the main thread, and unless the program has set one."""
    is_main = threading.current_thread() is threading.main_thread()
    if not (is_main and hasattr(signal, "setitimer")) or signal.getitimer(signal.ITIMER_REAL)[0]:
        yield
        return

    def give_up(*_: object) -> None:
        raise LawViolation("self-merge", "a.merge(a) does not return")

    handler = signal.signal(signal.SIGALRM, give_up)
    signal.setitimer(signal.ITIMER_REAL, seconds)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
        signal.signal(signal.SIGALRM, handler)


def _self_merge(subject: SketchUnderTest, keys: Keys) -> None:
    sketch, start = subject.of(keys), time.monotonic()
    twin = subject.merge(subject.of(keys), subject.of(keys))
    # It may wait for its own lock, or append to the list that it is reading.
    with _time_limit(_PATIENCE + 20 * (time.monotonic() - start)):
        sketch = subject.merge(sketch, sketch)
    _same(subject, sketch, twin, "self-merge", "from those of a merge with an equal sketch")
    if subject.algorithm.idempotent:
        _same(subject, sketch, subject.of(keys), "self-merge", "after a.merge(a)")


def _loading(subject: SketchUnderTest, keys: Keys) -> None:
    whole = subject.of(keys)
    _same(subject, subject.load(subject.dump(whole)), whole, "loading", "after loading")
    for first, rest in [(keys[:0], keys), *_splits(keys)]:
        data = subject.dump(subject.of(first))
        bystander = subject.load(data)
        counted = subject.update(subject.load(data), rest)
        _same(subject, counted, subject.of(first, rest), "loading", "once it counts more")
        if subject.dump(bystander) != data:
            raise LawViolation(
                "loading", "two sketches that were loaded from the same bytes share state"
            )
        if subject.algorithm.idempotent:
            again = subject.update(subject.load(data), first)
            _same(subject, again, subject.of(first, first), "loading", "once its keys come again")
        if subject.algorithm.why_no_merge is None:
            union = subject.merge(subject.load(data), subject.of(rest))
            twin = subject.merge(subject.of(first), subject.of(rest))
            _same(subject, union, twin, "loading", "once it merges another")
            union = subject.merge(subject.of(rest), subject.load(data))
            twin = subject.merge(subject.of(rest), subject.of(first))
            _same(subject, union, twin, "loading", "once it is merged into another")


def _union(subject: SketchUnderTest, keys: Keys) -> None:
    whole, size = subject.of(keys), len(keys)
    pairs = [(keys, keys[:0]), (keys[: size // 8], keys[size // 8 :]), *_splits(keys)]
    if subject.algorithm.idempotent:
        pairs.append((keys[: 2 * size // 3], keys[size // 3 :]))
    for pair in pairs:
        for own, given in (pair, pair[::-1]):
            union = subject.merge(subject.of(own), subject.of(given))
            how = f"when a sketch of {len(own):,} keys merges one of {len(given):,}"
            _same(subject, union, whole, "union", how)
    for own, given, later in _thirds(keys):
        union = subject.update(subject.merge(subject.of(own), subject.of(given)), later)
        _same(subject, union, whole, "union", "when a union goes on counting")


CHECKS: dict[str, Callable[[SketchUnderTest, Keys], None]] = {
    "independence": _independence,
    "order": _order,
    "argument": _argument,
    "union": _union,
    "self-merge": _self_merge,
    "estimates": _estimates,
    "loading": _loading,
}
NEED_MERGE = frozenset({"argument", "union", "self-merge"})
