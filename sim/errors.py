"""The errors that end a command with one message."""


class InputError(ValueError):
    """A file, scenario or option is wrong. The message gives the place, the cause and the cure."""


class IncompleteError(RuntimeError):
    """The input was sound, and yet there is no result."""
