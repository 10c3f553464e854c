"""The library's own exceptions."""


class IncompatibleError(ValueError):
    """The sketches cannot be combined. The message names what differs; neither has changed."""


class CorruptError(ValueError):
    """The bytes are not what this library writes: damaged, cut short, or something else."""


class InputError(ValueError):
    """A file, scenario or option is wrong. The message gives the place, the cause and the cure."""


class IncompleteError(RuntimeError):
    """The input was sound, and yet there is no result."""


class DataWarning(UserWarning):
    """The input can be read in two ways, and one was chosen. The message says how to settle it."""
