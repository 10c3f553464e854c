"""What to take from the files, and what a file cannot say about itself."""

import codecs
from dataclasses import dataclass, fields

from sketches.errors import InputError
from sketches.files.formats import FORMATS

TYPES = ("number", "timestamp")

# The encoding that is none: values are counted as the bytes they are.
RAW_BYTES = "bytes"

_FOR_TABLES_TOO = ("columns", "by", "weight", "nulls", "types")


@dataclass(frozen=True)
class ReadOptions:
    """Where a field is None, each file's name and first bytes decide."""

    columns: tuple[str, ...] = ()  # counted as one key; none means every column not used below
    by: tuple[str, ...] = ()
    weight: str | None = None
    nulls: tuple[str, ...] = ()
    types: tuple[tuple[str, str], ...] = ()  # (column, one of TYPES)
    format: str | None = None
    encoding: str | None = None
    delimiter: str | None = None  # one character, and then a space if cells are padded
    quote: str | None = '"'  # None if quotes are ordinary characters
    header: int | None = None  # the line with the column names; 0 if there is none
    ragged: bool = False

    def __post_init__(self) -> None:
        if self.format not in (None, *FORMATS):
            raise InputError(f"unknown format {self.format!r}; choose from {', '.join(FORMATS)}")
        for column, kind in self.types:
            if kind not in TYPES:
                raise InputError(
                    f"unknown type {kind!r} for column {column!r}; choose {' or '.join(TYPES)}"
                )
        if self.encoding not in (None, RAW_BYTES):
            _check_encoding(str(self.encoding))
        if self.quote is not None:
            _check_character("quote", self.quote)
        if self.delimiter is not None:
            _check_character("delimiter", self.delimiter[:1] + self.delimiter[1:].removeprefix(" "))
            if self.delimiter[0] == self.quote:
                raise InputError(f"the delimiter and the quote are both {self.quote!r}")
        if self.header is not None and self.header < 0:
            raise InputError(f"the header is a line number, or 0 for none, not {self.header}")

    def refuse_those_for_files(self) -> None:
        for field in fields(self):
            if field.name not in _FOR_TABLES_TOO and getattr(self, field.name) != field.default:
                raise InputError(f"{field.name} says how to read a file, and this is a table")

    @property
    def extras(self) -> tuple[str, ...]:
        """The columns that are read but not counted: the groups, then the weight."""
        return self.by if self.weight is None else (*self.by, self.weight)

    @property
    def named(self) -> tuple[str, ...]:
        """Every column that a file must have."""
        return (*self.columns, *self.extras)


def _check_encoding(name: str) -> None:
    try:
        "".encode(name)  # unlike a look-up, this refuses codecs such as hex
        codecs.getincrementaldecoder(name)
    except (LookupError, ValueError):
        raise InputError(
            f"unknown encoding {name!r}; try utf-8, utf-16, cp1252, shift_jis or {RAW_BYTES}"
        ) from None


def _check_character(role: str, text: str) -> None:
    if len(text) != 1 or not text.isascii() or text in "\r\n\0":
        raise InputError(f"the {role} must be one ASCII character and no line end, not {text!r}")
