import base64
import datetime as dt
import random
from decimal import Decimal
from pathlib import Path

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pyarrow.parquet import encryption

import sketches
from sketches import kernels
from sketches.kernels.definitions import pages
from tests.sim.support import json_of, refusal
from tests.sketches.files.parquet_pages import parquet_bytes, read_pages, read_with_pyarrow
from tests.sketches.support import sketch_of

TIMES = [pa.date32(), pa.timestamp("s"), pa.timestamp("us", "Asia/Tokyo"), pa.timestamp("ns")]


def digest(data, *arguments):
    Path("t.parquet").write_bytes(data)
    return json_of("count", "t.parquet", "-c", "v", *arguments)["digest"]


@settings(max_examples=80)
@given(
    kind=st.sampled_from([pa.string(), pa.binary(), pa.int8(), pa.int32(), pa.int64(), *TIMES]),
    distinct=st.sampled_from([1, 2, 100, 3000]),
    nulls=st.sampled_from([None, 0, 0.3, 1]),
    options=st.fixed_dictionaries(
        {
            "compression": st.sampled_from(["none", "snappy", "zstd", "gzip"]),
            "data_page_version": st.sampled_from(["1.0", "2.0"]),
            "use_dictionary": st.booleans(),
            "dictionary_pagesize_limit": st.sampled_from([100, 10**6]),
            "data_page_size": st.sampled_from([100, 10**6]),
            "row_group_size": st.sampled_from([700, 10**6]),
            "write_page_checksum": st.booleans(),
        }
    ),
)
def test_our_reading_of_pages_equals_pyarrows(kind, distinct, nulls, options):
    chance = random.Random(distinct)
    numbers = [chance.randrange(distinct) - 50 for _ in range(3000)]
    if pa.types.is_integer(kind) or kind in TIMES:
        values = [n % 100 - 50 if kind == pa.int8() else n for n in numbers]
    else:
        values = ["é" * (n % 5) + str(n) * (n % 3) for n in numbers]
    column = pa.array([None if chance.random() < (nulls or 0) else v for v in values], kind)
    data = parquet_bytes(column, nullable=nulls is not None, **options)
    assert read_pages(data) == read_with_pyarrow(data)


def test_a_dictionarys_unused_entries_are_not_counted():
    column = pa.DictionaryArray.from_arrays([2, 0, None], ["a", "unused", "b"])
    assert digest(parquet_bytes(column)) == sketch_of(["a", "b"]).digest()


@pytest.mark.parametrize(
    ("values", "kind", "options"),
    [
        (["a", "b", None], pa.string(), {"compression": "lz4"}),
        (
            ["a", "b"],
            pa.string(),
            {"use_dictionary": False, "column_encoding": {"v": "DELTA_BYTE_ARRAY"}},
        ),
        ([2**64 - 1, 1], pa.uint64(), {}),
        ([2**32 - 1], pa.uint32(), {}),
        ([0.5, 2.0, float("nan")], pa.float32(), {}),
        ([dt.time(9)], pa.time64("us"), {}),
        ([dt.timedelta(1)], pa.duration("ms"), {}),
        ([Decimal("1.50")], pa.decimal128(5, 2), {"store_decimal_as_integer": True}),
    ],
)
def test_all_else_is_left_to_pyarrow(values, kind, options):
    data = parquet_bytes(pa.array(values, kind), **options)
    assert read_pages(data) == ([], 0)
    assert digest(data) == sketch_of(values).digest()


@pytest.mark.parametrize("rows", [0, 5000])
@pytest.mark.parametrize(
    "write",
    [
        lambda v: pl.DataFrame({"v": v}, {"v": pl.String}).write_parquet("w"),
        lambda v: pd.DataFrame({"v": pd.array(v, "string")}).to_parquet("w"),
    ],
)
def test_files_of_other_writers(write, rows):
    values = [f"v{n % 700}" if n % 9 else None for n in range(rows)]
    write(values)
    assert digest(Path("w").read_bytes()) == sketch_of(values).digest()


