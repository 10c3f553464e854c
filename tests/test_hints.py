"""Every hint leads to the right count, as a flag, as a keyword and as a scenario's key."""

import ast
import pickle
import re
import shlex
import warnings
from datetime import UTC, date, datetime
from pathlib import Path

import pytest

import sim
import sketches
from sim.cli.flags import with_flags
from sim.scenario.hints import with_keys
from sketches.messages import Hint, as_keywords
from tests.sim.support import call, json_of, refusal
from tests.sketches.files.hints import write
from tests.sketches.files.test_containers import workbook
from tests.sketches.support import sketch_of

LIBRARY = Path(sketches.__file__).parent
ODD = "a --header b"  # a column's name that looks like a flag

ACCESS = '192.0.2.1 - - [03/Jun/2024:01:30:00 +0200] "GET / HTTP/1.1" 200 5'

# Each has files, the options that they are first counted with, and the values that they hold.
CASES = {
    "null marker": ({"t.csv": "id,n\na,1\nNA,2\n"}, {"columns": ["id"]}, ["a"]),
    "unreadable number": ({"t.csv": "n\n1\n-\n"}, {"types": {"n": "number"}, "header": 1}, [1]),
    "two spellings": ({"t.csv": "amount,n\n1.0,1\n1,2\n"}, {"columns": ["amount"]}, [1]),
    "odd name": ({"t.csv": f"{ODD},n\n1.0,1\n1,2\n"}, {"columns": [ODD]}, [1]),
    "quote in a name": ({"t.csv": "it's,n\n1.0,1\n1,2\n"}, {"columns": ["it's"]}, [1]),
    "decimal comma": (
        {"t.tsv": "p\tn\n1,5\t1\n"},
        {"columns": ["p"], "types": {"p": "number"}},
        [1.5],
    ),
    "day first": (
        {"t.csv": "d,n\n31/01/2024,1\n"},
        {"columns": ["d"], "types": {"d": "date"}},
        [date(2024, 1, 31)],
    ),
    "epoch": (
        {"t.csv": "t,n\n1700000000000,1\n"},
        {"columns": ["t"], "types": {"t": "timestamp"}},
        [datetime.fromtimestamp(1_700_000_000, UTC)],
    ),
    "row labels": ({"t.csv": "index,id\n0,a\n1,a\n"}, {}, ["a"]),
    "numbers for a header": ({"t.csv": "1,2\n3,4\n"}, {}, [(1, 2), (3, 4)]),
    "data for a header": ({"t.csv": "u1,5\nu2,6\n"}, {}, [("u1", 5), ("u2", 6)]),
    "late header": ({"t.csv": "x,y\nid,n\na,1\n"}, {"columns": ["id"]}, ["a"]),
    "repeated header": ({"t.csv": "id\na\nid\nb\n"}, {"columns": ["id"]}, ["a", "b"]),
    "two delimiters": ({"t.csv": "a,b;c\n1,2;3\n"}, {}, [(1, "2;3")]),
    "comment": ({"t.csv": "id,n\na,1\n-- a remark\nb,2\n"}, {"columns": ["id"]}, ["a", "b"]),
    "footer": ({"t.csv": "id,n\na,1\n(1 row)\n"}, {"columns": ["id"]}, ["a"]),
    "totals": ({"t.csv": "id,n\na,1\nb,2\nTotal,3\n"}, {"columns": ["id"]}, ["a", "b"]),
    "ragged": ({"t.csv": "id,n\na,1,2\nb,2\nc,3\nd,4\n"}, {"columns": ["id"]}, [*"abcd"]),
    "backslashes": ({"t.csv": "id,n\na\\,b,1\nc,2\nd,3\n"}, {"columns": ["id"]}, ["a,b", "c", "d"]),
    "stray quote": ({"t.csv": 'id,n\n"a,1\nb,2\n'}, {"columns": ["id"]}, ['"a', "b"]),
    "western": ({"t.csv": b"id,n\ncaf\xe9,1\n"}, {"columns": ["id"]}, ["café"]),
    "utf-16": ({"t.txt": "a\nb\n".encode("utf-16-le")}, {}, ["a", "b"]),
    "header zero": ({"t.csv": "id,n\na,1\n"}, {"header": 0}, [("a", 1)]),
    "line of types": ({"t.csv": "id,n\nString,Int8\na,1\n"}, {"columns": ["id"]}, ["a"]),
    "keys out of order": ({"t.jsonl": '{"a": 1, "b": 2}\n{"b": 2, "a": 1}'}, {}, [(1, 2)]),
    "stack trace": ({"t.jsonl": '{"u": 1}\nException\n{"u": 2}\n'}, {}, [1, 2]),
    "access log": ({"t.log": f"{ACCESS}\n{ACCESS}\n"}, {"columns": ["ip"]}, ["192.0.2.1"]),
    "runs of spaces": (
        {"t.log": "Jun  9 web1\nJun 10 web2\n"},
        {"columns": ["3"], "delimiter": " ", "no_header": True, "ragged": True},
        ["web1", "web2"],
    ),
    "two sheets": ({"t.xlsx": workbook(a=["x"], b=["y"])}, {}, ["x"]),
    "not json": ({"t.jsonl": "a\nb\n"}, {}, ["a", "b"]),
    "column in one file": (
        {"a.csv": "id,n\na,1\n", "b.csv": "x,n\nb,2\n"},
        {"columns": ["id"]},
        ["a"],
    ),
}
# A scenario has no use for these. The tests of groups, windows and merging follow them.
FOR_OTHER_CALLS = {
    "algorithm",
    "by",
    "coarsen",
    "engine",
    "input_zone",
    "skip",
    "total",
    "where",
    "window",
    "zone",
}
FOR_OTHER_CALLS |= {"epsilon", "periods", "top"}  # followed in tests/sketches/overlaps


