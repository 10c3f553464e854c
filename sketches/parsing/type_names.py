"""The types that a column can be read as."""

import re
import unicodedata
from datetime import UTC, tzinfo
from enum import IntEnum
from typing import NamedTuple

from sketches.errors import InputError, PicklableError
from sketches.messages import Message, OptionName, Part
from sketches.parsing.zones import is_utc, zone_named

AS_IS = "as-is"
KINDS = ("number", "decimal", "boolean", "date", "timestamp", "folded", AS_IS)
NANOSECONDS_IN = {"s": 10**9, "ms": 10**6, "us": 10**3, "ns": 1}
UNITS = (*NANOSECONDS_IN, "ticks")  # .NET's ticks are tenths of a microsecond since the year 1
# The Arrow types that already are what a kind makes.
IS_ALREADY = {
    "number": ("integer", "float64", "boolean"),
    "decimal": ("integer", "decimal", "boolean"),
    "boolean": ("boolean",),
    "date": ("date",),
    "timestamp": ("timestamp",),
}

_DIRECTIVES = "aAbBdfGHIjmMpSuVyYz%"  # those of strptime that do not depend on the machine


class Written(IntEnum):
    """How much a time says of itself."""

    INSTANT = 0
    LOCAL = 1  # a time on some clock, with no zone
    DATE = 2


class Conventions(NamedTuple):
    """How the text of numbers and times is meant."""

    decimal: str | None = None
    input_zone: tzinfo | None = None  # of times that are written without one
    zone: tzinfo | None = None  # of the calendar: of windows, and of the times in conditions
    year: int | None = None  # of times that are written without one
    is_for_calendar: bool = False  # the column is that of a window or of a condition
    day_start: int = 0  # the time of day at which a date is put, so that it is in its own window

    @property
    def zone_of_days(self) -> tzinfo:
        return (self.zone if self.is_for_calendar else self.input_zone) or UTC

    @property
    def has_zones(self) -> bool:
        """Whether it matters how a time is written."""
        return not (is_utc(self.input_zone) and is_utc(self.zone) and not self.day_start)

    def for_calendar(self, day_start: int = 0) -> "Conventions":
        return self._replace(is_for_calendar=True, day_start=day_start)

    def for_bounds(self) -> "Conventions":
        """The times in conditions are meant in the calendar's zone, whatever that of cells is."""
        return self._replace(is_for_calendar=True, input_zone=self.zone or UTC)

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


class AmbiguousTimeError(PicklableError, ValueError):
    """A time that needs a unit or a pattern. `readings` maps those that fit to their times."""

    def __init__(self, reason: str, readings: dict[str, str]) -> None:
        super().__init__(reason)
        self.readings = readings


class IncompleteTimeError(ValueError):
    """A time that is well formed, and needs a year or a zone."""

    def __init__(self, *parts: Part) -> None:
        super().__init__(Message(*parts))


def check_kind(column: str, kind: str) -> None:
    name, colon, detail = str(kind).partition(":")
    if name not in KINDS or (colon and name not in ("date", "timestamp")):
        raise InputError(
            f"unknown type {kind!r} for column {column!r}; choose from {', '.join(KINDS)}"
        )
    if colon and detail not in UNITS:
        used = codes_in(detail)
        is_known = all(letter and letter in _DIRECTIVES for letter in used)
        has_date = {"Y", "y", "G", "j"} & {*used} or ("d" in used and {"m", "b", "B"} & {*used})
        is_week_whole = ("G" in used) == ("V" in used)
        if not (is_known and has_date and is_week_whole and len({*used}) == len(used)):
            raise InputError(
                f"{name}: takes a unit ({', '.join(UNITS)}) or a pattern with a date, "
                f"such as %d/%m/%Y, not {detail!r}. A pattern may use each of "
                f"{' '.join(f'%{letter}' for letter in _DIRECTIVES[:-1])} once; %G needs %V."
            )


def codes_in(pattern: str) -> list[str]:
    return [letter for letter in re.findall("%(.?)", pattern) if letter != "%"]


def fold_text(text: str) -> str:
    """Without differences of case, spacing and Unicode form."""
    if not text.isascii():
        text = unicodedata.normalize("NFKC", unicodedata.normalize("NFKC", text).casefold())
    return " ".join(text.casefold().split())
