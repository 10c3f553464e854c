"""Every option of `count`, declared once: its name, its type and what it does.

Type checkers and editors read these classes. The signatures that `help` shows, the command's flags
and the reference page are derived from them, and a test holds a scenario's keys to them.
"""

import inspect
import os
from collections.abc import Callable, Iterable, Mapping
from datetime import date, tzinfo
from enum import Enum, StrEnum, auto
from typing import Annotated, Any, Literal, NamedTuple, TypeAlias, TypedDict, TypeVar, get_args

from sketches.core.seed import Seed
from sketches.errors import InputError
from sketches.messages import OptionName

_Function = TypeVar("_Function", bound=Callable[..., Any])

ColumnNames: TypeAlias = str | int | Iterable[str | int]  # pandas may name a column by a number
NullMarkers: TypeAlias = str | float | Iterable[str | float]
Conditions: TypeAlias = str | Iterable[str] | Mapping[str, object]
Progress: TypeAlias = Callable[[int, int | None], object]
Destination: TypeAlias = str | os.PathLike[str]


class Section(StrEnum):
    """The headings under which options are listed, in this order."""

    CHOOSING = "What to count"
    WINDOWS = "Windows of time"
    VALUES = "What values mean"
    FILES = "How to read files"
    SKETCH = "The sketch"
    RUNNING = "Where to run"
    OUTPUT = "Output"


class Form(Enum):
    """How an option's value is typed on a command line."""

    SWITCH = auto()
    TEXT = auto()
    WHOLE = auto()
    REAL = auto()
    TEXTS = auto()  # it may be repeated
    PAIRS = auto()  # NAME=VALUE, and it may be repeated


class Option(NamedTuple):
    section: Section
    form: Form
    metavar: str
    help: str
    default: object = None


CHOOSING, WINDOWS, VALUES, FILES, SKETCH, RUNNING, OUTPUT = Section
SWITCH, TEXT, WHOLE, REAL, TEXTS, PAIRS = Form

# fmt: off


class ShapeKeywords(TypedDict, total=False):
    """These decide what is counted, and whether the result is one sketch or groups."""

    columns: Annotated[ColumnNames | None, Option(CHOOSING, TEXTS, "COLUMN",
        "Count this column. With several, count their combinations. With none, count whole rows.")]
    by: Annotated[ColumnNames | None, Option(CHOOSING, TEXTS, "COLUMN",
        "Give a separate count for each value of this column.")]
    each: Annotated[bool, Option(CHOOSING, SWITCH, "",
        "Give a separate count for each named column, or for every column, in one pass.", False)]
    window: Annotated[Mapping[str, str] | None, Option(WINDOWS, PAIRS, "COLUMN=STEP",
        "Give a count for each tumbling window, as in ts=1d. Units: s, min, h, d, w, mo, q, y.")]


class WindowKeywords(TypedDict, total=False):
    rolling: Annotated[str | None, Option(WINDOWS, TEXT, "SPAN",
        "Make the windows sliding: each covers this much time up to its end, as in 7d; or all, "
        "for everything so far.")]
    zone: Annotated[str | tzinfo | None, Option(WINDOWS, TEXT, "NAME",
        "The time zone of the windows' calendar, as in Europe/Paris. The default is UTC.")]
    origin: Annotated[str | date | None, Option(WINDOWS, TEXT, "TIME",
        "A local time at which some window starts, as in 2024-01-07 for weeks from Sunday.")]
    fill: Annotated[bool, Option(WINDOWS, SWITCH, "",
        "Give a row of 0 for each window that has no data.", False)]
    local: Annotated[bool, Option(WINDOWS, SWITCH, "",
        "Label windows with the zone's offset, and not in UTC, in CSV, JSON and Python.", False)]


