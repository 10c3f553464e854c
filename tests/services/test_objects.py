"""An object counts as the same file on a disk does, or the count fails with its cause."""

import gzip
import io
import itertools
import json
import pickle
import random
import subprocess
import sys
import traceback
import tracemalloc
import zipfile
from functools import cache
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from click.testing import CliRunner
from pyarrow import feather, orc

import sketches
from sim.cli.main import distinctly
from sketches import InputError
from sketches.counting import partitioning
from sketches.files.decoding.byte_streams import expect
from tests.sketches.counting import data

ROWS = data.table(40_000)
TABLE = pa.table(dict(zip(data.NAMES, map(list, zip(*ROWS, strict=True)), strict=True)))
CSV = "".join(["id,n\n", *(f"u{i:07},{i % 7}\n" for i in range(60_000))]).encode()


def sketch_of(values):
    sketch = sketches.new()
    sketch.update(values)
    return sketch


USERS = sketch_of([row[0] for row in ROWS])
IDS = sketch_of([f"u{i:07}" for i in range(60_000)])


@pytest.fixture(autouse=True)
def _in_a_few_partitions(monkeypatch, _small_files_are_shared_out_too):
    monkeypatch.setattr(partitioning, "MIN_PARTITION_SIZE", 150_000)


@pytest.fixture(params=["s3", "http"])
def root(request, server):
    return f"{server.url}/data" if request.param == "http" else "s3://data"


@cache
def written(name):
    if name.endswith(".gz"):
        return gzip.compress(written(name[:-3]), 1)
    if name.endswith(".zip"):
        with zipfile.ZipFile(name, "w") as archive:
            archive.writestr(name[:-4], written(name[:-4]))
    elif name.endswith(".orc"):
        orc.write_table(TABLE, name, stripe_size=100_000)
    elif name.endswith(".arrow"):
        feather.write_feather(TABLE, name, chunksize=5000)
    else:
        data.write(name, ROWS)
    return Path(name).read_bytes()


def command(*arguments):
    return CliRunner().invoke(distinctly, arguments)


FORMS = ["csv", "jsonl", "parquet", "orc", "arrow", "csv.gz", "csv.zip", "parquet.gz"]


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("jobs", [1, None])
def test_each_format_gives_the_sketch_of_its_values(server, root, form, jobs):
    server.put(f"a b/é.{form}", written(f"t.{form}"))
    report = sketches.count_with_report(f"{root}/a b/é.{form}", "user", jobs=jobs)
    assert (report.counted, report.rows) == (USERS, len(ROWS))


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize(
    "lack", [{"has_ranges": False}, {"has_tags": False}, {"has_ranges": False, "framing": "chunks"}]
)
def test_a_plainer_web_server_gives_the_same(server, form, lack):
    vars(server).update(lack)
    server.put(f"t.{form}", written(f"t.{form}"))
    report = sketches.count_with_report(f"{server.url}/data/t.{form}", "user")
    assert (report.counted, report.rows) == (USERS, len(ROWS))


def test_a_reply_whose_end_is_not_marked_is_refused(server):
    server.has_ranges, server.framing = False, "none"
    server.put("t.csv", CSV)
    with pytest.raises(InputError, match="marks neither its length nor its end"):
        sketches.count(f"{server.url}/data/t.csv")


def test_a_store_that_ignores_ranges_is_refused(server):
    server.has_ranges = False
    server.put("t.csv", CSV)
    with pytest.raises(InputError, match=r"s3://data/t\.csv: .*(?i:range)"):
        sketches.count("s3://data/t.csv")


def test_an_empty_object_has_no_values(server, root):
    server.put("t.csv", b"")
    assert sketches.count(f"{root}/t.csv") == sketches.new()


TREE = [
    "t/day=1/c=a%2Fb/x.csv",
    "t/day=1/c=__HIVE_DEFAULT_PARTITION__/x.csv",
    "t/day=2/c=é/y #1.csv",
    "t/day=2/c=é/z [old].csv",
    "t/day=2/c=é/.hidden.csv",
    "t/day=2/c=é/_SUCCESS",
    "t/_temporary/0/day=3/c=x/x.csv",
    "t2/day=9/c=x/x.csv",
    "top.csv",
]


