"""--save, merge, compare, inspect and algorithms."""

import os
from pathlib import Path

import pytest

import sketches
from tests.sim.support import call, json_of, refusal
from tests.sketches.counting.data import table, write
from tests.sketches.support import sketch_of

ROWS = table(6000)


def saved(name, rows, *arguments):
    call("count", write(f"{name}.csv", rows), "-c", "user", "--save", name, *arguments)
    return name


def test_split_saved_and_merged_equals_the_whole_and_the_library_reads_it():
    Path("c").write_bytes(sketch_of([row[0] for row in ROWS[4000:]]).to_bytes())
    parts = saved("a", ROWS[:3000]), saved("b", ROWS[2000:4000]), "c"
    whole = sketch_of([row[0] for row in ROWS])
    assert json_of("merge", *parts, "--save", "a")["digest"] == whole.digest()
    assert sketches.from_bytes(Path("a").read_bytes()) == whole


@pytest.mark.parametrize("content", ["", "user\n", "user,other\n,1\n,2\n"])
def test_an_empty_or_all_null_file_merges_and_changes_nothing(content):
    Path("empty.csv").write_text(content)
    assert json_of("count", "empty.csv", "-c", "user", "--save", "empty")["estimate"] == 0
    call("merge", "empty", saved("a", ROWS), "--save", "both")
    assert Path("both").read_bytes() == Path("a").read_bytes()


def test_a_save_that_fails_leaves_the_old_file_and_no_litter(monkeypatch):
    before = Path(saved("a", ROWS[:10])).read_bytes()

    def fail(_descriptor):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(os, "fsync", fail)
    assert "cannot save to a: No space" in refusal("count", "a.csv", "--save", "a")
    assert (Path("a").read_bytes(), sorted(os.listdir())) == (before, ["a", "a.csv"])


def test_a_damaged_or_incompatible_file_is_named():
    Path("cut").write_bytes(Path(saved("a", ROWS)).read_bytes()[:-1])
    for command in (["merge", "a"], ["compare", "a"], ["inspect"]):
        assert "cut is damaged" in refusal(*command, "cut")
        assert "a.csv is not a saved sketch" in refusal(*command, "a.csv")
    message = refusal("merge", "a", saved("b", ROWS, "--seed", 1))
    assert "b does not go with a: the sketches differ in seed (1 and 0)" in message


def test_files_of_different_epsilon_merge_on_request():
    files = saved("fine", ROWS[:3000]), saved("coarse", ROWS[3000:], "--epsilon", 0.1)
    assert "Pass --coarsen" in refusal("merge", *files)
    expected = sketch_of([row[0] for row in ROWS], epsilon=0.1).digest()
    for order in (files, files[::-1]):
        assert json_of("merge", *order, "--coarsen")["digest"] == expected


def test_saved_groups_merge_and_roll_up_to_what_counting_directly_gives():
    both = ("--by", "number", "--by", "country")
    files = saved("a", ROWS[:3000], *both), saved("b", ROWS[3000:], *both)
    call("merge", *files, "--by", "country", "--save", "rolled")
    assert Path("rolled").read_bytes() == Path(saved("c", ROWS, "--by", "country")).read_bytes()
    assert (
        json_of("merge", *files, "--total")["digest"]
        == json_of("inspect", saved("d", ROWS))["digest"]
    )
    assert "Pass --by country" in refusal("merge", "a", "c")


def test_compare_gives_the_overlap_and_warns_when_it_may_be_nothing():
    for name, values in {
        "a": range(30),
        "b": range(20, 60),
        "c": range(9000),
        "d": range(-9000, 0),
    }.items():
        Path(name).write_bytes(sketch_of(values).to_bytes())
    found = json_of("compare", "a", "b")
    assert [found[name]["estimate"] for name in ("intersection", "only_first")] == [10, 20]
    assert found["jaccard"]["estimate"] == 10 / 60
    assert "may have nothing in common" in call("compare", "c", "d").stdout


def test_inspect_gives_the_sizes_of_a_proven_sketch():
    saved("a", ROWS[:5], "--algorithm", "karayel-proven", "--epsilon", 0.1)
    found = json_of("inspect", "a")
    assert [found[name] for name in "blkm"] == [2**33, 15, 188, 1]
    assert found["size_bound_bits"] == 67 * 2**33 * 15
    assert {"lambda", "seed_bits"} < {
        line.split()[0] for line in call("inspect", "a").stdout.splitlines()
    }


def test_algorithms_lists_every_guarantee_and_trait():
    listed = json_of("algorithms")["algorithms"]
    assert [entry["name"] for entry in listed] == sketches.algorithms()
    assert [entry["name"] for entry in listed if not entry["mergeable"]] == ["knw", "blasiok"]
    assert call("algorithms").stdout.count("Guarantee: ") == len(listed)
