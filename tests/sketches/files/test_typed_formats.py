"""ORC, Arrow IPC and Delta give the bytes of the same table in Parquet."""

import datetime as dt
import json
import struct
import sys
import zlib
from pathlib import Path

import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from deltalake import DeltaTable, write_deltalake
from pyarrow import feather, orc

import sketches
from tests.sim.support import call, refusal
from tests.sketches.files.hints import assert_clean, assert_warned

ROWS = range(5000)
TABLE = pa.table(
    {
        "id": [n % 700 if n % 9 else None for n in ROWS],
        "user": [{"name": f"u{n % 900}", "tags": [n % 3]} for n in ROWS],
        "Day no.": [dt.date(2024, 1, 1 + n % 5) for n in ROWS],
        "at": [dt.datetime(2024, 1, 1, 1, 1, n % 60, n) for n in ROWS],
    }
)


def write_stream(name):
    with pa.ipc.new_stream(name, TABLE.schema) as writer:
        writer.write_table(TABLE, 600)


WRITERS = {
    "orc": lambda name: orc.write_table(TABLE, name, stripe_size=4096, batch_size=256),
    "feather": lambda name: feather.write_feather(TABLE, name, chunksize=600),
    "stream": write_stream,
    "polars": lambda name: pl.from_arrow(TABLE).write_ipc(name, compression="zstd"),
    "polars stream": lambda name: pl.from_arrow(TABLE).write_ipc_stream(name),
    "delta": lambda name: write_deltalake(name, TABLE, partition_by="Day no."),
}


@pytest.mark.parametrize("writer", WRITERS)
def test_the_bytes_are_those_of_parquet(writer):
    WRITERS[writer]("t")
    pq.write_table(TABLE, "t.parquet")
    for columns, by in [
        (None, None),
        (["at", "id"], None),
        ("user.name", "Day no."),
        ("user", None),
    ]:
        expected = sketches.count_with_report("t.parquet", columns, by=by)
        assert sketches.count_with_report("t", columns, by=by, jobs=3) == expected
    with pytest.raises(sketches.InputError, match="Did you mean 'id'"):
        sketches.count("t", "idd")