@pytest.mark.parametrize("cloud", ["s3", "gs", "az"])
@pytest.mark.parametrize(
    "name",
    [
        *("t", "t/", "t/day=2", "t/day=?", "t*/day=[19]", "t/**/*.csv", "t/**/x.csv", "*.csv"),
        *("t/*/*/*.csv", "t/day=*/", "t/day=2/c=é/z [old].csv", "t/day=2/*/.h*"),
    ],
)
def test_folders_and_globs_mean_what_they_do_on_a_disk(server, cloud, name):
    for number, key in enumerate(TREE):
        Path(key).parent.mkdir(parents=True, exist_ok=True)
        Path(key).write_text(f"id,n\nu{number},1\n")
        server.put(key, Path(key).read_bytes())
    server.put("t/day=1_$folder$", b"")
    server.put("t/day=1/", b"")
    server.page = 2
    url = f"{cloud}://data/{name}"
    assert [str(u).split("/data/")[1] for u in sketches.find_files(url)] == [
        str(path) for path in sketches.find_files(name)
    ]
    assert sketches.count(url) == sketches.count(name)


@pytest.mark.parametrize(
    ("url", "cause"),
    [
        ("s3://data/no.csv", "no such object or folder"),
        ("s3://data/t/*.tsv", "no object matches"),
        ("s3://data/done", "the folder has no files to read"),
        ("ftp://data/t.csv", "ftp:// cannot be read"),
        ("{web}/no.csv", "answers 404 Not Found"),
        ("{web}/t/*.csv", "lists no files"),
        ("{web}/t/", "lists no files"),
    ],
)
def test_what_is_not_there_is_named(server, url, cause):
    server.put("t/a.csv", CSV)
    server.put("done/_SUCCESS", b"")
    with pytest.raises(InputError, match=cause):
        sketches.count(url.format(web=f"{server.url}/data"))


@pytest.mark.parametrize("name", ["", "/data", "/data/*.parquet", "/**/*.parquet"])
@pytest.mark.parametrize(
    ("kind", "log"), [("Iceberg", "metadata/v1.metadata.json"), ("Hudi", ".hoodie/a.commit")]
)
def test_the_files_of_a_table_with_a_log_are_refused(server, kind, log, name):
    server.put(f"lake/t/{log}", b"{}")
    server.put("lake/t/data/a.parquet", written("t.parquet"))
    with pytest.raises(InputError, match=f"part of the {kind} table s3://data/lake/t,"):
        sketches.count(f"s3://data/lake/t{name}", "user")


def test_a_small_object_costs_one_request_and_many_are_under_way(server):
    for number in range(200):
        server.put(f"t/{number}.csv", b"id,n\nu%d,1\n" % number)
    server.delay = 0.02
    assert sketches.count("s3://data/t/", "id") == sketch_of([f"u{n}" for n in range(200)])
    assert len(server.requests) == 200 + 1
    assert server.most_open > 4


def test_text_is_read_once_in_parallel_ranges(server, root):
    server.put("t.csv", CSV)
    server.delay = 0.02
    assert sketches.count(f"{root}/t.csv", "id") == IDS
    cuts = len(CSV) // partitioning.MIN_PARTITION_SIZE
    assert sum(server.sent) <= len(CSV) + cuts * 2**16
    assert server.most_open > 1


