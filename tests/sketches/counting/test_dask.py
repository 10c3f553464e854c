"""On real worker processes, which listen on loopback only."""

import os
import signal
from pathlib import Path

import dask.bag
import dask.dataframe
import pandas as pd
import pytest
from distributed import Client, LocalCluster, WorkerPlugin

import sketches
from tests.sim.support import call, json_of, refusal
from tests.sketches.counting.data import NAMES, table, write
from tests.sketches.support import sketch_of

pytestmark = pytest.mark.slow  # they start real processes
ROWS = table(10_000)
USERS = sketch_of([row[0] for row in ROWS])


@pytest.fixture(scope="module")
def client(tmp_path_factory):
    with (
        pytest.MonkeyPatch.context() as patch,
        dask.config.set(temporary_directory=str(tmp_path_factory.mktemp("dask"))),
    ):
        patch.setenv("PYTHONPATH", str(Path(__file__).parents[3]), prepend=os.pathsep)
        cluster = LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        )
        with cluster, Client(cluster) as connected:
            yield connected


def test_without_an_address_a_local_cluster_is_started():
    found = json_of("count", write("t.csv", ROWS), "-c", "user", "--engine", "dask")
    assert found["digest"] == USERS.digest()


@pytest.mark.parametrize("suffix", ["csv", "jsonl", "parquet"])
def test_counts_and_groups_equal_those_of_threads(client, suffix):
    arguments = ("count", write(f"t.{suffix}", ROWS), "-c", "user", "--by", "country")
    assert json_of(*arguments, "--scheduler", client.scheduler.address) == json_of(*arguments)


def test_the_workers_count_in_windows(client):
    Path("t.csv").write_text("ts,user\n2024-01-01T23:30Z,1\n2024-01-02T10:00Z,2\n,3\n")
    flags = ("-c", "user", "--window", "ts=1d", "--zone", "Europe/Paris")
    found = json_of("count", "t.csv", *flags, "--scheduler", client.scheduler.address)
    assert [group["key"] for group in found["groups"]] == [["2024-01-01T23:00:00Z"], [None]]
    assert found == json_of("count", "t.csv", *flags)


def test_a_scenario_ends_in_the_simulators_bytes(client):
    write("t.csv", ROWS)
    Path("s.yaml").write_text(
        "processes: 9\ntopology: [star, chain, random]\n"
        "stream: {files: t.csv, columns: user, sharding: hash}"
    )
    on_dask = ("--engine", "dask", "--scheduler", client.scheduler.address)
    runs = json_of("run", "s.yaml", *on_dask, "--report", "r.html")["runs"]
    assert {run["digest"] for run in runs + json_of("run", "s.yaml")["runs"]} == {USERS.digest()}
    assert "no trace to play" in Path("r.html").read_text()
    assert "Identical" in call("run", "dask", *on_dask).stdout


class DiesOnce(WorkerPlugin):
    """The first worker to hold three results is killed, and they are lost with it."""

    name = "dies-once"

    def __init__(self, marker):
        self.marker, self.results = marker, 0

    def transition(self, key, start, finish, **_):
        self.results += finish == "memory"
        if self.results >= 3 and not self.marker.exists():
            self.marker.touch()
            os.kill(os.getpid(), signal.SIGKILL)


@pytest.mark.parametrize("command", ["count", "run"])
def test_a_worker_killed_in_the_middle_changes_nothing(client, tmp_path, command):
    write("t.csv", ROWS)
    Path("s.yaml").write_text("processes: 24\nstream: {files: t.csv, columns: user}")
    arguments = ["t.csv", "-c", "user", "--jobs", 4] if command == "count" else ["s.yaml"]
    client.register_plugin(DiesOnce(tmp_path / "died"))
    found = json_of(command, *arguments, "--scheduler", client.scheduler.address)
    client.wait_for_workers(2)
    client.unregister_worker_plugin(DiesOnce.name)
    assert (tmp_path / "died").exists()
    assert (found["runs"][0] if command == "run" else found)["digest"] == USERS.digest()


def test_a_damaged_file_gets_the_same_message_as_on_threads(client):
    Path("t.csv").write_text("a,b\n" + "1,2\n" * 5000 + "3\n")
    on_dask = refusal("count", "t.csv", "-c", "a", "--scheduler", client.scheduler.address)
    assert on_dask == refusal("count", "t.csv", "-c", "a")


def test_series_frames_and_bags_with_and_without_groups(client):
    frame = dask.dataframe.from_pandas(pd.DataFrame(ROWS, columns=NAMES), npartitions=11)
    bag = dask.bag.from_sequence([dict(zip(NAMES, r, strict=True)) for r in ROWS], npartitions=3)
    groups = sketches.Groups(sketches.init(), "country")
    groups.update([row[0] for row in ROWS], by=[row[2] for row in ROWS])
    assert sketches.from_dask(frame["user"]) == sketches.from_dask(bag.pluck("user")) == USERS
    assert sketches.from_dask(frame) == sketch_of(ROWS)
    assert sketches.from_dask(frame["user"], by=frame["country"]) == groups
    for collection in (frame, bag):
        assert sketches.from_dask(collection, columns="user", by="country") == groups
    with pytest.raises(ValueError, match="no column 'usr'"):
        sketches.from_dask(frame, columns="usr")


def test_a_frame_is_counted_after_any_operation():
    table = pd.DataFrame({"id": range(30), "k": [n % 4 for n in range(30)]})
    frame = dask.dataframe.from_pandas(table, npartitions=3)
    steps = [
        lambda f: f[f.id.isin([1, 2, 25])],
        lambda f: f.merge(f, on="k"),
        lambda f: f.groupby("k").sum(),
        lambda f: f.drop_duplicates("k").k,
        lambda f: f.set_index("k").index,
        lambda f: f.assign(z=f.id.clip(2, 9)).loc[3:20],
    ]
    with dask.config.set({"scheduler": "sync", "dataframe.shuffle.method": "tasks"}):
        for step in steps:
            assert (
                sketches.from_dask(step(frame))
                == sketches.count(step(frame))
                == sketch_of(step(table))
            )
        delayed = dask.dataframe.from_delayed([dask.delayed(table)] * 2)
        assert sketches.from_dask(delayed) == sketch_of(table)


def test_a_collection_goes_to_the_scheduler_that_is_named(client):
    where = dask.bag.from_sequence([0], 1).map(lambda _: os.getpid())
    counted = sketches.count(where, scheduler=client.scheduler.address)
    assert counted in [sketch_of([pid]) for pid in client.run(os.getpid).values()]
