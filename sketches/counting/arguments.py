"""From the arguments of `count` to what the workers are told."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

from sketches.core.operations import init, options
from sketches.core.seed import Seed
from sketches.counting.partial_result import Task
from sketches.counting.partitioning import Engine
from sketches.errors import InputError
from sketches.files.cells.names import matches
from sketches.files.options import ReadOptions
from sketches.keywords import (
    OPTIONS,
    AlgorithmKeywords,
    CountKeywords,
    FileKeywords,
    Form,
    ShapeKeywords,
    SketchKeywords,
    TableKeywords,
    WindowKeywords,
    names_in,
)
from sketches.messages import Advice, Hint, OptionName, pass_one_of
from sketches.parsing.conditions import parse_conditions

READING = ("columns", "by", "each", "zone", *names_in(TableKeywords, FileKeywords))
_SEED = names_in(SketchKeywords, AlgorithmKeywords)
_WINDOWS = ("window", *names_in(WindowKeywords))
_ALL = names_in(ShapeKeywords, CountKeywords)
LEAVE_OUT_DASK = Advice("Leave out ", OptionName("engine"), " and ", OptionName("scheduler"), ".")
_DELIMITER_NAMES = {"tab": "\t", r"\t": "\t", "space": " "}


def make_task(arguments: Mapping[str, Any]) -> tuple[Task, ReadOptions]:
    _refuse_unknown(arguments)
    reading = read_options({key: arguments[key] for key in READING if key in arguments})
    seed = _make_seed({key: arguments[key] for key in _SEED if key in arguments})
    windows = None
    asked = {key: arguments[key] for key in _WINDOWS if arguments.get(key) not in (None, (), False)}
    if asked and not (reading.where and asked.keys() == {"zone"}):
        from sketches.groups.windows.windowing import Windows

        if windows := Windows.asked(**{"window": None} | asked):
            reading = with_time(reading, windows.column, windows.calendar.day_start)
            is_stored = any(arguments.get(key) is not None for key in ("save", "output"))
            windows = replace(windows, keeps_plain=is_stored)
    if reading.weight is not None and not seed.traits.deletions:
        raise InputError(
            f"{seed.algorithm} takes no weights.", pass_one_of(Hint(algorithm="knw-l0"))
        )
    task = Task(seed, reading.by, windows, reading.each)
    try:
        task.empty()  # refuses here what every worker would
    except ValueError as error:
        raise InputError(
            OptionName("each" if reading.each else "window" if windows else "by"), ": ", error
        ) from None
    return task, reading


def with_time(reading: ReadOptions, column: str, day_start: int = 0) -> ReadOptions:
    """Also reads this column, as timestamps. It is the last of `by`, unless that names it."""
    if (same := matches(column, reading.by)) and column not in reading.by:
        raise InputError(
            OptionName("by"),
            f" has {reading.by[same[0]]!r} and ",
            OptionName("window"),
            f" has {column!r}. They must spell it alike.",
        )
    for name, kind in reading.types:
        if matches(name, [column]) and kind.partition(":")[0] not in ("timestamp", "date"):
            raise InputError(
                "a window needs times, which ", Hint(types={name: kind}), " does not give."
            )
    by = reading.by if column in reading.by else (*reading.by, column)
    # First, so that the user's own type, with its unit or pattern, overrides it.
    types = ((column, "timestamp"), *reading.types)
    return replace(reading, by=by, time=column, day_start=day_start, types=types)


def read_options(arguments: Mapping[str, Any]) -> ReadOptions:
    """From the spellings that the library, the command and scenarios allow."""
    given = {key: value for key, value in arguments.items() if value is not None}
    pairs = _pairs("null_in", given.pop("null_in", ()))
    if isinstance(given.get("nulls"), Mapping):
        pairs += given.pop("nulls").items()
    given["null_in"] = tuple(
        (str(name), _text("nulls", marker)) for name, some in pairs for marker in _one_or_more(some)
    )
    if given.get("no_header"):
        if given.get("header"):
            raise InputError(
                OptionName("no_header"), " and ", OptionName("header"), " exclude each other."
            )
        given["header"] = 0
    for key in given.keys() & {"columns", "by", "nulls"}:
        given[key] = tuple(_text(key, name) for name in _one_or_more(given[key]))
    if "where" in given:
        given["where"] = parse_conditions(given["where"])
    for key in given.keys() & {"weight"}:
        given[key] = _text(key, given[key])
    if "types" in given:
        given["types"] = tuple((str(name), kind) for name, kind in _pairs("types", given["types"]))
    for key in given.keys() - {"weight", "zone", "input_zone"}:
        if OPTIONS[key].form is Form.TEXT and not isinstance(given[key], str):
            raise InputError(OptionName(key), f" takes text, not {type(given[key]).__name__}")
    if "comment" in given:
        given["comment"] = given["comment"].replace(r"\t", "\t")
    if "delimiter" in given:
        given["delimiter"] = _character(given["delimiter"])
    given |= {key: "" for key in ("quote", "escape", "comment") if given.get(key) == "none"}
    return ReadOptions(**given)


def choose_engine(name: str | None, scheduler: str | None, task: Task) -> Engine | None:
    """None means this machine's threads."""
    if name not in (None, "threads", "dask"):
        raise InputError(f"unknown engine {name!r}; choose threads or dask")
    if scheduler and name == "threads":
        raise InputError(OptionName("scheduler"), " goes with ", Hint(engine="dask"), ".")
    if not scheduler and name != "dask":
        return None
    require_mergeable(task, LEAVE_OUT_DASK)
    from sketches.counting.dask_workers import count_partitions

    return partial(count_partitions, scheduler=scheduler)


