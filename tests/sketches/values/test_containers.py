"""A value's key never depends on its container, its batch or its neighbours."""

import array
import datetime as dt
import uuid
from decimal import Decimal

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.compute as pc
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import sketches
from sketches.values.batches import ROWS
from sketches.values.rule import value_key
from tests.sketches.support import sketch_of

SEED = 3
TEXT = st.text(max_size=20) | st.integers().map(str)
MOMENTS = st.datetimes(dt.datetime(1700, 1, 1), dt.datetime(2200, 1, 1))
ARROW_TYPES = [
    (pa.int8(), st.integers(-128, 127)),
    (pa.uint32(), st.integers(0, 2**32 - 1)),
    (pa.int64(), st.integers(-(2**63), 2**63 - 1)),
    (pa.uint64(), st.integers(0, 2**64 - 1) | st.integers(2**63 - 1, 2**63)),
    (pa.bool_(), st.booleans()),
    (pa.float32(), st.floats(width=32)),
    (pa.float64(), st.floats() | st.sampled_from([2.0**63, -(2.0**63), 3.0])),
    (pa.string(), TEXT),
    (pa.large_string(), TEXT),
    (pa.string_view(), TEXT),
    (pa.binary(), st.binary(max_size=30)),
    (pa.binary(2), st.binary(min_size=2, max_size=2)),
    (pa.date32(), st.dates()),
    (pa.date64(), st.dates()),
    (pa.timestamp("us"), MOMENTS),
    (pa.timestamp("ns", "Asia/Tokyo"), MOMENTS),
    (pa.decimal128(12, 2), st.decimals(-1000, 1000, places=2)),
    (pa.decimal128(30, 10), st.decimals(-100, 100, places=10)),
    (pa.decimal128(5, 0), st.decimals(-1000, 1000, places=0)),
    (pa.null(), st.none()),
]


def assert_rows(container, values):
    """Row by row, against the rule for single values."""
    found = sketches.keys(container, SEED, masked=True).astype(np.uint64).tolist()
    assert found == [value_key(value, SEED) for value in values]


@pytest.mark.parametrize(("kind", "elements"), ARROW_TYPES, ids=[str(t) for t, _ in ARROW_TYPES])
@settings(max_examples=10)
@given(data=st.data())
def test_arrow_pandas_and_polars_agree_with_single_values(kind, elements, data):
    values = data.draw(st.lists(st.none() | elements, min_size=3, max_size=14))
    cut = data.draw(st.integers(0, len(values)))
    column = pa.array(values, kind)
    assert_rows(values, values)
    assert_rows(list(column), values)
    assert_rows(column[cut:], values[cut:])
    assert_rows(pa.chunked_array([column[:cut], column[cut:]]), values)
    assert_rows(pd.Series(pd.arrays.ArrowExtensionArray(column)), values)
    if kind != pa.date64():  # which Polars turns into timestamps
        assert_rows(pl.from_arrow(column), values)
    coded = pa.DictionaryArray.from_arrays(pa.array([2, None, 0, 2] * 4, pa.uint8()), column)
    assert_rows(coded[1:], ([values[2], None, values[0], values[2]] * 4)[1:])
    table = pa.table({"a": pa.chunked_array([column[:cut], column[cut:]]), "b": column})
    assert_rows(table, zip(values, values, strict=True))


def test_minus_one_zero_and_one_in_every_width_count_three():
    parts = [sketch_of(np.array([-1, 0, 1], kind)) for kind in ("i1", "i2", ">i4", "i8", "f2")]
    assert sketches.merge(*parts).estimate() == 3


def test_a_missing_neighbour_does_not_change_an_integer():
    assert (sketch_of([42]) | sketch_of(pd.Series([42, None]))).estimate() == 1


