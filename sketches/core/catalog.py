"""Where each algorithm's class is, by name. The package fills it in, so core names none of them."""

from collections.abc import Mapping
from functools import cache
from importlib import import_module
from typing import Any

_HOMES: dict[str, str] = {}


def register(homes: Mapping[str, str]) -> None:
    """Each home is `module:Class`, and is imported on first use."""
    _HOMES.update(homes)


def algorithms() -> list[str]:
    """The name of every algorithm, the default first.

    Example:
        >>> sketches.algorithms()[0]
        'karayel'
    """
    return list(_HOMES)


@cache
def class_named(algorithm: str) -> Any:
    if algorithm not in _HOMES:
        raise ValueError(f"unknown algorithm {algorithm!r}; choose from {', '.join(_HOMES)}")
    module, name = _HOMES[algorithm].split(":")
    return getattr(import_module(module), name)
