"""What to take from the files, and what a file cannot say about itself."""

import codecs
from dataclasses import dataclass, fields
from datetime import tzinfo
from functools import cached_property
from typing import NamedTuple

from sketches.errors import InputError
from sketches.files.formats import NAMED_FORMATS
from sketches.keywords import FileKeywords, names_in
from sketches.messages import Hint, OptionName
from sketches.parsing.conditions import Condition
from sketches.parsing.type_names import Conventions, check_kind

# The encoding that is none: values are counted as the bytes they are.
RAW_BYTES = "bytes"

WHITESPACE = "whitespace"  # the delimiter that is any run of spaces and tabs

MAX_FOOTER_LINES = 100_000


class Folder(NamedTuple):
    """A `key=value` folder above a file, which is a column of it."""

    key: str
    value: str | None
    in_rows: bool  # whether whole rows have it


@dataclass(frozen=True)
class ReadOptions:
    """Where a field is None each file decides, and may warn. Empty text means none."""

    columns: tuple[str, ...] = ()  # counted as one key; none means every column not used below
    by: tuple[str, ...] = ()
    where: tuple[Condition, ...] = ()
    each: bool = False  # the counted columns are counted apart
    weight: str | None = None
    nulls: tuple[str, ...] = ()
    null_in: tuple[tuple[str, str], ...] = ()  # (column, marker)
    types: tuple[tuple[str, str], ...] = ()  # (column, kind)
    decimal: str | None = None
    input_zone: str | tzinfo | None = None
    zone: str | tzinfo | None = None
    year: int | None = None
    allow_missing_columns: bool = False
    row_labels: str | None = None  # skip or count
    strict: bool = False
    format: str | None = None
    pattern: str | None = None
    sheet: str | None = None
    encoding: str | None = None
    delimiter: str | None = None  # one character, and then a space if cells are padded
    quote: str | None = None
    escape: str | None = None
    comment: str | None = None
    skip: int = 0
    skip_footer: int | None = None
    header: int | None = None  # the line with the column names; 0 if there is none
    no_header: bool = False  # header 0, from someone who cannot have meant the first line
    repeated_headers: str | None = None  # skip or count
    ragged: bool = False
    skip_bad_lines: bool = False
    # The rest are no options of the user's.
    time: str | None = None  # the window's column, which is one of `by`
    day_start: int = 0  # the time of day at which its windows of whole days start
    folders: tuple[Folder, ...] = ()  # of this file
    exact_names: frozenset[str] = frozenset()  # another file has these, so no other spelling does

    def __post_init__(self) -> None:
        if self.format not in (None, *NAMED_FORMATS):
            raise InputError(
                f"unknown format {self.format!r}; choose from {', '.join(NAMED_FORMATS)}"
            )
        if self.pattern is not None and (self.delimiter or self.format not in (None, "lines")):
            other = OptionName("delimiter" if self.delimiter else "format")
            raise InputError(OptionName("pattern"), " and ", other, " exclude each other.")
        Conventions.of(self.decimal, self.input_zone, self.zone, self.year)
        for column, kind in self.types:
            check_kind(column, kind)
        if self.encoding not in (None, RAW_BYTES):
            _check_encoding(str(self.encoding))
        self._check_characters()
        if self.decimal not in (None, ".", ","):
            raise InputError(f"the decimal mark is a point or a comma, not {self.decimal!r}")
        for name in ("row_labels", "repeated_headers"):
            if (choice := getattr(self, name)) not in (None, "skip", "count"):
                raise InputError(f"{name.replace('_', ' ')} are to skip or count, not {choice!r}")
        for name in ("header", "skip", "skip_footer"):
            if (lines := getattr(self, name)) is not None and not (
                type(lines) is int and lines >= 0
            ):
                raise InputError(f"{name} takes a whole number from 0 up, not {lines!r}")
        if self.header and self.header <= self.skip:
            raise InputError(
                Hint(skip=self.skip),
                " passes over the header: ",
                OptionName("header"),
                " counts from the file's start",
            )
        if (self.skip_footer or 0) > MAX_FOOTER_LINES:
            raise InputError(
                "the limit of ", OptionName("skip_footer"), f" is {MAX_FOOTER_LINES:,} lines"
            )

    def _check_characters(self) -> None:
        delimiter = self.delimiter and self.delimiter[:1] + self.delimiter[1:].removeprefix(" ")
        delimiter = " " if self.delimiter == WHITESPACE else delimiter
        roles = {"delimiter": delimiter, "quote": self.quote or None, "escape": self.escape or None}
        for role, text in roles.items():
            if text is not None and (len(text) != 1 or not text.isascii() or text in "\r\n\0"):
                raise InputError(
                    f"the {role} must be one ASCII character and no line end, not {text!r}"
                )
        for role, text in (("quote", self.quote_character), ("escape", self.escape)):
            if delimiter and delimiter == text:
                raise InputError(f"the delimiter and the {role} are both {text!r}")
        if self.comment and ("\n" in self.comment or "\r" in self.comment):
            raise InputError("a comment is known by how its line starts, so that has no line end")

    def refuse_those_for_files(self) -> None:
        for field in fields(self):
            if field.name in names_in(FileKeywords) and getattr(self, field.name) != field.default:
                raise InputError(
                    OptionName(field.name), " says how to read a file, and this is a table"
                )

    @cached_property
    def conventions(self) -> Conventions:
        return Conventions.of(self.decimal, self.input_zone, self.zone, self.year)

    @property
    def quote_character(self) -> str:
        return '"' if self.quote is None else self.quote

    @property
    def extras(self) -> tuple[str, ...]:
        """The columns that are read but not counted: those of groups, conditions and weights."""
        return (*self.by, *(condition.column for condition in self.where), *self._weights)

    @property
    def _weights(self) -> tuple[str, ...]:
        return () if self.weight is None else (self.weight,)

    @property
    def named(self) -> tuple[str, ...]:
        """Every column that a file or its folders must have."""
        return (*self.columns, *self.extras)

    @property
    def mentioned(self) -> tuple[str, ...]:
        """The named columns, and those that an option says how to read."""
        described = (name for name, _ in (*self.types, *self.null_in))
        return tuple(dict.fromkeys((*self.named, *described)))

    @property
    def outside_rows(self) -> tuple[str, ...]:
        """What a whole row leaves out. It keeps its time, of which a window tells only a part."""
        return (*(name for name in self.by if name != self.time), *self._weights)


def _check_encoding(name: str) -> None:
    try:
        "".encode(name)  # unlike a look-up, this refuses codecs such as hex
        codecs.getincrementaldecoder(name)
    except (LookupError, ValueError):
        raise InputError(
            f"unknown encoding {name!r}; try utf-8, utf-16, cp1252, shift_jis or {RAW_BYTES}"
        ) from None
