"""One value as a number, a decimal or a boolean."""

import re
from decimal import Decimal, InvalidOperation
from typing import Any

from sketches.errors import InputError
from sketches.messages import Advice, Hint, Message, joined
from sketches.values.plain import LARGEST_EXPONENT

_INTEGER = re.compile(r"([-+]?[0-9]{1,4000})(\.0*)?")
_NUMBER = re.compile(
    r"[-+]?(([0-9]+\.?[0-9]*|\.[0-9]+)(e[-+]?[0-9]+)?|inf|infinity|nan)", re.IGNORECASE
)
_GROUPED = {
    # Threes, or twos and then three as in India.
    mark: re.compile(
        rf"[-+]?[1-9][0-9]{{0,2}}(?P<group>[{other} '\u2019\xa0\u202f])"
        rf"(([0-9]{{3}}(?P=group))*|([0-9]{{2}}(?P=group))*)[0-9]{{3}}([{mark}][0-9]*)?"
    )
    for mark, other in (".,", ",.")
}
_BOOLEANS = dict.fromkeys(("true", "t", "yes", "y", "on", "1", "1.0"), True)
_BOOLEANS |= dict.fromkeys(("false", "f", "no", "n", "off", "0", "0.0"), False)


def to_number(value: object, mark: str | None = None) -> Any:
    """An integer of any size, or else the nearest double."""
    if isinstance(value, int | float):
        return value
    text = _plain_number(value, mark)
    whole = _INTEGER.fullmatch(text)
    return int(whole[1]) if whole else float(text)


def to_decimal(value: object, mark: str | None = None) -> object:
    """A float is taken as the shortest decimal that gives it, which is what a writer prints."""
    if isinstance(value, int):
        return value
    try:
        number = Decimal(_plain_number(value, mark))
    except InvalidOperation:
        number = None
    if number is None or abs(number.adjusted()) > LARGEST_EXPONENT:
        raise ValueError(f"its exponent is beyond the limit of {LARGEST_EXPONENT:,}.")
    return number if number.is_finite() else float(number)


def to_boolean(value: object) -> bool:
    if (truth := _BOOLEANS.get(str(value).strip().lower())) is None:
        raise ValueError("a boolean is true or false, t or f, yes or no, on or off, 1 or 0.")
    return truth


def _plain_number(value: object, mark: str | None) -> str:
    text = str(value).strip()
    plain = _without_marks(text, mark) if mark and isinstance(value, str) else text
    if _NUMBER.fullmatch(plain):
        return plain
    marks = [m for m in ",." if m != mark and _NUMBER.fullmatch(_without_marks(text, m))]
    problem = f"a number is written as 12, -0{mark or '.'}5 or 1e6."
    if not marks:
        raise ValueError(problem)
    ways = (Message(Hint(decimal=m), f" if it is {_without_marks(text, m)}") for m in marks)
    raise InputError(problem, Advice("Pass ", joined(", or ", ways), "."))


def _without_marks(text: str, mark: str) -> str:
    if grouped := _GROUPED[mark].fullmatch(text):
        text = text.replace(grouped["group"], "")
    return text if mark == "." else text.translate({ord(","): ".", ord("."): ","})