BIG = 2**60 + 1  # a float cannot hold it
IDS = [uuid.UUID(int=5), None]
NOON = dt.datetime(2024, 2, 29, 12)
CASES = {
    "strided": (np.arange(9)[::-4], [8, 4, 0]),
    "unaligned": (np.frombuffer(b"\0" + np.int64(7).tobytes(), np.int64, offset=1), [7]),
    "big-endian": (np.array([2**64 - 1, 3], ">u8"), [2**64 - 1, 3]),
    "long double": (np.array([2, 0.5, np.nan], np.longdouble), [2, 0.5, None]),
    "unicode": (np.array(["é", "12"]), ["é", 12]),
    "bytes": (np.array([b"ab", b"c"]), ["ab", "c"]),
    "string dtype": (np.array(["a", None], np.dtypes.StringDType(na_object=None)), ["a", None]),
    "masked": (np.ma.array([1, 2], mask=[True, False]), [None, 2]),
    "masked objects": (np.ma.array([object(), "a"], mask=[True, False]), [None, "a"]),
    "records": (np.array([(1, "a")], "i4,U1"), [(1, "a")]),
    "days": (np.array(["2024-02-29", "NaT"], "M8[D]"), [NOON.date(), None]),
    "minutes": (np.array([NOON, "NaT"], "M8[m]"), [NOON, None]),
    "nullable": (pd.Series([BIG, None], dtype="Int64"), [BIG, None]),
    "nullable bool": (pd.array([True, None]), [1, None]),
    "objects": (pd.Series([1, "a", None, Decimal("2.5")]), [1, "a", None, "2.5"]),
    "python strings": (pd.Series(["a", None], dtype="string[python]"), ["a", None]),
    "categorical": (pd.Series(["b", None, 7], dtype="category"), ["b", None, 7]),
    "zoned": (pd.Series([NOON, None], dtype="M8[s, UTC]").dt.tz_convert("CET"), [NOON, None]),
    "sparse": (pd.arrays.SparseArray([0, BIG]), [0, BIG]),
    "range index": (pd.RangeIndex(2), [0, 1]),
    "multi-index": (pd.MultiIndex.from_tuples([(1, "a")]), [(1, "a")]),
    "pandas frame": (pd.DataFrame([[BIG, 0.5]], columns=["x", "x"]), [(BIG, 0.5)]),
    "polars frame": (pl.DataFrame({"a": [1, None], "b": ["x", None]}), [(1, "x"), None]),
    "polars categorical": (pl.Series(["b", None], dtype=pl.Categorical), ["b", None]),
    "polars int128": (pl.Series([2**100, -3], dtype=pl.Int128), [2**100, -3]),
    "polars objects": (pl.Series(IDS, dtype=pl.Object), IDS),
    "struct": (pa.array([{"a": 0, "b": 0}, None, {"a": 1, "b": None}])[1:], [None, (1, None)]),
    "uuid": (pa.array([IDS[0].bytes, None], pa.uuid()), IDS),
    "run-end": (pc.run_end_encode(pa.array(["a", "a", None]))[1:], ["a", None]),
    "reader": (pa.table({"a": [1, 2]}).to_reader(1), [1, 2]),
    "columns": (sketches.Columns(iter([1, None]), np.array(["a", "b"])), [(1, "a"), (None, "b")]),
    "spans": (sketches.TextSpans(b"a,7", array.array("q", [0, 1, -1, 0, 2, 3])), ["a", None, 7]),
    "no spans": (sketches.TextSpans(b"", b""), []),
    "dict": ({"a": 1}, ["a"]),
}


@pytest.mark.parametrize("case", CASES)
def test_a_container_agrees_with_single_values(case):
    assert_rows(*CASES[case])


def test_rows_line_up_across_batches():
    texts = [f"v{i}" if i % 7 else None for i in range(2 * ROWS + 5)]
    chunked = pa.chunked_array([texts[:1000], [], texts[1000:]], pa.string())
    columns = sketches.Columns(chunked, np.arange(len(texts)), iter(texts))
    expected = [(text, i, text) for i, text in enumerate(texts)]
    assert sketches.keys(columns).tolist() == sketches.keys(expected).tolist()


@pytest.mark.parametrize(
    ("make", "error", "message"),
    [
        (lambda: "alice", TypeError, "not one str; use add"),
        (lambda: b"alice", TypeError, "not one bytes"),
        (lambda: 7, TypeError, "not int; use add"),
        (lambda: np.zeros((2, 2)), TypeError, "ravel"),
        (lambda: np.array([1j]), TypeError, "complex128"),
        (lambda: pl.LazyFrame({"a": [1]}), TypeError, "collect"),
        (lambda: sketches.Columns([1], [1, 2]), ValueError, "differ in length: 1, 2"),
        (lambda: sketches.Columns(iter([1]), [1, 2]), ValueError, "differ in length"),
        (lambda: sketches.TextSpans(b"a", np.array([0, 2])), ValueError, "outside its buffer"),
        (lambda: sketches.TextSpans(b"a", np.zeros(4, "i4")), ValueError, "pairs of int64"),
    ],
)
def test_a_bad_container_is_refused(make, error, message):
    with pytest.raises(error, match=message):
        sketch_of(make())


def test_a_bad_value_loses_none_before_or_after_it():
    sketch, values = sketches.new(), iter([1, 2, set(), 3])
    with pytest.raises(TypeError, match="set"):
        sketch.update(values)
    assert sketch == sketch_of([1, 2])
    assert list(values) == [3]


def test_a_failing_source_loses_nothing_that_it_gave():
    sketch = sketches.new()
    with pytest.raises(ZeroDivisionError):
        sketch.update(6 // n for n in (1, 2, 0))
    assert sketch == sketch_of([6, 3])
