"""Small text files as people save them: with or without a byte-order mark, in UTF-8, 16 or 32."""

import codecs
import re
from pathlib import Path

from sketches import InputError

# UTF-32 comes first, since its little-endian mark begins with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_limited(path: Path, limit: int) -> bytes:
    try:
        with path.open("rb") as file:
            data = file.read(limit + 1)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from error
    if len(data) > limit:
        raise InputError(f"{path}: the file is larger than the limit of {limit // 1024:,} KiB")
    return data


def read_text(path: Path, limit: int) -> str:
    """The file's text, with every line ending in a line feed."""
    data = read_limited(path, limit)
    encoding = _encoding(data)
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise InputError(
            f"{path}:{line}: this is not {encoding.upper()} text; save the file as UTF-8"
        ) from error
    return re.sub(r"\r\n?", "\n", text.lstrip("\ufeff"))


def _encoding(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # These files begin with an ASCII character, whose other half in UTF-16 is zero.
    return {0: "utf-16-be", 1: "utf-16-le"}.get(data.find(b"\0", 0, 2), "utf-8")