def first_message(files, options):
    try:
        return sketches.count_with_report(list(files), **options).warnings[0]
    except sketches.Error as error:
        return error.message


@pytest.mark.parametrize("name", CASES)
def test_the_first_hint_gives_the_right_count_in_each_spelling(name):
    files, options, values = CASES[name]
    for path, content in files.items():
        write(path, content)
    right, message = sketch_of(values).digest(), first_message(files, options)
    hint = message.hints[0]

    keywords = as_keywords(hint)
    assert keywords in message
    report = sketches.count_with_report(list(files), **options | eval(f"dict({keywords})"))
    assert (report.counted.digest(), report.warnings) == (right, ())

    line, flags = ["count", *files, *shlex.split(with_flags(Hint(options)))], with_flags(hint)
    assert flags in refusal(*line, "--strict")
    assert json_of(*line, *shlex.split(flags), "--strict")["digest"] == right

    scenario = {"processes": 2, "stream": {"files": list(files), "strict": True, **options}}
    keys = [with_keys(Hint({key: value})) for key, value in hint.items()]
    with pytest.raises(sim.InputError) as refused:
        sim.run(scenario)
    assert all(key in str(refused.value) for key in keys)
    assert refused.value.hints[0] == hint
    settings = dict(sim.scenario.parse_override(key.replace(": ", "=", 1)) for key in keys)
    assert sim.run(scenario, settings).runs[0].digest == right


@pytest.mark.parametrize("name", CASES)
def test_every_other_hint_settles_it_too(name):
    files, options, _ = CASES[name]
    message = first_message([write(path, content) for path, content in files.items()], options)
    for hint in message.hints[1:]:
        assert message not in sketches.count_with_report(list(files), **options | hint).warnings


def library_nodes():
    return [
        node for path in LIBRARY.rglob("*.py") for node in ast.walk(ast.parse(path.read_text()))
    ]


def test_every_option_that_is_hinted_has_a_case_and_the_library_names_no_flag():
    nodes, followed = library_nodes(), set(FOR_OTHER_CALLS)
    for name, (files, options, _) in CASES.items():
        paths = [write(f"{name}/{path}", content) for path, content in files.items()]
        followed.update(*first_message(paths, options).hints)
    calls = [node for node in nodes if isinstance(node, ast.Call)]
    hints = [call for call in calls if getattr(call.func, "id", "") == "Hint"]
    assert {keyword.arg for hint in hints for keyword in hint.keywords} - followed == set()
    texts = [n.value for n in nodes if isinstance(n, ast.Constant) and isinstance(n.value, str)]
    assert [text for text in texts if re.search(r"(?<![\w-])--[a-z]{2}", text)] == []


def test_an_error_carries_its_place_and_cause_also_through_a_pickle():
    write("t.csv", "id,p\na,1\nb,x\n")
    with pytest.raises(sketches.InputError) as refused:
        sketches.count("t.csv", "p", types={"p": "number"})
    for error in (refused.value, pickle.loads(pickle.dumps(refused.value))):
        assert (error.file, error.line, error.column) == ("t.csv", 3, "p")
        assert error.cause == (
            "line 3, column 'p': cannot read 'x': a number is written as 12, -0.5 or 1e6."
        )
        assert error.hints == ({"nulls": ["x"]},)


@pytest.mark.parametrize(
    ("text", "kind"), [("a,x\n", "number"), ("a,01/02/2024\n", "date"), ('a,"1\n', "number")]
)
def test_the_causes_of_an_error_survive_a_pickle_as_dask_sends_them_along(text, kind):
    write("t.csv", f"id,p\n{text}")
    with pytest.raises(sketches.InputError) as refused:
        sketches.count("t.csv", "p", types={"p": kind})
    error = refused.value
    assert error.__context__
    while error := error.__context__:
        copy = pickle.loads(pickle.dumps(error))
        assert (type(copy), str(copy)) == (type(error), str(error))


def test_a_warning_carries_them_too():
    write("t.csv", "id,n\na,1\nNA,2\n")
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        sketches.count("t.csv", "id")
    (warning,) = (one.message for one in caught)
    assert (warning.file, warning.line, warning.column) == ("t.csv", 3, "id")
    assert warning.hints == ({"nulls": ["NA"]}, {"nulls": [""]})


def test_the_command_shows_a_scenarios_hints_as_keys_and_leaves_names_alone():
    write("t.csv", f"{ODD},n\n1.0,1\n1,2\n")
    write("s.yaml", f"processes: 1\nstream: {{files: t.csv, columns: {ODD}, strict: true}}\n")
    said = call("run", "s.yaml", status=2).stderr
    assert f"column '{ODD}'" in said
    assert f'stream.types: {{"{ODD}": "number"}}' in said


def test_every_exception_has_one_base_and_keeps_its_own():
    bases = {
        sketches.InputError: ValueError,
        sketches.CorruptError: ValueError,
        sketches.IncompatibleError: ValueError,
        sketches.IncompleteError: RuntimeError,
        sketches.DataWarning: UserWarning,
    }
    assert all(issubclass(k, base) and issubclass(k, sketches.Error) for k, base in bases.items())
