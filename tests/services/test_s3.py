"""Against moto, an S3 that someone else wrote."""

from pathlib import Path

import boto3
import pyarrow as pa
import pytest
from deltalake import write_deltalake
from moto.server import ThreadedMotoServer

import sketches
from sketches import InputError
from sketches.counting import run
from tests.services.server import s3_environment
from tests.sketches.counting import data
from tests.sketches.files.test_sketch_folders import race


@pytest.fixture(scope="module")
def endpoint():
    server = ThreadedMotoServer("127.0.0.1", 0, verbose=False)
    server.start()
    yield f"http://127.0.0.1:{server.get_host_and_port()[1]}"
    server.stop()


@pytest.fixture
def s3(endpoint, without_settings, monkeypatch):
    for name, value in s3_environment(endpoint).items():
        monkeypatch.setenv(name, value)
    client = boto3.Session().client("s3", "us-east-1", endpoint_url=endpoint)
    client.create_bucket(Bucket="data")
    return client


def upload(s3, folder):
    for file in Path(folder).rglob("*"):
        if file.is_file():
            s3.put_object(Bucket="data", Key=file.as_posix(), Body=file.read_bytes())


def test_a_partitioned_folder_is_counted_saved_and_loaded(s3):
    rows = data.table(20_000)
    for day, name in enumerate(["a.parquet", "b+c %41.csv", "d.jsonl"]):
        Path(f"events/day={day}").mkdir(parents=True)
        data.write(f"events/day={day}/{name}", rows[day::3])
    upload(s3, "events")
    s3.put_object(Bucket="data", Key="events/", Body=b"")
    s3.put_object(Bucket="data", Key="events/empty.parquet/", Body=b"")
    counted = sketches.count("s3://data/events", "user", by="day", save="s3://data/saved/days")
    assert counted == sketches.count("events", "user", by="day") == sketches.load("s3://data/saved")


def test_a_listing_of_more_than_one_page_is_read_to_its_end(s3):
    from moto.core import DEFAULT_ACCOUNT_ID
    from moto.s3.models import s3_backends

    for number in range(1100):
        s3_backends[DEFAULT_ACCOUNT_ID]["aws"].put_object("data", f"many/{number}", b"x\n")
    for name in ("many", "many/*"):
        assert len(sketches.find_files(f"s3://data/{name}")) == 1100


def test_a_signed_url_is_read(s3):
    file = data.write("t.parquet", data.table(20_000))
    s3.put_object(Bucket="data", Key="t.parquet", Body=file.read_bytes())
    url = s3.generate_presigned_url("get_object", {"Bucket": "data", "Key": "t.parquet"})
    assert sketches.count(url, "user") == sketches.count(file, "user")


def test_a_delta_table_is_read_by_its_log(s3):
    write_deltalake("lake/t", pa.table({"id": ["old"]}))
    write_deltalake("lake/t", now := pa.table({"id": ["a", "b"]}), mode="overwrite")
    upload(s3, "lake")
    for name in ("lake/t", "lake/t/", "lake", "lake/*"):
        assert sketches.count(f"s3://data/{name}") == sketches.count(now)
    with pytest.raises(InputError, match="part of the Delta table s3://data/lake/t,"):
        sketches.count("s3://data/lake/t/*.parquet")
    assert sketches.count("s3://data/lake/t", format="parquet").estimate() == 3


def test_a_missing_bucket_is_named_before_anything_is_counted(s3):
    with pytest.raises(InputError, match="s3://none/t: the store answers 404 NoSuchBucket"):
        sketches.count("s3://none/t")
    with pytest.raises(InputError, match=r"cannot save to s3://none/s: .* NoSuchBucket"):
        sketches.count({"id": [1]}, save="s3://none/s", progress=pytest.fail)


def test_killed_writers_and_racing_compactions_end_in_the_batch_count(s3):
    race("s3://data/parts", rounds=2)


def test_an_object_is_cached_by_its_etag(s3, monkeypatch):
    read, count_apart = [], run.count_apart
    monkeypatch.setattr(
        run, "count_apart", lambda units, *a, **k: read.extend(units) or count_apart(units, *a, **k)
    )
    s3.put_object(Bucket="data", Key="days/1.txt", Body=b"ann\nbob\n")
    for body, users, files in ((b"ann\n", 2, 2), (b"ann\n", 2, 2), (b"cat\n", 3, 3)):
        s3.put_object(Bucket="data", Key="days/2.txt", Body=body)
        assert sketches.count("s3://data/days", cache="cache").estimate() == users
        assert len(read) == files
