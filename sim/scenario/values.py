"""The kinds of value that scenario keys take, and the base of every section."""

import difflib
import math
import os
import re
from collections.abc import Iterable, Mapping
from decimal import Decimal
from typing import Annotated, Any, TypeVar

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, model_validator

MICROSECOND = 10**3
MILLISECOND = 10**6
SECOND = 10**9
HOUR = 3600 * SECOND
MAX_DURATION = 1000 * 24 * HOUR

_TIME_UNITS = {
    "ns": 1,
    **dict.fromkeys(("us", "µs", "μs"), MICROSECOND),
    "ms": MILLISECOND,
    **dict.fromkeys(("s", "sec"), SECOND),
    **dict.fromkeys(("m", "min"), 60 * SECOND),
    "h": HOUR,
    "d": 24 * HOUR,
}
_PREFIXES = {"": 1, "k": 10**3, "m": 10**6, "g": 10**9, "t": 10**12}
_PREFIXES |= {"ki": 2**10, "mi": 2**20, "gi": 2**30}
_NUMBER = r"([0-9][0-9_]{0,30}(?:\.[0-9]{0,30})?|\.[0-9]{1,30})([eE][-+]?[0-9]{1,2})?"
_QUANTITY = re.compile(rf"(?P<number>{_NUMBER})\s*(?P<unit>\S*)")
_BANDWIDTH_UNIT = re.compile(r"(?i:([kmg]i|[kmgt])?)((?i:bits?)|b|B)(?:/s|ps)?")


class KeyProblem(ValueError):
    """Raised by a section about one of its keys, so that the error can give that key's line."""

    def __init__(self, key: str, message: str) -> None:
        super().__init__(message)
        self.key = key


class UnknownKey(KeyProblem):
    def __init__(self, key: str, valid: list[str]) -> None:
        super().__init__(key, f"unknown key; {suggest(key, valid)}")


def nearest(word: str, valid: Iterable[str]) -> str | None:
    return next(iter(difflib.get_close_matches(word.lower()[:100], list(valid), n=1)), None)


def suggest(word: str, valid: Iterable[str]) -> str:
    choices = list(valid)
    match = nearest(word, choices)
    return f"did you mean {match!r}?" if match else f"choose from {', '.join(choices)}"


def shown(value: object) -> str:
    text = repr(value)
    return text if len(text) <= 60 else text[:57] + "..."


class Section(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", defer_build=True)

    @classmethod
    def key_names(cls) -> list[str]:
        return [field.alias or name for name, field in cls.model_fields.items()]

    @classmethod
    def from_short_form(cls, value: object) -> object:
        """The mapping that a value other than a mapping stands for."""
        raise ValueError(f"expected keys ({', '.join(cls.key_names())}), not {shown(value)}")

    @model_validator(mode="before")
    @classmethod
    def _check_keys(cls, given: Any) -> Any:
        if not isinstance(given, Mapping):
            given = cls.from_short_form(given)
        if cls.model_config["extra"] == "forbid":
            valid = cls.key_names()
            for key in given:
                if key not in valid:
                    raise UnknownKey(str(key), valid)
        # A key with nothing after it is as good as left out.
        return {key: value for key, value in given.items() if value is not None}


def _quantity(value: object) -> tuple[Decimal, str] | None:
    match = _QUANTITY.fullmatch(str(value).strip())
    return (Decimal(match["number"].replace("_", "")), match["unit"]) if match else None


def _whole_number(value: Any) -> int:
    if isinstance(value, float) and value.is_integer() and abs(value) <= 2**53:
        return int(value)
    if isinstance(value, str) and re.fullmatch(r"[0-9]{1,30}", value):
        return int(value)
    if isinstance(value, bool) or not hasattr(value, "__index__"):
        raise ValueError(f"expected a whole number such as 64, 1_000 or 1e6, not {shown(value)}")
    return int(value)


def _number(value: object) -> float:
    quantity = _quantity(value) if isinstance(value, str) else None
    if quantity and quantity[1] in ("", "%"):
        return float(quantity[0] / (100 if quantity[1] else 1))
    if isinstance(value, bool) or not isinstance(value, int | float) or not math.isfinite(value):
        raise ValueError(f"expected a number such as 0.05, 5% or 1e-6, not {shown(value)}")
    return float(value)


def _duration(value: object) -> int:
    number, unit = _quantity(value) or (None, "")
    if number == 0 and not unit:
        return 0
    if number is None or unit.lower() not in _TIME_UNITS:
        raise ValueError(
            f"expected a time with its unit (ns, us, ms, s, min, h, d), such as 20ms, "
            f"not {shown(value)}"
        )
    nanoseconds = round(number * _TIME_UNITS[unit.lower()])
    if nanoseconds > MAX_DURATION:
        raise ValueError(f"{value} is past the limit of 1000d")
    return nanoseconds


def _bandwidth(value: object) -> int:
    number, unit = _quantity(value) or (Decimal(0), "")
    match = _BANDWIDTH_UNIT.fullmatch(unit)
    if not match or (match[2] in "bB" and unit in ("kb", "mb", "gb")):
        raise ValueError(f"expected a rate such as 10Mbit, 1Gbit or 5MB/s, not {shown(value)}")
    return round(number * _PREFIXES[(match[1] or "").lower()] * (8 if match[2] == "B" else 1))


def _text(value: object) -> str:
    if isinstance(value, str | os.PathLike) or type(value) is int:
        return str(value)
    raise ValueError(f"expected text, not {shown(value)}; put it in quotes")


def _listed(value: object) -> object:
    return tuple(value) if isinstance(value, list | tuple | range) else (value,)


def one_of(*choices: str) -> BeforeValidator:
    def check(value: object) -> str:
        word = str(value).strip().lower().replace("_", "-")
        if word not in choices:
            raise ValueError(f"{shown(value)} is unknown; {suggest(word, choices)}")
        return word

    return BeforeValidator(check)


def format_duration(nanoseconds: int) -> str:
    """For people: three significant digits, in a unit that a scenario would accept."""
    for unit in ("h", "min", "s", "ms", "us"):
        if nanoseconds >= _TIME_UNITS[unit]:
            amount = nanoseconds / _TIME_UNITS[unit]
            return f"{amount:.3g}{unit}" if amount < 100 else f"{amount:.0f}{unit}"
    return f"{nanoseconds}ns" if nanoseconds else "0s"


_Item = TypeVar("_Item")

Integer = Annotated[int, BeforeValidator(_whole_number)]
Count = Annotated[Integer, Field(ge=0)]
Number = Annotated[float, BeforeValidator(_number)]
Share = Annotated[Number, Field(ge=0, le=1)]
Text = Annotated[str, BeforeValidator(_text)]
Duration = Annotated[int, BeforeValidator(_duration)]
"""In nanoseconds."""
Bandwidth = Annotated[int, BeforeValidator(_bandwidth), Field(gt=0)]
"""In bits a second."""
OneOrMore = Annotated[tuple[_Item, ...], BeforeValidator(_listed)]
Processes = Annotated[OneOrMore[Count], Field(min_length=1)]
