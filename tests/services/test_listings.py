"""What else lies in a bucket must not fail a folder, nor be dropped if it is data."""

from pathlib import Path

import pyarrow as pa
import pytest
from deltalake import write_deltalake

import sketches
from sketches import InputError
from tests.services.test_objects import USERS, sketch_of, written

CLOUDS = ["s3", "gs", "az"]


@pytest.fixture
def two(server):
    server.put("t/day-1/a.txt", b"a\n")
    server.put("t/day-2/b.txt", b"b\n")
    server.page = 2
    return sketch_of(["a", "b"])


@pytest.mark.parametrize("key", ["t//x.txt", "t/day-2//x.log", "t/day-2/../x.log", "t/day-2/\t"])
@pytest.mark.parametrize("pattern", ["t/day-*/*.txt", "t/**/[ab].txt"])
def test_an_odd_key_outside_the_glob_is_passed_over(server, two, key, pattern):
    server.put(key, b"x\n")
    assert sketches.count(f"s3://data/{pattern}") == two


@pytest.mark.parametrize("cloud", CLOUDS)
def test_an_odd_key_is_named_only_if_it_may_be_data(server, two, cloud):
    server.put("t/day-2/logs/old//x.txt", b"x\n")
    assert sketches.count(f"{cloud}://data/t/*/*.txt") == two
    with pytest.raises(InputError, match=r"the key 't/day-2/logs/old//x\.txt' has an empty part"):
        sketches.count(f"{cloud}://data/t")


@pytest.mark.parametrize("cloud", CLOUDS)
@pytest.mark.parametrize("name", ["t", "t/", "t/*"])
def test_folder_markers_may_have_content(server, two, cloud, name):
    for marker in ("t/", "t/day-1/", "t/day-2_$folder$", "t/day-3/"):
        server.put(marker, b"a folder\n")
    assert sketches.count(f"{cloud}://data/{name}") == two


def test_an_object_named_as_a_folder_is_data(server, two):
    server.put("t/day-1", b"c\n")
    server.put("t/day-1/", b"a folder\n")
    assert sketches.count("s3://data/t/", format="lines") == two | sketch_of(["c"])


@pytest.mark.parametrize(
    ("name", "is_iceberg"),
    [("schema.avro", False), ("0a1b2c3d-0000-4000-8000-0123456789ab-m0.avro", True)],
)
def test_only_icebergs_own_avro_files_make_a_table(server, name, is_iceberg):
    server.put(f"lake/metadata/{name}", b"Obj\1")
    server.put("lake/t/a.parquet", written("t.parquet"))
    if is_iceberg:
        with pytest.raises(InputError, match="part of the Iceberg table"):
            sketches.count("s3://data/lake/t", "user")
    else:
        assert sketches.count("s3://data/lake/t", "user") == USERS


def upload_delta(server, key, ids):
    write_deltalake(folder := Path(f"table-{len(server.objects)}"), pa.table({"id": ids}))
    for file in folder.rglob("*.*"):
        server.put(f"{key}/{file.relative_to(folder).as_posix()}", file.read_bytes())


@pytest.mark.parametrize("name", ["t#2", "t?", "t 100%", "té"])
def test_a_delta_tables_name_is_quoted(server, name):
    upload_delta(server, "t", ["other"])
    upload_delta(server, name, ["a", "b"])
    assert sketches.count(f"s3://data/{name}") == sketch_of(["a", "b"])


def test_a_name_that_deltalake_would_take_for_another_is_refused(server):
    upload_delta(server, "tA", ["other"])
    upload_delta(server, "t%41", ["a", "b"])
    with pytest.raises(InputError, match="deltalake misreads %41"):
        sketches.count("s3://data/t%41")


def test_delta_tables_take_the_columns_of_their_folders(server):
    for region in ("eu", "us"):
        upload_delta(server, f"lake/region={region}", ["a"])
    for name in ("lake", "lake/*"):
        assert sketches.count(f"s3://data/{name}") == sketch_of([("a", "eu"), ("a", "us")])
    assert sketches.count("s3://data/lake/region=eu") == sketch_of(["a"])
    assert sketches.count("s3://data/lake/region=eu/", "region") == sketch_of(["eu"])
