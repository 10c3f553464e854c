"""The types that a column can be read as."""

import re
import unicodedata
from datetime import tzinfo
from typing import NamedTuple

from sketches.errors import InputError
from sketches.messages import OptionName
from sketches.parsing.zones import zone_named

AS_IS = "as-is"
KINDS = ("number", "decimal", "boolean", "date", "timestamp", "folded", AS_IS)
NANOSECONDS_IN = {"s": 10**9, "ms": 10**6, "us": 10**3, "ns": 1}
# The Arrow types that already are what a kind makes.
IS_ALREADY = {
    "number": ("integer", "float64", "boolean"),
    "decimal": ("integer", "decimal", "boolean"),
    "boolean": ("boolean",),
    "date": ("date",),
    "timestamp": ("timestamp",),
}

_DIRECTIVES = "aAbBdfHIjmMpSyYz%"  # those of strptime that do not depend on the machine


class Conventions(NamedTuple):
    """How the text of numbers and times is meant."""

    decimal: str | None = None
    input_zone: tzinfo | None = None  # of times that are written without one
    zone: tzinfo | None = None  # of the calendar: of windows, and of the times in conditions
    year: int | None = None  # of times that are written without one

    @staticmethod
    def of(
        decimal: str | None = None,
        input_zone: str | tzinfo | None = None,
        zone: str | tzinfo | None = None,
        year: int | None = None,
    ) -> "Conventions":
        """From the options of these names."""
        if year is not None and not (type(year) is int and 1000 <= year <= 9999):
            raise InputError(OptionName("year"), f" takes a year of four digits, not {year!r}.")
        zones = (None if name is None else zone_named(name) for name in (input_zone, zone))
        return Conventions(decimal, next(zones), next(zones), year)


class AmbiguousTimeError(ValueError):
    """A time that needs a unit or a pattern. `details` are those that fit it."""

    def __init__(self, reason: str, *details: str) -> None:
        super().__init__(reason)
        self.details = details


def check_kind(column: str, kind: str) -> None:
    name, colon, detail = str(kind).partition(":")
    if name not in KINDS or (colon and name not in ("date", "timestamp")):
        raise InputError(
            f"unknown type {kind!r} for column {column!r}; choose from {', '.join(KINDS)}"
        )
    if colon and detail not in NANOSECONDS_IN:
        used = [letter for letter in re.findall("%(.?)", detail) if letter != "%"]
        is_known = all(letter and letter in _DIRECTIVES for letter in used)
        if not (is_known and {"Y", "y"} & {*used} and len({*used}) == len(used)):
            raise InputError(
                f"{name}: takes a unit ({', '.join(NANOSECONDS_IN)}) or a pattern with a year, "
                f"such as %d/%m/%Y, not {detail!r}. A pattern may use each of "
                f"{' '.join(f'%{letter}' for letter in _DIRECTIVES[:-1])} once."
            )


def fold_text(text: str) -> str:
    """Without differences of case, spacing and Unicode form."""
    if not text.isascii():
        text = unicodedata.normalize("NFKC", unicodedata.normalize("NFKC", text).casefold())
    return " ".join(text.casefold().split())