@pytest.mark.parametrize("names", [["c"], ["a", "e"], ["real"], ["real", "b"]])
@pytest.mark.parametrize("jobs", [1, 4])
def test_of_parquet_only_the_footer_and_the_named_columns_are_fetched(server, root, names, jobs):
    chance = random.Random(0)
    columns = {name: [chance.getrandbits(62) for _ in range(60_000)] for name in "abcde"}
    table = pa.table({"real": [chance.random() for _ in range(60_000)], **columns})
    pq.write_table(table, "t.parquet", row_group_size=20_000, data_page_size=30_000)
    server.put("t.parquet", Path("t.parquet").read_bytes())
    assert sketches.count(f"{root}/t.parquet", names, jobs=jobs) == sketches.count(table, names)
    footer = pq.read_metadata("t.parquet")
    places = [table.column_names.index(name) for name in names]
    sizes = [footer.row_group(g).column(c).total_compressed_size for g in range(3) for c in places]
    listings = [size for size in server.sent if size < 100]  # which look for the log of a table
    assert sum(server.sent) - sum(listings) <= sum(sizes) + 2**16 + 2**10
    assert len(server.sent) - len(listings) <= 2 + sum(-(-size // 100_000) for size in sizes)


def test_memory_does_not_grow_with_the_object(server, root):
    server.put("t.csv", CSV + CSV[5:] * 60)
    tracemalloc.start()
    try:
        assert sketches.count(f"{root}/t.csv", "id", jobs=1) == IDS
        assert tracemalloc.get_traced_memory()[1] < len(server.objects["t.csv"]) / 4
    finally:
        tracemalloc.stop()


def test_an_object_reads_as_a_file_whatever_was_expected(server, root):
    chance = random.Random(1)
    server.put("t.bin", content := chance.randbytes(700_000))
    for _ in range(10):
        (url,) = sketches.find_files(f"{root}/t.bin")
        with url.open() as file:
            oracle = io.BytesIO(content)
            for step in range(25):
                if step % 10 == 3:
                    ends = [sorted(chance.sample(range(750_000), 2)) for _ in range(6)]
                    expect(file, [[range(*a), range(*b)] for a, b in itertools.pairwise(ends)])
                if chance.random() < 0.6:
                    file.seek(oracle.seek(chance.randrange(710_000)))
                size = chance.choice([0, 1, 1000, 70_000, 250_000])
                assert file.read(size) == oracle.read(size)


@pytest.mark.parametrize("fault", [429, 503, "cut"])
@pytest.mark.parametrize("form", ["csv", "parquet", "csv.gz"])
def test_a_passing_fault_changes_nothing(server, root, fault, form):
    server.put(f"t.{form}", written(f"t.{form}"))
    seen = set()

    def at_each_first_try(request):
        asked = request.method, request.range and request.range.partition("-")[2]
        is_new = asked not in seen and (fault != "cut" or request.method == "GET")
        seen.add(asked)
        return fault if is_new else None

    server.fault = at_each_first_try
    report = sketches.count_with_report(f"{root}/t.{form}", "user")
    assert (report.counted, report.rows) == (USERS, len(ROWS))


@pytest.mark.parametrize("fault", [503, 403, "cut"])
@pytest.mark.parametrize("form", ["csv", "parquet", "csv.gz", "orc"])
def test_a_lasting_fault_is_an_error_that_names_it(server, root, fault, form):
    server.put(f"t.{form}", written(f"t.{form}"))
    server.fault = lambda request: fault if request.key and len(server.requests) > 1 else None
    cause = {503: "answers 503", 403: "answers 403", "cut": "cut part-way"}[fault]
    with pytest.raises(InputError, match=f"t.{form}: the .*{cause}"):
        sketches.count(f"{root}/t.{form}", "user")


@pytest.mark.parametrize("heeds_conditions", [True, False])
@pytest.mark.parametrize("new", [CSV.replace(b"u", b"v"), CSV[:1000], CSV + CSV], ids=len)
def test_an_object_that_is_replaced_meanwhile_is_an_error(server, root, new, heeds_conditions):
    server.put("t.csv", CSV)
    server.heeds_conditions = heeds_conditions
    server.fault = lambda _: server.put("t.csv", new) if len(server.requests) == 6 else None
    with pytest.raises(InputError, match=r"t\.csv: it was replaced while it was read"):
        sketches.count(f"{root}/t.csv", "id")


def test_a_listing_that_fails_on_a_later_page_is_an_error(server):
    for number in range(5):
        server.put(f"t/{number}.csv", b"id,n\nu,1\n")
    server.page, server.fault = 2, lambda request: 500 if "token=4" in request.query else None
    with pytest.raises(InputError, match="answers 500"):
        sketches.count("s3://data/t/")


def test_a_query_and_a_password_are_sent_and_never_shown(server):
    server.put("t.csv", b"id,n\nu,1\nNULL,2\n")
    url = server.url.replace("://", "://me:hush@") + "/data/t.csv?Signature=hush%2B"
    done = command("count", url, "-c", "id", "--save", url.replace("t.csv", "s"))
    assert {(r.query, r.login) for r in server.requests} == {
        ("Signature=hush%2B", "Basic bWU6aHVzaA==")
    }
    assert f"Warning: {server.url}/data/t.csv: line 3" in done.output
    server.put("other", sketches.new(sketches.init(seed=1)).to_bytes())
    clash = command("compare", url.replace("t.csv", "s"), url.replace("t.csv", "other"))
    assert "does not go with" in clash.output
    assert "hush" not in done.output + clash.output


@pytest.mark.parametrize("fault", [400, 403, 500])
@pytest.mark.parametrize(
    "url",
    [
        *("{web}/t.csv?sig=hush", "s3://data/t/", "gs://data/t/", "az://data/t/"),
        *("az://data/t.csv?sig=hush", "s3://id:hush/hush@data/t.csv"),
    ],
)
def test_no_error_holds_a_secret(server, url, fault):
    server.fault, url = lambda request: fault, url.format(web=f"{server.url}/data")
    for attempt in (sketches.count, sketches.load, lambda to: sketches.save(IDS, to + "x")):
        with pytest.raises(InputError) as caught:
            attempt(url)
        shown = "".join(traceback.format_exception(caught.value))
        assert [word for word in ("hush", "dummy", "Signature") if word in shown] == []


def test_a_worker_gets_no_contents_with_a_url(server, root):
    server.put("t.csv", CSV)
    (url,) = sketches.find_files(f"{root}/t.csv")
    assert sketches.count(url, "id") == IDS
    assert len(pickle.dumps(url)) < 400


@pytest.mark.parametrize("cloud", ["s3", "gs", "az", "http"])
def test_sketches_are_saved_merged_and_inspected_there(server, cloud):
    root = f"{server.url}/data" if cloud == "http" else f"{cloud}://data"
    server.put("t.csv", CSV)
    assert command("count", f"{root}/t.csv", "-c", "id", "--save", f"{root}/s/a").exit_code == 0
    sketches.save(USERS, f"{root}/s/b")
    done = command("merge", f"{root}/s/a", f"{root}/s/b", "--save", f"{root}/s/a")
    assert server.objects["s/a"] == (IDS | USERS).to_bytes(), done.output
    assert (
        json.loads(command("inspect", f"{root}/s/b", "--json").stdout)["digest"] == USERS.digest()
    )


def test_a_failed_save_leaves_the_old_object(server, root):
    sketches.save(USERS, f"{root}/s")
    server.fault = lambda request: 500 if request.method == "PUT" else None
    with pytest.raises(InputError, match=r"cannot save to .*/s: the \w+ answers 500"):
        sketches.save(IDS, f"{root}/s")
    assert sketches.load(f"{root}/s") == USERS


@pytest.mark.parametrize(("to", "cause"), [("t/a.csv", "one of the files"), ("t", "a folder")])
def test_a_save_over_the_data_is_refused_before_the_count(server, to, cause):
    server.put("t/a.csv", CSV)
    with pytest.raises(InputError, match=cause):
        sketches.count("s3://data/t/", save=f"s3://data/{to}")
    assert {request.key for request in server.requests} == {""}


def test_a_scenario_streams_objects_and_its_report_holds_no_query(server):
    server.put("t.csv", b"id,n\na,1\nb,1\na,2\n")
    files = ["s3://data/*.csv", f"{server.url}/data/t.csv?sig=hush"]
    Path("s.yaml").write_text(
        json.dumps({"processes": 2, "stream": {"files": files, "columns": ["id"]}})
    )
    done = command("run", "s.yaml", "--json", "--report", "r.html")
    assert sketch_of(["a", "b"]).digest() in done.stdout, done.output
    assert "hush" not in done.output + Path("r.html").read_text()


def test_dask_workers_fetch_for_themselves(server):
    server.put("t/a.csv", CSV)
    assert sketches.count("s3://data/t/", "id", engine="dask", jobs=1) == IDS


def test_a_profile_gives_the_key_and_the_region(server, monkeypatch):
    for name in ("AWS_ACCESS_KEY_ID", "AWS_SECRET_ACCESS_KEY", "AWS_REGION"):
        monkeypatch.delenv(name)
    monkeypatch.setenv("AWS_PROFILE", "work")
    Path(".aws").mkdir()
    Path(".aws/config").write_text(
        "[profile work]\nregion=eu-west-3\naws_access_key_id=dummy-too\naws_secret_access_key=dummy"
    )
    server.put("t.csv", CSV)
    assert sketches.count("s3://data/t.csv", "id") == IDS
    assert all("=dummy-too/" in r.login and "/eu-west-3/" in r.login for r in server.requests)


def test_a_missing_extra_is_one_message(server, root):
    program = (
        "import sys; sys.modules.update(obstore=None, urllib3=None); "
        "from sim.cli.main import main; main()"
    )
    done = subprocess.run(
        [sys.executable, "-c", program, "count", f"{root}/t.csv"], capture_output=True, text=True
    )
    assert done.returncode == 2
    assert done.stderr == f"Error: {root}/t.csv: a URL needs: pip install 'distinctly[cloud]'\n"
