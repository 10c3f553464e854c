"""What a name alone says about a file."""

import os
import re

from sketches.files.formats import FORMATS

_FORMAT_OF_SUFFIX = {suffix: name for name, form in FORMATS.items() for suffix in form.suffixes}
COMPRESSED_SUFFIXES = (
    ".gz",
    ".gzip",
    ".zst",
    ".zstd",
    ".bz2",
    ".xz",
    ".zip",
    ".lz4",
    ".snappy",
    ".sz",
)


def is_url(name: str) -> bool:
    return "://" in name and re.match(r"[A-Za-z][A-Za-z0-9+]+://", name) is not None


def format_named(name: str) -> str | None:
    """The format that a file's name declares, under any compression."""
    stem, suffix = os.path.splitext(name.lower())
    return format_named(stem) if suffix in COMPRESSED_SUFFIXES else _FORMAT_OF_SUFFIX.get(suffix)


def is_bookkeeping(name: str) -> bool:
    """Hidden files, and the likes of _SUCCESS and _metadata that Spark leaves beside its data."""
    is_data = "=" in name or format_named(name) is not None
    return name.startswith(".") or (name.startswith("_") and not is_data)
