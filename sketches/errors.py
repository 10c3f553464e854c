"""The library's own exceptions."""

from typing import Any

from sketches.messages import Hint, Message, Part


class PicklableError(Exception):
    """Unpickles without calling `__init__`, whose arguments need not be its `args`.

    Dask sends an error from a worker together with the internal ones that caused it.
    """

    def __reduce__(self) -> tuple[Any, ...]:
        return _without_init, (type(self), *self.args), vars(self)


def _without_init(kind: type[Exception], *args: object) -> Exception:
    return kind.__new__(kind, *args)


class Error(PicklableError):
    """The base of every exception and warning of this library.

    Attributes:
        file: The file, URL or table that it is about, or None.
        line: The line in that file, or the row of a table, or None.
        column: The name of the column, or None.
        cause: What is wrong, without the file's name and the advice.
        hints: The ways to settle it, the likeliest first. Each is a dict of keywords to add.
        message: The whole text, which has these attributes too.

    Example:
        >>> try:
        ...     sketches.count({"price": ["1,5"]}, types={"price": "number"})
        ... except sketches.Error as error:
        ...     print(error.line, error.column, error.hints)
        1 price ({'decimal': ','},)
    """

    def __init__(self, *parts: Part) -> None:
        self.message = Message(*parts)
        super().__init__(self.message)

    @property
    def file(self) -> str | None:
        return self.message.file

    @property
    def line(self) -> int | None:
        return self.message.line

    @property
    def column(self) -> str | None:
        return self.message.column

    @property
    def cause(self) -> str:
        return self.message.cause

    @property
    def hints(self) -> tuple[Hint, ...]:
        return self.message.hints


class IncompatibleError(Error, ValueError):
    """The sketches cannot be combined. The message names what differs; neither has changed."""


class CorruptError(Error, ValueError):
    """The bytes are not what this library writes: damaged, cut short, or something else."""


class InputError(Error, ValueError):
    """A file, scenario or option is wrong. See `Error` for its place, cause and hints."""


class IncompleteError(Error, RuntimeError):
    """The input was sound, and yet there is no result."""


class DataWarning(Error, UserWarning):
    """The input can be read in two ways, and one was chosen. Its `hints` settle which."""
