"""When two values are the same."""

import datetime as dt
import enum
import math
import uuid
from collections import namedtuple
from decimal import Decimal
from fractions import Fraction
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
import xxhash

import sketches
from tests.sketches.support import sketch_of


class Number(enum.IntEnum):
    SEVEN = 7


class Word(enum.StrEnum):
    CAFE = "café"


ID = uuid.UUID(int=0xABC)
NOON = dt.datetime(2024, 2, 29, 12)

# Each list is one value in all its spellings, and no two lists are the same value.
SAME = [
    [7, 7.0, "7", b"7", Decimal("7.00"), np.int8(7), np.float32(7), (7,), ((7,),), Number.SEVEN],
    [0, 0.0, -0.0, "0", False, np.False_, Decimal("-0E+20000"), pa.scalar(0)],
    [1, True, np.True_, np.longdouble(1)],
    [-1, "-1", np.int64(-1)],
    [2**64 - 1, np.uint64(2**64 - 1), "18446744073709551615"],
    [2**63, 2.0**63, "9223372036854775808", Decimal(2**63)],
    [2**63 - 1, "9223372036854775807"],
    [-(2**63), -(2.0**63), "-9223372036854775808"],
    [-(2**63) - 1, "-9223372036854775809"],
    [1e22, 10**22, Decimal("1E+22")],
    [10**5000, "1" + "0" * 5000],
    ["007"],
    ["+7"],
    ["7.0"],
    [" 7"],
    ["7\n"],
    ["\N{ARABIC-INDIC DIGIT SEVEN}"],
    ["-0"],
    ["-"],
    ["", b""],
    ["a", b"a", bytearray(b"a"), memoryview(b"a"), np.str_("a"), np.bytes_(b"a")],
    ["A"],
    ["a\0"],
    ["café", "café".encode(), Word.CAFE],
    ["cafe\u0301"],
    ["\ud800"],
    [b"\xff"],
    [b"\xfe"],
    [1.5, np.float16(1.5), np.longdouble(1.5)],
    [Decimal("1.50"), Decimal("15E-1"), "1.5"],
    [Decimal("1E-7"), "0.0000001"],
    [Decimal("0." + "1" * 60), "0." + "1" * 60],
    [0.1],
    [np.float32(0.1), float(np.float32(0.1))],
    [math.inf, np.float32("inf")],
    [-math.inf],
    [ID, str(ID)],
    [NOON.date(), "2024-02-29", np.datetime64("2024-02-29")],
    [dt.date(1, 1, 1), "0001-01-01", np.datetime64("0001-01")],
    [dt.datetime(2024, 2, 29), np.datetime64("2024-02-29T00")],
    [
        NOON,
        NOON.replace(tzinfo=dt.UTC),
        dt.datetime(2024, 2, 29, 21, tzinfo=ZoneInfo("Asia/Tokyo")),
        pd.Timestamp("2024-02-29 07:00", tz="America/New_York"),
        pa.scalar(NOON, pa.timestamp("ms")),
        *(np.datetime64(NOON).astype(f"M8[{unit}]") for unit in ("h", "m", "s", "ms", "us", "ns")),
    ],
    [pd.Timestamp(NOON) + pd.Timedelta(1, "ns"), np.datetime64("2024-02-29T12:00:00.000000001")],
    [dt.datetime(1969, 12, 31, 23, 59, 59, 999_000), np.datetime64(-1, "ms")],
    [dt.datetime.max, np.datetime64(dt.datetime.max)],
    [("a,", "b")],
    [("a", ",b")],
    [(1, 2), ("1", 2.0), namedtuple("Pair", "x y")(1, 2), pa.scalar({"x": 1, "y": 2})],
    [(2, 1)],
    [(1, None), (1, math.nan), (1, (None, None))],
    [(None, 1)],
    [(1, "")],
    [(1, 0)],
    [(1, 2, None)],
    [((1, 2), 3)],
    [(1, (2, 3))],
    [(1, 2, 3)],
    [dt.time(9, 30), "09:30:00", dt.time(18, 30, tzinfo=dt.timezone(dt.timedelta(hours=9)))],
    [dt.time(9, 30, 0, 250_000), "09:30:00.25"],
    [dt.timedelta(hours=26), "P1DT2H", pa.MonthDayNano([0, 1, 7200 * 10**9]), pd.Timedelta("26h")],
    [dt.timedelta(seconds=-90.5), "PT-1M-30.5S", np.timedelta64(-90_500, "ms")],
    [dt.timedelta(), "PT0S"],
    [dt.timedelta(days=30), "P30D"],
    [np.timedelta64(1, "M"), "P1M", pa.MonthDayNano([1, 0, 0]), pd.DateOffset(months=1)],
    [([],), pa.scalar([])],
    [([None],)],
    [([7],), (["7"],), (np.array([7.0]),)],
    [([1, 2],)],
    [([[1], 2],)],
    [({"a": 1, "b": 2},), ({"b": 2, "a": 1},), ([("a", 1), ("b", 2)],)],
    [({"b": 1, "a": 2},)],
]

MISSING = [
    *(None, math.nan, np.float32("nan"), Decimal("NaN"), Decimal("sNaN"), pd.NA, pd.NaT),
    *(
        np.datetime64("NaT"),
        np.timedelta64("NaT"),
        np.ma.masked,
        pa.scalar(None, pa.timestamp("s")),
    ),
    *((), (None,), (None, math.nan)),
]


@pytest.mark.parametrize("spellings", SAME, ids=range(len(SAME)))
def test_all_spellings_are_one_value(spellings):
    seed = sketches.init(seed=5)
    digests = {sketches.single(value, seed).digest() for value in spellings}
    assert digests == {sketch_of(spellings, seed).digest()}
    assert sketch_of(spellings, seed).estimate() == 1


def test_different_values_stay_apart():
    assert sketch_of([spellings[0] for spellings in SAME]).estimate() == len(SAME)


def test_missing_values_are_skipped():
    assert sketch_of(MISSING) == sketches.new()
    assert sketch_of(["a", None, "", "abc"]).estimate() == 3


def test_an_int64_is_its_own_key_and_text_goes_through_xxh3():
    keys = sketches.keys([-5, "alice", None], seed=9)
    assert keys.view(np.uint64).tolist() == [2**64 - 5, xxhash.xxh3_64_intdigest(b"alice", 9)]
    assert sketch_of(keys, seed=9) == sketch_of([-5, "alice"], seed=9)
    assert sketches.keys([None, 3], masked=True).tolist() == [None, 3]


@pytest.mark.parametrize(
    "value",
    [{1}, 1j, Fraction(1, 2), np.timedelta64(1), object()],
)
def test_another_type_is_refused_by_name(value):
    for count in (sketches.new().add, lambda value: sketch_of([(1, value)])):
        with pytest.raises(TypeError, match=f"type {type(value).__name__}"):
            count(value)


def test_a_decimal_too_long_to_spell_out_is_refused():
    with pytest.raises(ValueError, match="limit of 10,000"):
        sketches.new().add(Decimal("1E+999999999"))


@pytest.mark.parametrize("many", [[1, 2], {"a": 1}, np.arange(2)])
def test_add_does_not_take_many_values_for_one(many):
    with pytest.raises(TypeError, match=r"update\(\[value\]\)"):
        sketches.new().add(many)
    assert sketch_of([many]).estimate() == 1


def test_a_list_that_holds_itself_is_refused():
    endless = []
    endless.append(endless)
    with pytest.raises(ValueError, match="limit of 64 levels"):
        sketch_of([endless])
