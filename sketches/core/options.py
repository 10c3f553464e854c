"""An algorithm's own parameters: their checks, and the number that stores each in a header."""

import operator
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from sketches.encoding.fields import Reader

OptionValue = int | str
Options = dict[str, Any]


def whole_number(name: str, value: Any, low: int, high: int) -> int:
    if isinstance(value, bool) or not hasattr(value, "__index__"):
        raise TypeError(f"{name} must be a whole number, not {value!r}")
    number = operator.index(value)
    if not low <= number <= high:
        raise ValueError(f"{name} must be from {low:,} to {high:,}, not {number:,}")
    return number


def _short(number: int) -> str:
    return (
        f"2^{number.bit_length() - 1}" if number > 4096 and number.bit_count() == 1 else str(number)
    )


@dataclass(frozen=True)
class Whole:
    name: str
    low: int
    high: int
    power_of_two: bool = False

    def allowed(self) -> str:
        return f"{'a power of two, ' * self.power_of_two}{_short(self.low)} to {_short(self.high)}"

    def check(self, value: object) -> int:
        number = whole_number(self.name, value, self.low, self.high)
        if self.power_of_two and number.bit_count() != 1:
            raise ValueError(f"{self.name} must be a power of two, not {number:,}")
        return number

    def stored(self, value: Any) -> int:
        return int(value).bit_length() - 1 if self.power_of_two else int(value) - self.low

    def read(self, reader: Reader) -> int:
        number = reader.varint(self.stored(self.high))
        return 1 << number if self.power_of_two else number + self.low


@dataclass(frozen=True)
class Choice:
    """Stored by position, so a new choice goes last."""

    name: str
    choices: tuple[str, ...]
    is_late: bool = False
    """Newer than some stored sketches. It comes last, and headers leave out its first choice."""

    def allowed(self) -> str:
        return " or ".join(self.choices)

    def check(self, value: object) -> str:
        if not isinstance(value, str) or value not in self.choices:
            raise ValueError(f"{self.name} must be {self.allowed()}, not {value!r}")
        return value

    def stored(self, value: Any) -> int:
        return self.choices.index(value)

    def read(self, reader: Reader) -> str:
        return self.choices[reader.varint(len(self.choices) - 1)]


Option = Whole | Choice


def in_header(declared: tuple[Option, ...], values: Mapping[str, OptionValue]) -> list[int]:
    """The stored numbers, without late options at the end that are as they always were."""
    numbers = [option.stored(values[option.name]) for option in declared]
    for option in reversed(declared):
        if numbers[-1] or not (isinstance(option, Choice) and option.is_late):
            break
        numbers.pop()
    return numbers