class TableKeywords(TypedDict, total=False):
    """How to read files and tables alike."""

    where: Annotated[Conditions | None, Option(CHOOSING, TEXTS, "'COLUMN OP VALUE'",
        "Count only the rows that meet this condition. OP is =, !=, <, <=, >, >=, ~ or !~ for a "
        "regular expression, or in, as in 'land in NZ,FR'. With several, all must hold.")]
    weight: Annotated[str | int | None, Option(CHOOSING, TEXT, "COLUMN",
        "Take signed weights from this column, for an algorithm that allows deletions.")]
    row_labels: Annotated[Literal["skip", "count"] | None, Option(CHOOSING, TEXT, "skip|count",
        "Whether a data frame's index is part of a whole row.")]
    allow_missing_columns: Annotated[bool, Option(CHOOSING, SWITCH, "",
        "Allow some of the files to lack a named column, or all rows to lack a map's key.", False)]
    nulls: Annotated[NullMarkers | Mapping[str, NullMarkers] | None, Option(VALUES, TEXTS, "TEXT",
        "Treat this text as a missing value, as in NA. Empty text says that there is no marker.")]
    null_in: Annotated[Mapping[str, NullMarkers] | None, Option(VALUES, PAIRS, "COLUMN=TEXT",
        "Treat this text as a missing value in this column only.")]
    types: Annotated[Mapping[str, str] | None, Option(VALUES, PAIRS, "COLUMN=TYPE",
        "Parse the column as this type before counting: number, decimal, boolean, date, timestamp, "
        "folded or as-is. Times take a pattern or a unit, as in date:%d/%m/%Y and timestamp:ms.")]
    decimal: Annotated[Literal[".", ","] | None, Option(VALUES, TEXT, "CHAR",
        "The decimal mark of numbers that are parsed. Their thousands may then be grouped.")]
    input_zone: Annotated[str | tzinfo | None, Option(VALUES, TEXT, "NAME",
        "The time zone of times that are written without one. The default is UTC.")]
    year: Annotated[int | None, Option(VALUES, WHOLE, "N",
        "The year of times that are written without one, as in syslog.")]
    strict: Annotated[bool, Option(VALUES, SWITCH, "",
        "Stop with an error at ambiguous input, instead of warning.", False)]


class FileKeywords(TypedDict, total=False):
    """How to read files. They are refused for a table."""

    format: Annotated[str | None, Option(FILES, TEXT, "NAME",
        "lines, csv, tsv, jsonl, parquet, orc, arrow, avro, excel or delta; access for the logs of "
        "Apache and nginx; or w3c for those of IIS and CloudFront. By default it is detected.")]
    pattern: Annotated[str | None, Option(FILES, TEXT, "REGEX",
        "Match each line against this regular expression. Its named groups are the columns.")]
    sheet: Annotated[str | None, Option(FILES, TEXT, "NAME",
        "The sheet of a workbook, by its name or as #2. The default is the first.")]
    encoding: Annotated[str | None, Option(FILES, TEXT, "NAME",
        "The character encoding, such as cp1252; or bytes, to decode nothing.")]
    delimiter: Annotated[str | None, Option(FILES, TEXT, "CHAR",
        "The character between cells; or tab; or whitespace, for runs of spaces and tabs. "
        "By default it is detected.")]
    quote: Annotated[str | None, Option(FILES, TEXT, "CHAR",
        'The character around cells, or none. The default is ".')]
    escape: Annotated[str | None, Option(FILES, TEXT, "CHAR",
        "The character that makes the next one ordinary, or none.")]
    comment: Annotated[str | None, Option(FILES, TEXT, "TEXT",
        "Skip the lines that start with this text. With none, no line is a comment.")]
    header: Annotated[int | None, Option(FILES, WHOLE, "LINE",
        "The line that has the column names; the first line is 1. With 0 there is none.")]
    no_header: Annotated[bool, Option(FILES, SWITCH, "",
        "The first row is data. The columns are named 1, 2, 3 and so on.", False)]
    repeated_headers: Annotated[Literal["skip", "count"] | None, Option(FILES, TEXT, "skip|count",
        "What to do with rows that equal the header.")]
    skip: Annotated[int | None, Option(FILES, WHOLE, "N",
        "Skip the first N lines of each file.")]
    skip_footer: Annotated[int | None, Option(FILES, WHOLE, "N",
        "Skip the last N lines of each file.")]
    skip_bad_lines: Annotated[bool, Option(FILES, SWITCH, "",
        "Skip the lines that do not parse or match, and say how many there were.", False)]
    ragged: Annotated[bool, Option(FILES, SWITCH, "",
        "Allow rows with too few or too many cells.", False)]



