"""The laws that a sketch must keep on any keys, each tried without a network.

A check sets a sketch beside a twin whose history differs in one respect only, so that the law
which is named is the one at fault.
"""

from collections.abc import Callable, Iterator
from functools import reduce
from typing import Any

import numpy as np

from sim.algorithms import OutsideSketchError
from sim.verification import merge_trees, sequences
from sim.verification.findings import LawViolation
from sim.verification.sketch_under_test import Keys, SketchUnderTest, require_same

_FEW = 300  # up to so many keys are also fed one by one
_MANY = 1_100  # merges: more than a byte counts, and than Python's limit on recursion
_WRAPS = (127, 128, 255, 256, 511, 512, 1023, 1024)


def check(law: str, subject: SketchUnderTest, keys: Keys) -> LawViolation | None:
    try:
        CHECKS[law](subject, keys)
    except (LawViolation, OutsideSketchError) as error:
        return LawViolation.of(law, error)
    return None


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
    require_same(
        subject, first, subject.of(keys), "independence", "when the same calls are made again"
    )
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
        require_same(subject, subject.of(*parts), whole, "order", how)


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
                require_same(subject, history(parts, ask, steps), quiet, "estimates", how)


def _argument(subject: SketchUnderTest, keys: Keys) -> None:
    for own, given, later in _thirds(keys):
        other = subject.of(given)
        union = subject.merge(subject.of(own), other)
        untouched = subject.of(given)
        require_same(subject, other, untouched, "argument", "in the argument, after the merge")
        union = subject.merge(subject.update(union, later[::2]), subject.of(later[1::2]))
        subject.dump(union)  # a lazy sketch does its work now
        require_same(
            subject, other, untouched, "argument", "in the argument, once the union takes more"
        )

        other = subject.of(given)
        union = subject.merge(subject.of(own), other)
        subject.dump(subject.update(other, later))
        twin = subject.merge(subject.of(own), subject.of(given))
        require_same(
            subject, union, twin, "argument", "in the union, once the argument counts more"
        )
        how = "in the argument, once it counts more"
        require_same(subject, other, subject.of(given, later), "argument", how)


def _self_merge(subject: SketchUnderTest, keys: Keys) -> None:
    sketch, twin = subject.of(keys), subject.merge(subject.of(keys), subject.of(keys))
    sketch = subject.merge(sketch, sketch)
    require_same(subject, sketch, twin, "self-merge", "from those of a merge with an equal sketch")
    if subject.algorithm.idempotent:
        require_same(subject, sketch, subject.of(keys), "self-merge", "after a.merge(a)")


def _loading(subject: SketchUnderTest, keys: Keys) -> None:
    whole = subject.of(keys)
    require_same(subject, subject.load(subject.dump(whole)), whole, "loading", "after loading")
    for first, rest in [(keys[:0], keys), *_splits(keys)]:
        data = subject.dump(subject.of(first))
        bystander = subject.load(data)
        counted = subject.update(subject.load(data), rest)
        require_same(subject, counted, subject.of(first, rest), "loading", "once it counts more")
        if subject.dump(bystander) != data:
            raise LawViolation(
                "loading", "two sketches that were loaded from the same bytes share state"
            )
        if subject.algorithm.idempotent:
            again = subject.update(subject.load(data), first)
            require_same(
                subject, again, subject.of(first, first), "loading", "once its keys come again"
            )
        if subject.algorithm.why_no_merge is None:
            union = subject.merge(subject.load(data), subject.of(rest))
            twin = subject.merge(subject.of(first), subject.of(rest))
            require_same(subject, union, twin, "loading", "once it merges another")
            union = subject.merge(subject.of(rest), subject.load(data))
            twin = subject.merge(subject.of(rest), subject.of(first))
            require_same(subject, union, twin, "loading", "once it is merged into another")


