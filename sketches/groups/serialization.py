"""The bytes of a set of groups, column after column. docs/groups.md has the layout."""

from array import array
from collections.abc import Iterator
from itertools import compress

from sketches import kernels
from sketches.core.operations import new
from sketches.core.seed import Seed
from sketches.encoding.fields import Reader, sized, varint
from sketches.errors import CorruptError
from sketches.groups.directory import Dimension, Directory, Listing, numbers
from sketches.groups.members import SMALL, Members
from sketches.values.batches import ROWS, KeyBatch
from sketches.values.columns import Objects
from sketches.values.labels import Labels, decode_label

_SKETCH = SMALL + 1  # in place of a size
_LARGEST = 2**31 - 1


def encode_groups(directory: Directory, listing: Listing, members: Members) -> Iterator[bytes]:
    groups = listing.groups
    yield varint(len(groups))
    for index, dimension in enumerate(directory.dimensions):
        labels = dimension.labels(listing.codes[index])
        yield varint(len(listing.codes[index]))
        yield from _column(labels.sizes)
        yield labels.data
        yield from _column(listing.ranks_in(index).tobytes())
    width, sizes = _column(members.sizes(groups).tobytes())
    yield from (width, sizes)
    for start in range(0, len(groups), ROWS):
        yield members.small_keys(groups[start : start + ROWS])
    if _SKETCH in sizes:
        large = array("I", compress(groups, map(_SKETCH.__eq__, sizes)))
        for sketch in members.sketches(memoryview(large)):
            yield sized(sketch._encode())


def _column(wide: bytes) -> tuple[bytes, bytes]:
    """The width of these 32-bit numbers, and the numbers in it."""
    for width, narrower in ((4, "H"), (2, "B")):
        halves = memoryview(wide).cast(narrower)  # type: ignore[call-overload]
        if halves[1::2].tobytes().strip(b"\0"):
            return bytes([width]), wide
        wide = halves[::2].tobytes()
    return b"\1", wide


def decode_groups(reader: Reader, seed: Seed, dimensions: int) -> tuple[Directory, Members]:
    """Checks all that safety needs. The caller checks the form, by encoding the result again."""
    directory, members = Directory(dimensions), Members(seed)
    groups = _read_keys(reader, seed, directory)
    members.grow(len(directory))
    _read_members(reader, seed, groups, members)
    return directory, members


def _read_keys(reader: Reader, seed: Seed, directory: Directory) -> memoryview:
    """Returns the number that each stored group has in the directory."""
    count = reader.varint(_LARGEST)
    stored, ranks, words = [], [], []
    for _ in directory.dimensions:
        own, own_words = _read_labels(reader, seed.seed)
        stored.append(own)
        ranks.append(_read_column(reader, count, len(own_words) // 8 - 1))
        words.append(memoryview(kernels.take(own_words, 8, ranks[-1])).cast("Q"))
    return directory.enter(
        words, lambda i, rows: stored[i].labels(numbers(kernels.take(ranks[i], 4, rows)))
    )


def _read_column(reader: Reader, length: int, most: int) -> memoryview:
    import numpy as np

    if (width := reader.varint()) not in (1, 2, 4):
        raise CorruptError("a column's width is not 1, 2 or 4 bytes")
    found = np.frombuffer(reader.take(width * length), f"<u{width}")
    if length and int(found.max()) > most:
        raise CorruptError(f"a number in a column is beyond its limit of {most:,}")
    return numbers(found.astype(np.uint32).tobytes())


def _read_labels(reader: Reader, seed: int) -> tuple[Dimension, bytearray]:
    """Each label as its value would have it, and its key."""
    sizes = _read_column(reader, reader.varint(_LARGEST), _LARGEST)
    dimension, words = Dimension(), bytearray()
    for part in (sizes[start : start + ROWS] for start in range(0, len(sizes), ROWS)):
        values = kernels.decode_labels(reader.take(sum(part)), part, decode_label)
        try:
            words += Objects(values).keys(0, len(values), seed).words(seed)
            dimension.append(Labels.of_values(values))
        except ValueError as error:
            raise CorruptError(f"a group's label is not valid: {error}") from None
    return dimension, words


def _read_members(reader: Reader, seed: Seed, groups: memoryview, members: Members) -> None:
    sizes = _read_column(reader, len(groups), _SKETCH)
    for start in range(0, len(groups), ROWS):
        small = [size % _SKETCH for size in sizes[start : start + ROWS]]
        keys = reader.take(8 * sum(small)).cast("Q")
        try:
            members.check(KeyBatch(keys))
        except ValueError as error:
            raise CorruptError(f"a group holds a key that is not allowed: {error}") from None
        members.add_sets(groups[start : start + ROWS], small, keys)
    for group in compress(groups, map(_SKETCH.__eq__, sizes)):
        sketch, payload = new(seed), Reader(reader.sized())
        sketch._decode(payload)
        payload.finish()
        if seed.traits.idempotent and sketch.exact and sketch.estimate() <= SMALL:
            raise CorruptError("a small group is stored as a sketch")
        members.add_sketch(group, sketch)