@pytest.mark.parametrize("writer", ["orc", "feather", "stream"])
def test_a_pipe_is_read_and_a_cut_file_is_refused(writer):
    WRITERS[writer]("t")
    data = Path("t").read_bytes()
    assert call("count", "-c", "Day no.", stdin=data).stdout == "5 distinct (exact)\n"
    for kept in (len(data) // 2, len(data) - 9):
        assert "Fetch it again" in refusal("count", "-c", "id", stdin=data[:kept])


def test_two_streams_end_to_end_are_not_half_counted():
    write_stream("t")
    assert "more follows" in refusal("count", stdin=Path("t").read_bytes() * 2)


def test_text_that_starts_like_a_binary_format_is_text():
    Path("t.csv").write_text("ORC\nx\n")
    assert_clean("t.csv", ["x"])


def commit(version, *actions):
    text = "".join(json.dumps(action) + "\n" for action in actions)
    Path(f"t/_delta_log/{version:020}.json").write_text(text)


def first_action(kind):
    lines = Path(f"t/_delta_log/{0:020}.json").read_text().splitlines()
    return next(action[kind] for action in map(json.loads, lines) if kind in action)


def test_delta_follows_its_log_and_its_checkpoints():
    write_deltalake("lake/t", pa.table({"id": [1, 2, 3], "p": ["a", "a", None]}), partition_by="p")
    write_deltalake("lake/t", pa.table({"id": [8, 9], "p": ["a b", None]}), mode="overwrite")
    DeltaTable("lake/t").create_checkpoint()
    Path(f"lake/t/_delta_log/{0:020}.json").unlink()
    write_deltalake("lake/t", pa.table({"id": [5, 6], "p": ["c", "c"]}), mode="append")
    DeltaTable("lake/t").delete("id = 6")
    for source in ("lake/t", "lake", "'lake/*'"):
        assert_clean(source, [(8, "a b"), (9, None), (5, "c")])
    for inside in ("lake/t/p=a", "lake/t/*/*.parquet", "lake/t/**"):
        assert "the Delta table" in refusal("count", inside, "-c", "id")
    assert_clean("lake/t -c id --format parquet", [1, 2, 3, 5, 6, 8, 9])
    assert_warned(f"{next(Path('lake/t/p=a').iterdir())} -c id", "Delta", [1, 2])


def test_delta_with_a_renamed_column():
    mapped = {"delta.columnMapping.mode": "name"}
    write_deltalake(
        "t", pa.table({"old": [1, 2], "p": ["a", "b"]}), partition_by="p", configuration=mapped
    )
    metadata = first_action("metaData")
    renamed = metadata["schemaString"].replace('"old"', '"new"')
    commit(1, {"metaData": {**metadata, "schemaString": renamed}})
    assert_clean("t -c new -c p", [(1, "a"), (2, "b")])


def test_delta_with_a_deletion_vector():
    """deltalake writes none, so this one is made by the protocol's "Deletion Vector Format"."""
    write_deltalake(
        "t", pa.table({"id": range(10)}), configuration={"delta.enableDeletionVectors": "true"}
    )
    gone = [0, 3, 9]
    bitmap = struct.pack("<IIHHI3H", 12346, 1, 0, len(gone) - 1, 16, *gone)
    vector = struct.pack("<IQI", 1681511377, 1, 0) + bitmap
    stored = b"\1" + len(vector).to_bytes(4) + vector + zlib.crc32(vector).to_bytes(4)
    (file := Path("t/vector.bin")).write_bytes(stored)
    place = {"storageType": "p", "pathOrInlineDv": file.absolute().as_uri(), "offset": 1}
    added = first_action("add")
    commit(
        1,
        {"remove": {"path": added["path"], "dataChange": True}},
        {
            "add": {
                **added,
                "deletionVector": {**place, "sizeInBytes": len(vector), "cardinality": 3},
            }
        },
    )
    assert_clean("t", set(range(10)) - set(gone))


def test_delta_with_the_int96_that_spark_writes():
    times = [dt.datetime(9999, 12, 31, tzinfo=dt.UTC), dt.datetime(2020, 1, 1, tzinfo=dt.UTC)]
    write_deltalake("t", table := pa.table({"x": times}))
    added = first_action("add")
    pq.write_table(table, "t/b.parquet", use_deprecated_int96_timestamps=True, store_schema=False)
    rewritten = {**added, "path": "b.parquet", "size": Path("t/b.parquet").stat().st_size}
    commit(1, {"remove": {"path": added["path"], "dataChange": True}}, {"add": rewritten})
    assert_clean("t", times)


def test_what_deltalake_cannot_read_is_refused_by_name(monkeypatch):
    write_deltalake("t", pa.table({"id": [1]}))
    next(Path("t").glob("*.parquet")).unlink()
    assert "not found" in refusal("count", "t").lower()
    features = {"readerFeatures": ["timeWarp"], "writerFeatures": ["timeWarp"]}
    commit(1, {"protocol": {"minReaderVersion": 3, "minWriterVersion": 7, **features}})
    assert "timeWarp" in refusal("count", "t")
    monkeypatch.setitem(sys.modules, "deltalake", None)
    assert "pip install 'distinctly[delta]'" in refusal("count", "t")


def test_an_orc_timestamp_that_would_wrap_is_refused():
    orc.write_table(pa.table({"x": [dt.datetime(9999, 12, 31)]}), "t.orc")
    assert "only from 1678 to 2261" in refusal("count", "t.orc")


def test_an_empty_partition_value_of_delta_is_null():
    table = pa.table({"id": ["", "b", "c"], "p": ["x", "", None]})
    write_deltalake("t", table, partition_by="p")
    assert_clean("t", [("", "x"), ("b", None), ("c", None)])


def test_delta_tables_take_the_columns_of_their_folders():
    for name in ("eu", "a%2Fb"):  # deltalake itself would look for the second in a/b
        write_deltalake("t", pa.table({"id": [1]}))
        Path("lake").mkdir(exist_ok=True)
        Path("t").rename(f"lake/region={name}")
    for source in ("lake", "'lake/*'", "lake/region=eu lake/region=a%2Fb -c id -c region"):
        assert_clean(source, [(1, "eu"), (1, "a/b")])
    assert_clean("lake/region=eu", [1])


@pytest.mark.parametrize("content", [b"", b"ORC"])
def test_an_orc_file_without_rows_does_not_fail_its_folder(content):
    Path("t").mkdir()
    Path("t/0.orc").write_bytes(content)
    orc.write_table(pa.table({"id": [1, 2]}), "t/1.orc")
    assert_clean("t -c id", [1, 2])
