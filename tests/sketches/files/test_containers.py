"""Workbooks, Avro, LZ4 and Snappy, and archives, as their real writers make them."""

import datetime as dt
import io
import random
import tarfile
import tempfile
import uuid
import zipfile
from decimal import Decimal
from pathlib import Path

import cramjam
import fastavro
import lz4.frame
import numpy as np
import openpyxl
import pandas as pd
import pytest

import sketches
from sketches.files import archives
from sketches.files.decoding import compression
from tests.sim.support import refusal
from tests.sketches.files.hints import assert_clean, assert_warned, counted, write


def workbook(**sheets):
    with pd.ExcelWriter(data := io.BytesIO(), engine="openpyxl") as writer:
        for name, values in sheets.items():
            pd.DataFrame({"id": values}).to_excel(writer, sheet_name=name, index=False)
    return data.getvalue()


def test_a_sheets_cells_count_as_in_its_csv():
    frame = pd.DataFrame(
        {
            "id": [7, 10**14, -1],
            "code": ["007", "a,b", 'two\n"lines"'],
            "price": [1.5, 0.1, None],
            "day": [dt.date(2024, 2, 29)] * 3,
            "at": [dt.datetime(2024, 2, 29, 9, 30, second) for second in range(3)],
        }
    )
    frame.to_csv("t.csv", index=False)
    frame.to_excel("t.xlsx", index=False, engine="openpyxl")
    assert counted("t.xlsx") == counted("t.csv")
    with pd.ExcelWriter("titled.xlsx", engine="openpyxl") as writer:
        frame.to_excel(writer, index=False, startrow=3, startcol=2)
        writer.sheets["Sheet1"]["C2"] = "Sales in February"
    assert counted("titled.xlsx")["digest"] == counted("t.csv")["digest"]
    assert_clean("titled.xlsx -c code --header 4", frame.code)


def test_a_sheet_is_chosen_by_name_or_place_and_never_in_silence():
    write("t.xlsx", workbook(Users=["ann"], Orders=["o1", "o2"]))
    assert_warned("t.xlsx", "only 'Users' is counted", ["ann"])
    assert_clean("t.xlsx --sheet orders", ["o1", "o2"])
    assert_clean("t.xlsx --sheet '#2'", ["o1", "o2"])
    assert "only 'Users', 'Orders'" in refusal("count", "t.xlsx", "--sheet", "Other")
    assert "--sheet Orders" in refusal("count", "t.xlsx", "-c", "order")
    assert "cut off" in refusal("count", write("cut.xlsx", Path("t.xlsx").read_bytes()[:900]))


def test_a_sheet_with_a_far_stray_cell_is_refused_before_it_is_loaded():
    book = openpyxl.Workbook()
    book.active["A1"], book.active["XFD1048576"] = "id", "stray"
    book.save("t.xlsx")
    assert "past the limit of 50,000,000" in refusal("count", "t.xlsx")


def test_avros_logical_types_and_damage():
    moment, ident = dt.datetime(2024, 2, 29, 9, 30, 0, 1000, dt.UTC), uuid.UUID(int=5)
    cells = {
        "timestamp-millis": ("long", moment, moment),
        "local-timestamp-micros": ("long", moment.replace(tzinfo=None), moment),
        "timestamp-nanos": ("long", 1, np.datetime64(1, "ns")),
        "time-millis": ("int", dt.time(9, 30), "09:30:00"),
        "uuid": ("string", ident, str(ident)),
        "decimal": ("bytes", Decimal("1.50"), "1.5"),
    }
    fields = [
        {
            "name": f"c{at}",
            "type": {"type": stored, "logicalType": name, "precision": 9, "scale": 2},
        }
        for at, (name, (stored, _, _)) in enumerate(cells.items())
    ]
    fields.append({"name": "m", "type": {"type": "map", "values": "long"}})
    row = {f"c{at}": cell[1] for at, cell in enumerate(cells.values())} | {"m": {"b": 1, "a": 2}}
    with open("t.avro", "wb") as file:
        fastavro.writer(file, {"type": "record", "name": "r", "fields": fields}, [row], "deflate")
    assert_clean("t.avro", [(*(cell[2] for cell in cells.values()), [("b", 1), ("a", 2)])])
    assert_clean("t.avro -c m.a", [2])
    assert "cannot be read as Avro" in refusal("count", stdin=Path("t.avro").read_bytes()[:-20])


