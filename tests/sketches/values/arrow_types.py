"""Random Arrow columns of every type, each with values that a Python set tells apart rightly."""

import uuid
from decimal import Decimal

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc


def ticks(kind, low, high, step=1):
    """From raw integers, which reach years and nanoseconds that Python's types lack."""

    def make(chance, rows):
        values = draw(chance, rows, lambda: chance.choice([low, high, chance.randint(low, high)]))
        raw = [None if value is None else value * step for value in values]
        return pa.array(raw, f"int{kind.bit_width}").view(kind), values

    return make


def objects(kind, one):
    def make(chance, rows):
        values = draw(chance, rows, lambda: one(chance))
        return pa.array(values, kind), values

    return make


def draw(chance, rows, one):
    pool = [None, *(one() for _ in range(chance.randint(1, 12)))]
    return chance.choices(pool, k=rows)


def text(chance):
    return "".join(chance.choices("a0-1é\0", k=chance.choice([0, 1, 2, 3, 14])))


def decimals(kind):
    def one(chance):
        most = 10 ** chance.randint(1, kind.precision) - 1
        return Decimal(f"{chance.randint(-most, most)}E{-kind.scale}")

    return objects(kind, one)


def real(chance):
    return chance.choice([0.0, -0.0, 3.0, -2.5, 2.0**70, np.inf, chance.randint(-99, 99) / 64])


PORTABLE = {  # to Parquet, and through DuckDB and Polars
    "bool": objects(pa.bool_(), lambda chance: chance.random() < 0.5),
    **{f"int{n}": ticks(pa.type_for_alias(f"int{n}"), -(2 ** (n - 1)), 99) for n in (8, 16, 64)},
    "uint64": objects(pa.uint64(), lambda chance: chance.getrandbits(64)),
    "float32": objects(pa.float32(), real),
    "float64": objects(pa.float64(), real),
    "string": objects(pa.string(), text),
    "string_view": objects(pa.string_view(), text),
    "large_binary": objects(pa.large_binary(), lambda chance: chance.randbytes(2)),
    "fixed binary": objects(pa.binary(3), lambda chance: chance.randbytes(3)),
    "date32": ticks(pa.date32(), -(10**7), 10**7),
    "timestamp ms": ticks(pa.timestamp("ms"), -(10**15), 10**15),
    "timestamp us": ticks(pa.timestamp("us", "Europe/Paris"), -(10**18), 10**18),
    "timestamp ns": ticks(pa.timestamp("ns"), -(2**62), 2**62),
    "time32": ticks(pa.time32("ms"), 0, 86_399_999),
    "time64": ticks(pa.time64("us"), 0, 86_399_999_999),
    "duration": ticks(pa.duration("us"), -(10**15), 10**15),
    "decimal": decimals(pa.decimal128(12, 2)),
    "wide decimal": decimals(pa.decimal128(38, 20)),
}
LEAVES = {
    **PORTABLE,
    "null": objects(pa.null(), lambda chance: None),
    "float16": objects(pa.float16(), lambda chance: chance.randint(-99, 99) / 8),
    "far date32": ticks(pa.date32(), -(2**31), 2**31 - 1),
    "date64": ticks(pa.date64(), -(10**9), 10**9, 86_400_000),
    "far timestamp": ticks(pa.timestamp("s"), -(2**63), 2**63 - 1),
    "time ns": ticks(pa.time64("ns"), 0, 86_400 * 10**9 - 1),
    "long duration": ticks(pa.duration("s"), -(2**63), 2**63 - 1),
    "interval": objects(
        pa.month_day_nano_interval(),
        lambda chance: pa.MonthDayNano([chance.randint(-1, 1) for _ in range(3)]),
    ),
    "decimal256": decimals(pa.decimal256(76, 9)),
    "hundreds": decimals(pa.decimal128(5, -2)),
    "tiny decimal": decimals(pa.decimal128(5, 30)),
    "uuid": objects(pa.uuid(), lambda chance: uuid.UUID(int=chance.getrandbits(128)).bytes),
}


