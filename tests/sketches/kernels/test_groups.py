"""The kernels of groups against their definitions."""

import random
from array import array
from collections import Counter

import numpy as np
import pytest

from sketches import kernels
from sketches.kernels.definitions import likelihood, listing, store, tables
from sketches.values.labels import Labels, decode_label

native = kernels.native


@pytest.mark.parametrize("distinct", [1, 300, 40_000])
@pytest.mark.parametrize("step", [1, 97, -1, 2**40])
def test_numbering(distinct, step):
    batches = np.random.default_rng(0).integers(0, distinct, (3, 20_000)) * step

    def run(numbering):
        found = [numbering.find(0), *(numbering.enter(batch.data) for batch in batches[:2])]
        numbering.keep(len(numbering) // 2)
        found += [numbering.enter(batches[2].data), len(numbering), numbering.find(1)]
        return found, numbering.find(0), numbering.words(array("I", range(len(numbering))))

    assert run(native.Numbering()) == run(listing.Numbering())


def test_numbering_at_the_edge_of_the_small_words():
    words = array("Q", [2**bits + step for bits in range(1, 22) for step in (-1, 0)] * 9)

    def run(numbering):
        found = [numbering.enter(words[n : n + 1]) for n in range(len(words))]
        numbering.keep(3)
        return found, numbering.enter(words[::-1])

    assert run(native.Numbering()) == run(listing.Numbering())


@pytest.mark.parametrize(("count", "longest"), [(0, 1), (20, 30), (3000, 9), (3000, 40)])
def test_ordering_and_picking(count, longest):
    chance = random.Random(count)
    starts = [b"\3", b"\3" + b"long and shared " * 9, b"\3\0"]
    texts = {
        chance.choice(starts) + bytes(chance.choices(b"\0\0a\xff", k=chance.randrange(longest)))
        for _ in range(count)
    }
    numbers = Labels.of_values({chance.randint(-999, 10**longest) / 2 for _ in range(count)})
    labels = sorted({*texts, *numbers.each()})
    chance.shuffle(labels)
    data, sizes = Labels.of(labels)

    def run(module):
        offsets = bytes(8) + module.running_sums(sizes, 0)
        order = module.sort_labels(data, offsets)
        return (
            module.take_labels(data, offsets, order),
            module.take(sizes, 4, order) + module.take(offsets, 8, order),
            module.order_by(sizes, 999),
            module.decode_labels(data, sizes, decode_label),
        )

    assert run(native) == run(listing)
    assert run(native)[0] == Labels.of(sorted(labels))


@pytest.mark.parametrize("count", [0, 1, 2, 3, 7, 40])
def test_rows_among_some_keys_are_those_of_a_set(count):
    chance = random.Random(count)
    universe = [0, 2**64 - 1, *(chance.getrandbits(64) for _ in range(50))]
    wanted = array("Q", sorted(chance.choices(universe, k=count)))
    keys, present = array("Q", chance.choices(universe, k=500)), bytes([1, 1, 0, 1, 1] * 100)
    for inverted, with_missing in [(False, False), (True, False), (False, True)]:
        meets = [(key in wanted) != inverted for key in keys]
        rows = array("I", [i for i in range(500) if (meets[i] if present[i] else with_missing)])
        for module in (native, listing):
            assert module.rows_among(keys, present, wanted, inverted, with_missing) == bytes(rows)
    for width in (1, 5, 16):
        items = chance.randbytes(500 * width)
        assert native.take(items, width, rows) == listing.take(items, width, rows)


def test_lines_of_csv_are_those_of_the_definition():
    texts = [bytes([code]) + b"a" for code in range(256)] + [b"a%c" % code for code in range(256)]
    labels = [*texts, b"", None, 0, -1, 2**63 - 1, -(2**63), 2**70, 1.5, ("a", 1)]
    counts, results = array("I", [2**32 - 1, 0]), []
    for label in labels:
        columns = Labels.of_values([7, None]), Labels.of_values(["x", label])
        results.append(native.csv_lines(columns, counts))
        assert results[-1] == listing.csv_lines(columns, counts), label
    assert b"7,x,4294967295,4294967295,4294967295,true\r\n,-1,0,0,0,true\r\n" in results
    assert None in results
    for data, sizes in ((b"", counts.tobytes()), (b"", bytes(4))):
        with pytest.raises(ValueError, match="beyond"):
            native.csv_lines(((data, sizes),), counts)


def filled_store(module, limit, bins, count, seed):
    """Groups from empty to very large, with repeats, read between batches."""
    chance, made, handed = np.random.default_rng(seed), module.Store(limit, bins, 7), Counter()
    made.grow(count)
    for rows in (1, 700, 30_000):
        groups = (chance.random(rows) ** 6 * count).astype(np.uint32)
        keys = chance.integers(0, 9 + 10**6 // (groups + 1) ** 2) << 20
        made.add(groups.data, keys.data, (keys % 7 > 0).data if rows > 700 else None)
        note_handed_back(made, handed, rows == 700)
    made.promote(count - 1, bytes([2]) * bins, 2 if bins else 0)
    return made, handed


def note_handed_back(made, handed, everything):
    runs, keys = made.handed_back(everything)
    groups, sizes = np.frombuffer(runs, np.uint32).reshape(-1, 2).T
    handed.update(zip(groups.repeat(sizes).tolist(), array("Q", keys), strict=True))


@pytest.mark.parametrize("count", [3, 700])
@pytest.mark.parametrize(("limit", "bins"), [(16, 16), (40, 1024), (16, 0), (-1, 0)])
def test_the_store(limit, bins, count):
    groups = array("I", range(count))

    def run(module):
        (made, handed), (other, _) = (filled_store(module, limit, bins, count, n) for n in (1, 2))
        made.take_in(other, array("I", [group * group % count for group in groups]))
        note_handed_back(made, handed, True)
        fits = [number for group in groups for number in made.fit(group) or ()]
        return fits, (
            handed if limit < 0 else set(handed),
            made.sizes(groups, 20),
            made.keys(groups, 16),
            [sorted(array("Q", made.keys(groups[n : n + 1], 40))) for n in groups],
            list(map(made.table, groups)),
        )

    (fits, found), (expected_fits, expected) = run(native), run(store)
    assert found == expected
    assert fits == pytest.approx(expected_fits, rel=1e-9)


def test_a_group_that_is_not_there_is_refused():
    made, beyond = native.Store(16, 16, 0), array("I", [2])
    made.grow(2)
    for call in (
        lambda: made.add(beyond, bytes(8), None),
        lambda: made.sizes(beyond, 16),
        lambda: made.keys(beyond, 16),
        lambda: made.promote(2, bytes(16), 0),
        lambda: made.table(-1),
    ):
        with pytest.raises(ValueError, match="no such group"):
            call()


@pytest.mark.parametrize("missed", [0, 0.001, 3.5, 60])
def test_fitting_a_count(missed):
    hits = [(30, 0.5), (20, 0.25), (1, 2.0**-58)]
    expected = likelihood.fit_count(64, missed, hits)
    assert native.fit_count(64, missed, hits) == pytest.approx(expected, rel=1e-9)


def test_unhashing():
    hashes = random.Random(0).randbytes(800)
    assert native.unhash(hashes, 5) == tables.unhash(hashes, 5)