def test_a_damaged_page_is_never_a_silent_undercount():
    values = [f"value {n}" for n in range(5000)]
    data = bytearray(parquet_bytes(pa.array(values), write_page_checksum=True, compression="none"))
    data[len(data) // 2] ^= 1
    Path("t.parquet").write_bytes(data)
    assert "in row group 1" in refusal("count", "t.parquet", "-c", "v")


def counted(name, *columns):
    return sketches.count(name, columns or None)


@pytest.mark.parametrize(
    "times",
    [
        np.array(["9999-12-31", "0001-01-01T01:02:03.000004", "NaT"], "M8[us]"),
        np.array(["2020-01-01T00:00:00.000000001", "1700-01-01T00:00:00.999999999"], "M8[ns]"),
    ],
)
def test_int96_keeps_its_years_and_its_nanoseconds(times):
    column = pa.array(times, from_pandas=True)
    table = pa.table({"x": column, "list": pa.ListArray.from_arrays(range(len(times) + 1), column)})
    pq.write_table(table, "t.parquet", use_deprecated_int96_timestamps=True, store_schema=False)
    assert counted("t.parquet", "x") == sketch_of(times)
    assert counted("t.parquet", "list") == sketch_of(table["list"])


def test_types_that_only_arrows_schema_tells():
    pq.write_table(pa.table({"x": pa.array([1], pa.duration("s"))}), "arrow.parquet")
    pl.DataFrame({"x": [dt.timedelta(seconds=1)]}).write_parquet("polars.parquet")
    assert counted(["arrow.parquet", "polars.parquet"], "x") == sketch_of([dt.timedelta(seconds=1)])


def test_columns_are_found_by_position_among_repeats_dots_and_structs():
    struct = [{"a": [1], "b": {"c": 2, "d": 3}}]
    pq.write_table(pa.table([[7], [8], struct, [9]], ["x", "x", "s", "s.a.z"]), "t.parquet")
    assert counted("t.parquet") == sketch_of([(7, 8, [1], 2, 3, 9)])
    assert counted("t.parquet", "s.b.d", "#2", "s.a.z") == sketch_of([(3, 8, 9)])
    assert counted("t.parquet", "s.b", "s.b.d") == sketch_of([((2, 3), 3)])


@pytest.mark.parametrize("plain_footer", [True, False])
@pytest.mark.parametrize("cipher", ["AES_GCM_V1", "AES_GCM_CTR_V1"])
def test_encryption_is_named_and_does_not_end_the_process(plain_footer, cipher):
    class Unwrapped(encryption.KmsClient):
        def wrap_key(self, key, name):
            return base64.b64encode(key)

    wanted = encryption.EncryptionConfiguration(
        "f", column_keys={"k": ["pay"]}, plaintext_footer=plain_footer, encryption_algorithm=cipher
    )
    factory = encryption.CryptoFactory(lambda _: Unwrapped())
    keys = factory.file_encryption_properties(encryption.KmsConnectionConfig(), wanted)
    pq.write_table(pa.table({"id": [1, 2], "pay": [3, 4]}), "t.parquet", encryption_properties=keys)
    for columns in ((), ("pay",)):
        with pytest.raises(sketches.InputError, match="encrypted"):
            counted("t.parquet", *columns)
    if plain_footer:
        assert counted("t.parquet", "id") == sketch_of([1, 2])


@pytest.mark.parametrize("kind", [pa.int32(), pa.int64(), pa.string()])
def test_the_page_kernels_agree_with_their_definitions(kind, monkeypatch):
    values = pa.array([None if n % 7 == 0 else n * n % 300 for n in range(2000)]).cast(kind)
    files = [parquet_bytes(values, use_dictionary=coded) for coded in (True, False)]
    for name in ("find_texts", "read_codes", "spread_codes"):
        monkeypatch.setattr(kernels, name, getattr(pages, name))
    for data in files:
        assert read_pages(data) == read_with_pyarrow(data)


@pytest.mark.parametrize("page_size", [50, 10**6])
def test_columns_whose_pages_end_at_different_rows_stay_together(page_size):
    chance = random.Random(5)
    makers = {
        "a": lambda n: "x" * (n % 40),
        "b": lambda n: n,
        "c": lambda n: dt.date(2024, 1, n % 9 + 1),
    }
    table = pa.table(
        {
            name: [
                make(chance.randrange(900)) if chance.random() < 0.7 else None for _ in range(4000)
            ]
            for name, make in makers.items()
        }
    )
    options = {"data_page_size": page_size, "write_batch_size": 7, "dictionary_pagesize_limit": 999}
    pq.write_table(table, "t.parquet", row_group_size=1500, **options)
    for columns, by in [("a", "c"), (["b", "a"], ["c", "b"]), (["c", "a", "b"], None)]:
        ours, arrows = (sketches.count_with_report(s, columns, by=by) for s in ("t.parquet", table))
        assert ours == arrows


def test_columns_counted_apart_give_each_row_once_wherever_their_pages_stop(monkeypatch):
    """`knw-l0` adds, so a row that both readers gave would change its bytes."""
    monkeypatch.setattr("sketches.files.formats.parquet.pages._MAX_PAGE_SIZE", 5000)
    columns = {
        "plain": [None if n % 7 == 0 else n % 300 for n in range(1000)],
        "delta": list(range(1000)),
        "grows": [f"text {n}" * (1 if n % 500 < 200 else 30) for n in range(1000)],
    }
    pq.write_table(
        pa.table(columns),
        "t.parquet",
        row_group_size=500,
        use_dictionary=False,
        column_encoding={"delta": "DELTA_BINARY_PACKED"},
        write_batch_size=100,
        data_page_size=100,
    )
    seed = sketches.init("knw-l0", epsilon=0.2)
    report = sketches.count_with_report("t.parquet", each=True, seed=seed)
    assert report.rows == 1000
    assert dict(report.counted.items()) == {(n,): sketch_of(v, seed) for n, v in columns.items()}