def _union(subject: SketchUnderTest, keys: Keys) -> None:
    whole, size = subject.of(keys), len(keys)
    pairs = [(keys, keys[:0]), (keys[: size // 8], keys[size // 8 :]), *_splits(keys)]
    if subject.algorithm.idempotent:
        pairs.append((keys[: 2 * size // 3], keys[size // 3 :]))
    for pair in pairs:
        for own, given in (pair, pair[::-1]):
            union = subject.merge(subject.of(own), subject.of(given))
            how = f"when a sketch of {len(own):,} keys merges one of {len(given):,}"
            require_same(subject, union, whole, "union", how)
    for own, given, later in _thirds(keys):
        union = subject.update(subject.merge(subject.of(own), subject.of(given)), later)
        require_same(subject, union, whole, "union", "when a union goes on counting")


def _associativity(subject: SketchUnderTest, keys: Keys) -> None:
    whole, of, merge = subject.of(keys), subject.of, subject.merge
    a, b, c, d = (keys[start::4] for start in range(4))
    # No union is asked for anything before it is merged, since that might tidy it up.
    unions: dict[str, Callable[[], Any]] = {
        "((a | b) | c) | d": lambda: merge(merge(merge(of(a), of(b)), of(c)), of(d)),
        "a | (b | (c | d))": lambda: merge(of(a), merge(of(b), merge(of(c), of(d)))),
        "(a | b) | (c | d)": lambda: merge(merge(of(a), of(b)), merge(of(c), of(d))),
        "empty | (empty | a)": lambda: merge(of(), merge(of(), of(keys))),
    }
    for written, union in unions.items():
        require_same(subject, union(), whole, "associativity", f"for {written}")


def _input(subject: SketchUnderTest, keys: Keys) -> None:
    if len(keys):
        how = "when the caller overwrites its array after update"
        require_same(
            subject,
            subject.update_and_overwrite(subject.of(), keys),
            subject.of(keys),
            "input",
            how,
        )
        sketch = subject.update_and_overwrite(subject.of(keys[:-1]), keys[-1:])
        require_same(subject, sketch, subject.of(keys), "input", how)


def _empty(subject: SketchUnderTest, keys: Keys) -> None:
    nothing, sketch = subject.batch(keys[:0]), subject.of()
    subject.algorithm.update(sketch, nothing)
    subject.algorithm.update(subject.update(sketch, keys), nothing)
    require_same(
        subject, sketch, subject.of(keys), "empty", "with an empty batch before and after the keys"
    )


def _many_merges(subject: SketchUnderTest, keys: Keys) -> None:
    whole, parts = subject.of(keys), [keys[start::_MANY] for start in range(_MANY)]
    how = f"after {_MANY} merges"
    star = reduce(subject.merge, map(subject.of, parts), subject.of())
    require_same(subject, star, whole, "many-merges", f"{how} into one sketch")
    chain = subject.of()
    for part in parts:
        chain = subject.merge(subject.of(part), chain)
    require_same(
        subject, chain, whole, "many-merges", f"{how}, each of the union so far into a new sketch"
    )
    if subject.algorithm.idempotent:
        union = subject.of(keys)
        # A counter that wraps round may be wrong at one count only.
        for merges in range(1, _MANY + 1):
            union = subject.merge(union, whole)
            if merges in _WRAPS or merges == _MANY:
                how = f"after {merges} merges of the same sketch"
                require_same(subject, union, whole, "many-merges", how)


def _seeds(subject: SketchUnderTest, keys: Keys) -> None:
    first, rest = keys[: len(keys) // 2], keys[len(keys) // 2 :]
    pair = (subject, subject.neighbour)
    alone = [(each.dump(sketch := each.of(first, rest)), each.answer(sketch)) for each in pair]
    sketches = [each.of() for each in pair]
    for part in (first, rest):
        for each, sketch in zip(pair, sketches, strict=True):
            each.update(sketch, part)
    loaded = [each.load(each.dump(each.of(first))) for each in pair]
    for each, sketch in zip(pair, loaded, strict=True):
        each.update(sketch, rest)
    for together in (sketches, loaded):
        for each, sketch, expected in zip(pair, together, alone, strict=True):
            if repr((each.dump(sketch), each.answer(sketch))) != repr(expected):
                detail = "a sketch counts differently while one of another seed is in use"
                raise LawViolation("seeds", detail)


def _sequences(subject: SketchUnderTest, keys: Keys) -> None:
    if subject.scenario.calls:
        sequences.replay(subject, keys, subject.scenario.calls)
    else:
        sequences.search(subject, keys)


CHECKS: dict[str, Callable[[SketchUnderTest, Keys], None]] = {
    "independence": _independence,
    "order": _order,
    "argument": _argument,
    "union": _union,
    "self-merge": _self_merge,
    "estimates": _estimates,
    "loading": _loading,
    "associativity": _associativity,
    "input": _input,
    "empty": _empty,
    "many-merges": _many_merges,
    "seeds": _seeds,
    "sequences": _sequences,
    "merge-trees": merge_trees.check,
}
NEED_MERGE = frozenset({"argument", "union", "self-merge", "associativity", "many-merges"})
COSTLY = frozenset({"many-merges", "seeds", "sequences", "merge-trees"})
"""These are tried on a few streams, and the others on every stream."""