class SketchKeywords(TypedDict, total=False):
    algorithm: Annotated[str | Seed, Option(SKETCH, TEXT, "NAME",
        "The kind of sketch.", "karayel")]
    epsilon: Annotated[float, Option(SKETCH, REAL, "SHARE",
        "The precision: the relative error to allow.", 0.02)]
    delta: Annotated[float, Option(SKETCH, REAL, "SHARE",
        "The probability of a larger error.", 0.05)]
    seed: Annotated[int | Seed | None, Option(SKETCH, WHOLE, "N",
        "The seed of the hash functions. Only sketches with the same seed merge.", 0)]


class AlgorithmKeywords(TypedDict, total=False):
    """The algorithms' own parameters. `sketches.options` says which each takes."""

    at_least: int
    bins: int
    budget: int
    capacity: int
    constants: Literal["working", "paper"]
    copies: int
    fingerprint_bits: int
    groups: int
    independence: int
    rows: int
    samples: int
    threshold_offset: int
    time: Literal["amortized", "constant"]
    universe: int


class RunKeywords(TypedDict, total=False):
    sql: Annotated[str | None, Option(CHOOSING, TEXT, "QUERY",
        "Count the result of this DuckDB query, in place of files.")]
    top: Annotated[int | None, Option(OUTPUT, WHOLE, "N",
        "Give only the N largest groups. What is stored has them all.")]
    jobs: Annotated[int | None, Option(RUNNING, WHOLE, "N",
        "How many workers to use. The default is one for each core.")]
    engine: Annotated[Literal["threads", "dask"] | None, Option(RUNNING, TEXT, "threads|dask",
        "Count on this machine's threads, which is the default, or on Dask workers.")]
    scheduler: Annotated[str | None, Option(RUNNING, TEXT, "ADDRESS",
        "Join the Dask cluster at this address, instead of starting one here.")]
    cache: Annotated[Destination | None, Option(RUNNING, TEXT, "FOLDER",
        "Keep each file's result in this folder, and later read only the files that have changed.")]
    progress: Progress | None
    save: Annotated[Destination | None, Option(OUTPUT, TEXT, "FILE",
        "Store the result in this file, to merge or compare it later.")]
    into: Annotated[Destination | None, Option(OUTPUT, TEXT, "FOLDER",
        "Add the result to this folder, as one more table of sketches. Writers may share it.")]
    output: Annotated[Destination | None, Option(OUTPUT, TEXT, "FILE.parquet",
        "Store the result as a table of sketches, which SQL can query.")]


# fmt: on


class CountKeywords(
    WindowKeywords, TableKeywords, FileKeywords, SketchKeywords, AlgorithmKeywords, RunKeywords
):
    """All but those of `ShapeKeywords`, which the overloads of `count` name themselves."""


def names_in(*classes: type) -> tuple[str, ...]:
    return tuple(name for keywords in classes for name in keywords.__annotations__)


_TYPES = ShapeKeywords.__annotations__ | CountKeywords.__annotations__
OPTIONS: dict[str, Option] = {
    name: kind.__metadata__[0] for name, kind in _TYPES.items() if hasattr(kind, "__metadata__")
}
"""Those that have a flag."""


def check_top(number: Any, has_groups: bool) -> None:
    if number is not None and not (type(number) is int and number > 0):
        raise InputError(OptionName("top"), f" takes a whole number from 1 up, not {number!r}.")
    if number and not has_groups:
        raise InputError(OptionName("top"), " needs groups, as ", OptionName("by"), " makes them.")


def listing_keywords(function: _Function) -> _Function:
    """Put each of `CountKeywords` in the signature, for `help` and for completion in a notebook."""
    signature = inspect.signature(function)
    parameters = list(signature.parameters.values())[:-1]
    for name, kind in CountKeywords.__annotations__.items():
        option = OPTIONS.get(name)
        parameters.append(
            inspect.Parameter(
                name,
                inspect.Parameter.KEYWORD_ONLY,
                default=option and option.default,
                annotation=get_args(kind)[0] if option else kind,
            )
        )
    function.__signature__ = signature.replace(parameters=parameters)  # type: ignore[attr-defined]
    return function