def require_mergeable(task: Task, advice: Advice) -> None:
    if not task.seed.traits.mergeable:
        raise InputError(
            f"{task.seed.algorithm} sketches do not merge, so the work cannot be shared out.",
            advice,
        )


def _refuse_unknown(arguments: Mapping[str, Any]) -> None:
    for name in sorted(arguments.keys() - {*_ALL}):
        from difflib import get_close_matches

        close = get_close_matches(name, _ALL, 1)
        suggestion = f" Did you mean {close[0]!r}?" if close else ""
        raise TypeError(f"count() got an unexpected keyword argument {name!r}.{suggestion}")


def _make_seed(arguments: dict[str, Any]) -> Seed:
    arguments = {
        key: value for key, value in arguments.items() if value is not None or key == "seed"
    }
    seeds = [arguments[key] for key in ("seed", "algorithm") if type(arguments.get(key)) is Seed]
    algorithm = arguments.get("algorithm", "karayel")
    try:
        own = () if seeds else options(algorithm)
    except ValueError as error:
        raise InputError(error) from None
    for name in sorted(arguments.keys() - {*names_in(SketchKeywords), *own}):
        raise TypeError(f"count() got an unexpected keyword argument {name!r} for {algorithm}.")
    if seeds and len(arguments) > 1:
        raise InputError("a Seed fixes every parameter of the sketch, so it comes alone")
    try:
        return seeds[0] if seeds else init(**arguments)
    except (TypeError, ValueError) as error:
        raise InputError(str(error)) from None


def _character(text: str) -> str:
    """Also by its name, or spelled as in \\x01, \\001, \\u0001 or ^A."""
    if code := re.fullmatch(
        r"\\(?:(?:x|u00)([0-7][0-9a-fA-F])|([01][0-7]{2}))|\^([A-Z\\\]^_])", text
    ):
        return chr(
            int(code[1], 16) if code[1] else int(code[2], 8) if code[2] else ord(code[3]) - 64
        )
    return _DELIMITER_NAMES.get(text, text)


def _pairs(key: str, given: Any) -> list[tuple[Any, Any]]:
    if isinstance(given, Mapping):
        return list(given.items())
    if isinstance(given, str) or not isinstance(given, Iterable):
        example = {"price": "number" if key == "types" else "NA"}
        raise InputError(
            OptionName(key), " maps columns to text, as in ", Hint({key: example}), "."
        )
    return list(given)


def _one_or_more(names: Any) -> list[Any]:
    return list(names) if isinstance(names, Iterable) and not isinstance(names, str) else [names]


def _text(key: str, name: Any) -> str:
    """Numbers are allowed, as pandas has columns named so, and -999 is a marker of nulls."""
    if not isinstance(name, str) and not hasattr(name, "__index__") and type(name) is not float:
        raise InputError(f"{key} takes text, not {type(name).__name__}")
    return str(name)
