"""The wrapping of everything stored or sent: magic, format version, body, CRC-32."""

import zlib
from enum import Enum

from sketches.encoding.fields import Reader
from sketches.errors import CorruptError

FORMAT_VERSION = 1
_MAGIC_SIZE = 4
_CHECKSUM_SIZE = 4


class Kind(bytes, Enum):
    """The magics. Their first byte is not text, so that no text file is mistaken for one."""

    SKETCH = b"\xd1SKT"
    SEED = b"\xd1SED"
    GROUPS = b"\xd1GRP"


_NAMES: dict[bytes, str] = {
    Kind.SKETCH: "a sketch",
    Kind.SEED: "a seed",
    Kind.GROUPS: "a set of grouped sketches",
}


def seal(kind: Kind, *body: bytes) -> bytes:
    parts, checksum = (kind, bytes([FORMAT_VERSION]), *body), 0
    for part in parts:  # so that a large body is copied only once
        checksum = zlib.crc32(part, checksum)
    return b"".join((*parts, checksum.to_bytes(_CHECKSUM_SIZE, "little")))


def unseal(kind: Kind, data: bytes | bytearray | memoryview) -> Reader:
    """A reader of the body, once the magic, the checksum and the version are right."""
    try:
        view = memoryview(data).cast("B")
    except TypeError:
        raise TypeError(
            f"expected the bytes of {_NAMES[kind]}, not {type(data).__name__}"
        ) from None
    if (magic := view[:_MAGIC_SIZE].tobytes()) != kind:
        found = _NAMES.get(magic, "something else" if view else "nothing")
        raise CorruptError(f"not {_NAMES[kind]}: the data holds {found}")
    content, checksum = view[:-_CHECKSUM_SIZE], view[-_CHECKSUM_SIZE:]
    if len(content) <= _MAGIC_SIZE or zlib.crc32(content) != int.from_bytes(checksum, "little"):
        raise CorruptError("the checksum is wrong: the data was changed, cut short or added to")
    if (version := content[_MAGIC_SIZE]) != FORMAT_VERSION:
        raise CorruptError(
            f"the data has format version {version} and this release reads {FORMAT_VERSION}; "
            "upgrade distinctly"
        )
    return Reader(content[_MAGIC_SIZE + 1 :])
