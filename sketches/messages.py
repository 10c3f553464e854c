"""Messages as data: text in which the place and the hints keep their meaning.

A message is built from parts. The library names an option only as a `Hint` or an `OptionName`, so
that the command can show it as a flag, and a scenario as a key. Users' text is never searched.
"""

from collections.abc import Callable, Iterable, Mapping
from typing import Any, NamedTuple, Self, TypeAlias


class Hint(dict[str, Any]):
    """Keywords with their values, to be added to the call: `count(path, **hint)`."""


class OptionName(NamedTuple):
    """An option that a message speaks of, without a value for it."""

    name: str


class FileName(NamedTuple):
    name: str


class LineNumber(NamedTuple):
    number: int
    noun: str = "line"  # a table has rows, and a JSON array records


class ColumnName(NamedTuple):
    name: str


class Advice:
    """Sentences on what to do, which follow those on the cause."""

    def __init__(self, *parts: "Part") -> None:
        self.parts = parts


Spelling: TypeAlias = Callable[[Mapping[str, Any]], str]
"""Writes options as a user would type them. The value `...` asks for the name alone."""

Part: TypeAlias = (
    str | Hint | OptionName | FileName | LineNumber | ColumnName | Advice | BaseException
)


class _Piece(NamedTuple):
    text: str
    meaning: object = None  # the part that it shows, unless it is plain text
    is_advice: bool = False
    is_spelled: bool = False  # for good, as a scenario's keys stay keys in the command's output


PART_CLASSES = (OptionName, FileName, LineNumber, ColumnName, _Piece)
"""The records that a stored message is made of."""


def as_keywords(options: Mapping[str, Any]) -> str:
    return ", ".join(
        f"`{name}`" if value is ... else f"{name}={value!r}" for name, value in options.items()
    )


class Message(str):
    """The text of an error or a warning, as Python shows it, with what it is made of."""

    _pieces: tuple[_Piece, ...]

    def __new__(cls, *parts: "Part | _Piece") -> Self:
        pieces = tuple(piece for part in parts for piece in _pieces_of(part))
        message = super().__new__(cls, "".join(piece.text for piece in pieces))
        message._pieces = pieces
        return message

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), self._pieces

    @property
    def file(self) -> str | None:
        """The file, URL or table that it is about."""
        return next((part.name for part in self._meanings(FileName)), None)

    @property
    def line(self) -> int | None:
        """The line of that file; or the row, if it has no lines. The first is 1."""
        return next((part.number for part in self._meanings(LineNumber)), None)

    @property
    def column(self) -> str | None:
        return next((part.name for part in self._meanings(ColumnName)), None)

    @property
    def cause(self) -> str:
        """What is wrong, without the file's name and without the advice."""
        pieces = [piece for piece in self._pieces if not piece.is_advice]
        if pieces and isinstance(pieces[0].meaning, FileName):
            return "".join(piece.text for piece in pieces[1:]).lstrip(":, ")
        return "".join(piece.text for piece in pieces)

    @property
    def hints(self) -> tuple[Hint, ...]:
        """The ways to settle it, the likeliest first."""
        offered = (piece.meaning for piece in self._pieces if piece.is_advice)
        return tuple(part for part in offered if isinstance(part, Hint))

    def spelled(self, spelling: Spelling) -> "Message":
        """The same message, with its options written in another way."""

        def respelled(piece: _Piece) -> _Piece:
            part = piece.meaning
            if piece.is_spelled or not isinstance(part, Hint | OptionName):
                return piece
            options = part if isinstance(part, Hint) else {part.name: ...}
            return piece._replace(text=spelling(options), is_spelled=True)

        return Message(*map(respelled, self._pieces))

    def with_lines(self, change: Callable[[LineNumber], LineNumber]) -> "Message":
        """The same message, with its lines renumbered or renamed."""
        return Message(
            *(
                change(piece.meaning) if isinstance(piece.meaning, LineNumber) else piece
                for piece in self._pieces
            )
        )

    def _meanings(self, kind: type[Any]) -> list[Any]:
        return [piece.meaning for piece in self._pieces if isinstance(piece.meaning, kind)]


def joined(separator: str, parts: Iterable[Part]) -> Message:
    """As `str.join`."""
    return Message(*[each for part in parts for each in (separator, part)][1:])


def pass_one_of(*hints: Hint) -> Advice:
    return Advice("Pass ", joined(" or ", hints), ".")


def _pieces_of(part: "Part | _Piece") -> Iterable[_Piece]:
    match part:
        case _Piece():
            return [part]
        case Message():
            return part._pieces
        case BaseException(args=(Message() as message,)):
            return message._pieces
        case Advice():
            return [piece._replace(is_advice=True) for piece in Message(" ", *part.parts)._pieces]
        case Hint():
            return [_Piece(as_keywords(part), part)]
        case OptionName():
            return [_Piece(as_keywords({part.name: ...}), part)]
        case FileName():
            return [_Piece(part.name, part)]
        case LineNumber():
            return [_Piece(f"{part.noun} {part.number}", part)]
        case ColumnName():
            return [_Piece(f"column {part.name!r}", part)]
    return [_Piece(str(part))]