def column(chance, rows, leaves, depth=2):
    """An array that is a slice of a longer one, and its values."""
    shapes = [listed, fixed_listed, struct, mapped]
    shapes += [] if leaves is PORTABLE else [viewed, coded, runs, union, extension]
    skipped = chance.choice([0, 3, 9])
    if not depth or chance.random() < 0.4:
        array, values = chance.choice(list(leaves.values()))(chance, rows + skipped)
    else:
        inner = lambda count: column(chance, count, leaves, depth - 1)  # noqa: E731
        array, values = chance.choice(shapes)(chance, rows + skipped, inner)
    return array[skipped:], values[skipped:]


def with_nulls(chance, values):
    mask = [chance.random() < 0.2 for _ in values]
    return pa.array(mask, pa.bool_()), [None if m else v for m, v in zip(mask, values, strict=True)]


def list_bounds(chance, rows):
    offsets = np.cumsum([0, *chance.choices([0, 1, 1, 2], k=rows)]).tolist()
    return offsets, [slice(*offsets[row : row + 2]) for row in range(rows)]


def listed(chance, rows, inner):
    offsets, spans = list_bounds(chance, rows)
    items, values = inner(offsets[-1])
    mask, lists = with_nulls(chance, [("list", *values[span]) for span in spans])
    kind = chance.choice([pa.ListArray, pa.LargeListArray])
    return kind.from_arrays(offsets, items, mask=mask), lists


def fixed_listed(chance, rows, inner):
    items, values = inner(2 * rows)
    lists = [("list", *values[2 * row : 2 * row + 2]) for row in range(rows)]
    return pa.FixedSizeListArray.from_arrays(items, 2), lists


def viewed(chance, rows, inner):
    items, values = inner(6)
    starts, sizes = chance.choices(range(4), k=rows), chance.choices(range(3), k=rows)
    lists = [("list", *values[at : at + n]) for at, n in zip(starts, sizes, strict=True)]
    mask, lists = with_nulls(chance, lists)
    return pa.ListViewArray.from_arrays(starts, sizes, items, mask=mask), lists


def mapped(chance, rows, inner):
    offsets, spans = list_bounds(chance, rows)
    items, values = inner(offsets[-1])
    names = [name for span in spans for name in chance.sample("ab", span.stop - span.start)]
    maps = [("map", *zip(names[span], values[span], strict=True)) for span in spans]
    return pa.MapArray.from_arrays(offsets, pa.array(names, pa.string()), items), maps


def struct(chance, rows, inner):
    (left, lefts), (right, rights) = inner(rows), inner(rows)
    pairs = [None if pair == (None, None) else pair for pair in zip(lefts, rights, strict=True)]
    mask, pairs = with_nulls(chance, pairs)
    return pa.StructArray.from_arrays([left, right], ["a", "b"], mask=mask), pairs


def coded(chance, rows, inner):
    entries, values = inner(5)
    codes = chance.choices([None, 0, 1, 3], k=rows)
    array = pa.DictionaryArray.from_arrays(pa.array(codes, chance.choice(["i1", "u8"])), entries)
    return array, [None if code is None else values[code] for code in codes]


def runs(chance, rows, inner):
    entries, values = inner(rows // 3 + 1)
    ends = pa.array(range(3, 3 * len(values) + 1, 3), pa.int16())
    array = pa.RunEndEncodedArray.from_arrays(ends, entries)
    return array[:rows], [values[row // 3] for row in range(rows)]


def union(chance, rows, inner):
    members, values = inner(rows)
    words = pa.array([f"word {row % 3}" for row in range(rows)], pa.string())
    chosen = pa.array(chance.choices([0, 1], k=rows), pa.int8())
    values = [words[row].as_py() if chosen[row].as_py() else values[row] for row in range(rows)]
    if chance.random() < 0.5:
        return pa.UnionArray.from_sparse(chosen, [members, words]), values
    offsets = pa.array(range(rows), pa.int32())
    codes = pc.multiply(chosen, pa.scalar(5, pa.int8()))
    return pa.UnionArray.from_dense(codes, offsets, [members, words], ["a", "b"], [0, 5]), values


def extension(chance, rows, inner):
    storage, values = inner(rows)
    if isinstance(storage, pa.ExtensionArray):
        return storage, values
    return pa.ExtensionArray.from_storage(pa.opaque(storage.type, "ours", "us"), storage), values