def hadoop(compress):
    def write_blocks(data):
        blocks = [data[at : at + 200_000] for at in range(0, len(data), 200_000)]
        pieces = [bytes(compress(block)) for block in blocks]
        return b"".join(
            len(b).to_bytes(4) + len(p).to_bytes(4) + p for b, p in zip(blocks, pieces, strict=True)
        )

    return write_blocks


@pytest.mark.parametrize(
    ("suffix", "compress"),
    [
        ("lz4", lambda data: lz4.frame.compress(data, block_linked=True, content_checksum=True)),
        ("lz4", lambda data: lz4.frame.compress(data, block_linked=False, block_checksum=True)),
        ("lz4", lambda data: lz4.frame.compress(data[:99]) + lz4.frame.compress(data[99:])),
        ("lz4", hadoop(lambda block: cramjam.lz4.compress_block(block, store_size=False))),
        ("sz", lambda data: bytes(cramjam.snappy.compress(data))),
        ("snappy", hadoop(cramjam.snappy.compress_raw)),
    ],
)
def test_lz4_and_snappy_are_read_in_blocks_and_refused_if_cut(suffix, compress):
    chance = random.Random(1)
    users = [f"user-{chance.randrange(9000)}" for _ in range(40_000)]
    data = compress("".join(f"{user}\n" for user in ["id", *users]).encode())
    assert_clean(write(f"t.csv.{suffix}", data) + " -c id", users)
    assert "damaged or cut off" in refusal("count", write(f"t.csv.{suffix}", data[:-30]))


def archive_of(name, folder):
    if name.endswith("zip"):
        with zipfile.ZipFile(name, "w", zipfile.ZIP_DEFLATED) as archive:
            for path in Path(folder).rglob("*"):
                archive.write(path)
    else:
        with tarfile.open(name, f"w:{Path(name).suffix[1:].replace('tar', '')}") as archive:
            archive.add(folder)
    return name


@pytest.mark.parametrize("name", ["t.zip", "t.tar", "t.tar.gz", "t.tar.bz2"])
def test_an_archive_counts_as_its_folder_and_never_reaches_the_disk(name, monkeypatch):
    for land, users in ("NZ", [1, 2]), ("FR", [2, 3, 4]):
        write(f"lake/land={land}/_SUCCESS", "")
        write(f"lake/land={land}/._a.csv", b"\0\5\x16\7\0\0\0")
        pd.DataFrame({"user": users}).to_csv(f"lake/land={land}/a.csv.gz", index=False)
        pd.DataFrame({"user": [9]}).to_parquet(f"lake/land={land}/b.parquet")
    archive_of(name, "lake")
    monkeypatch.delattr(tempfile, "TemporaryFile")
    for options in ({}, {"columns": "user", "by": "land"}, {"where": "land=FR"}):
        for jobs in (1, 3):
            assert sketches.count(name, jobs=jobs, **options) == sketches.count("lake", **options)
    assert f"{name}/lake/land=" in refusal("count", name, "-c", "other")
    monkeypatch.setattr(compression, "MAX_HELD_SIZE", 100)
    assert "held in memory" in refusal("count", name)
    monkeypatch.setattr(archives, "MAX_FILES", 3)
    assert "more than 3 files" in refusal("count", name)


@pytest.mark.parametrize("kept", [1100, 2048, 2560])
def test_a_tar_that_is_cut_even_between_its_files_is_refused(kept):
    for name in "abc":
        write(f"lake/{name}.csv", "id\n1\n")
    with tarfile.open("t.tar", "w", format=tarfile.USTAR_FORMAT) as archive:
        for name in "abc":
            archive.add(f"lake/{name}.csv")
    assert "cut off" in refusal("count", write("t.tar", Path("t.tar").read_bytes()[:kept]))
