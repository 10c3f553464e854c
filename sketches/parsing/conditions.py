"""Conditions on rows, as they are written. Their values stay text, and reach no query."""

import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

from sketches.errors import InputError
from sketches.messages import Advice, Message, OptionName
from sketches.parsing.type_names import Written

ORDERS = ("<", "<=", ">", ">=")
QUOTES = "Quotes are part of a value: write land=NZ, or land in NZ,FR."
_SYNONYMS = {"==": "=", "<>": "!="}
_OPERATOR = r"!=|<>|<=|>=|==|!~|[=<>~]"
_CONDITION = rf"""(?s)\s*(?:"(.+?)"|(.+?))\s*({_OPERATOR}|\s(?i:in)\s(?!\s*(?:{_OPERATOR})))(.*)"""
_NUMBER = r"[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]{1,3})?"


class Condition(NamedTuple):
    column: str
    operator: str  # =, !=, ~, !~ or one of ORDERS
    values: tuple[Any, ...]  # any of these. None among them is a missing value.

    @property
    def text(self) -> str:
        return str(self.values[0])

    @property
    def implied_type(self) -> str | None:
        """What its column is read as, unless a type is given. An order follows its value."""
        if self.operator in ORDERS:
            return "number" if is_number(self.text) else "timestamp"
        return "as-is" if self.operator.endswith("~") or self.values == (None,) else None

    @property
    def is_quoted(self) -> bool:
        """Whether a value has the quotes that SQL would want, and which here are part of it."""
        texts = (value for value in self.values if isinstance(value, str))
        return any(re.fullmatch(r"""\(?(['"]).*\1\)?""", text) for text in texts)

    @property
    def has_local_times(self) -> bool:
        """Whether its values are dates, or times without an offset."""
        from sketches.parsing.times import read_time

        try:
            times = list(map(read_time, self.values))
        except (TypeError, ValueError):
            return False
        return all(time is None or time.written != Written.INSTANT for time in times)

    def __str__(self) -> str:
        shown = ",".join("" if value is None else str(value) for value in self.values)
        return f"{self.column}{self.operator if len(self.values) == 1 else ' in '}{shown}"


def is_number(text: str) -> bool:
    return re.fullmatch(_NUMBER, text) is not None


def parse_conditions(given: Any) -> tuple[Condition, ...]:
    """From one text, several, or a mapping from a column to a value or a list of values."""
    if isinstance(given, Mapping):
        return tuple(Condition(str(name), "=", _listed(value)) for name, value in given.items())
    texts = (
        [given] if isinstance(given, str | Condition) or not isinstance(given, Iterable) else given
    )
    return tuple(text if isinstance(text, Condition) else _parse(text) for text in texts)


def _listed(value: Any) -> tuple[Any, ...]:
    is_many = isinstance(value, Iterable) and not isinstance(value, str | bytes)
    return tuple(value) if is_many else (value,)


def _parse(text: Any) -> Condition:
    if not (isinstance(text, str) and (parts := re.fullmatch(_CONDITION, text))):
        raise InputError(
            OptionName("where"),
            f": {str(text)[:80]!r} is no condition.",
            Advice("Write a column, one of =, !=, <, <=, >, >=, ~, !~ or in, and a value."),
        )
    column, operator, value = parts[1] or parts[2], parts[3].strip().lower(), parts[4].strip()
    if operator == "in":
        import csv

        cells = next(csv.reader([value.replace("\n", " ")], skipinitialspace=True), [""]) or [""]
        return Condition(column, "=", tuple(cell.strip() or None for cell in cells))
    condition = Condition(column, _SYNONYMS.get(operator, operator), (value or None,))
    try:
        _check(condition)
    except ValueError as error:
        raise InputError(OptionName("where"), f": in {text[:80]!r}, ", error) from None
    return condition


def _check(condition: Condition) -> None:
    if condition.operator in ("=", "!="):
        return
    if condition.values == (None,):
        raise ValueError("a value must follow.")
    if condition.operator.endswith("~"):
        from sketches.parsing.patterns import check_pattern

        check_pattern(condition.text)
    elif condition.implied_type == "timestamp":
        from sketches.parsing.times import to_instant

        try:
            to_instant(condition.text)
        except ValueError:
            raise ValueError("an order needs a number, or a time such as 2024-01-31.") from None


def none_matched(conditions: Sequence[Condition], what: str) -> Message:
    shown = " and ".join(repr(str(condition)[:80]) for condition in conditions)
    advice = "Case and spaces count. Give each condition on its own."
    return Message(
        f"no {what} meets {shown}.",
        Advice(QUOTES if any(c.is_quoted for c in conditions) else advice),
    )
