"""The release. It is part of every key of a cache."""

__version__ = "0.3.0"
