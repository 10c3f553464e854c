"""The error for anything that the user can mend."""


class InputError(ValueError):
    """A file, scenario or option is wrong. The message gives the place, the cause and the cure."""
