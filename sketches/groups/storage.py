"""The bytes of a set of groups, column after column. docs/groups.md has the layout."""

from collections.abc import Iterator
from itertools import islice, pairwise

import numpy as np

from sketches.core.operations import new
from sketches.core.seed import Seed
from sketches.encoding.fields import Reader, sized, varint
from sketches.errors import CorruptError
from sketches.groups.directory import Directory, Listing
from sketches.groups.members import SMALL, Members
from sketches.values.batches import ROWS
from sketches.values.labels import decode_label, encode_label
from sketches.values.numpy_arrays import Array
from sketches.values.sources import key_batches

_SKETCH = SMALL + 1  # in place of a size
_LARGEST = 2**31 - 1


def encode_groups(listing: Listing, members: Members) -> Iterator[bytes]:
    yield varint(len(listing.groups))
    for labels, ranks in zip(listing.labels, listing.ranks, strict=True):
        yield varint(len(labels))
        yield _column(np.fromiter(map(len, labels), np.int64, len(labels)))
        yield _joined(labels)
        yield _column(ranks)
    sizes = members.small_sizes(listing.groups)
    yield _column(np.where(sizes < 0, _SKETCH, sizes))
    yield members.small_keys(listing.groups).astype("<u8", copy=False).tobytes()
    for group in listing.groups[sizes < 0].tolist():
        yield sized(members.sketch(group)._encode())


def _joined(labels: list[bytes]) -> bytes:
    """In steps, as `join` takes 80 bytes for each of its parts."""
    return b"".join([b"".join(labels[at : at + ROWS]) for at in range(0, len(labels), ROWS)])


def _column(numbers: Array) -> bytes:
    width = np.min_scalar_type(numbers.max(initial=0)).itemsize
    return bytes([width]) + numbers.astype(f"<u{width}").tobytes()


def decode_groups(reader: Reader, seed: Seed, dimensions: int) -> tuple[Directory, Members]:
    """Checks all that safety needs. The caller checks the form, by encoding the result again."""
    directory = Directory(dimensions)
    return directory, _read_members(reader, seed, _read_keys(reader, seed, directory, dimensions))


def _read_keys(reader: Reader, seed: Seed, directory: Directory, dimensions: int) -> Array:
    """Returns the number that each stored group has in the directory."""
    count = reader.varint(_LARGEST)
    labels, ranks, words = [], [], []
    for _ in range(dimensions):
        own_labels, own_words = _read_labels(reader, seed.seed)
        labels.append(own_labels)
        ranks.append(_read_column(reader, count, len(own_labels) - 1))
        words.append(own_words[ranks[-1]])
    return directory.enter(words, lambda i, rows: [labels[i][rank] for rank in ranks[i][rows]])


def _read_column(reader: Reader, length: int, most: int) -> Array:
    if (width := reader.varint()) not in (1, 2, 4):
        raise CorruptError("a column's width is not 1, 2 or 4 bytes")
    numbers = np.frombuffer(reader.take(width * length), f"<u{width}")
    if length and int(numbers.max()) > most:
        raise CorruptError(f"a number in a column is beyond its limit of {most:,}")
    return numbers.astype(np.int64)


def _read_labels(reader: Reader, seed: int) -> tuple[list[bytes], Array]:
    """Each label as its value would have it, and its key."""
    ends = np.cumsum(_read_column(reader, reader.varint(_LARGEST), _LARGEST))
    text = reader.take(int(ends[-1]) if len(ends) else 0).tobytes()
    values = (decode_label(text[start:end]) for start, end in pairwise([0, *ends.tolist()]))
    labels: list[bytes] = []
    words = [np.empty(0, np.uint64)]
    while part := list(islice(values, ROWS)):
        for_part = np.concatenate(
            [np.asarray(batch.words(seed)) for batch in key_batches(part, seed)]
        )
        labels += map(encode_label, part)
        words.append(for_part)
    return labels, np.concatenate(words)


def _read_members(reader: Reader, seed: Seed, groups: Array) -> Members:
    sizes = _read_column(reader, len(groups), _SKETCH)
    is_sketch = sizes == _SKETCH
    sizes[is_sketch] = 0
    keys = np.frombuffer(reader.take(8 * int(sizes.sum())), "<u8").astype(np.uint64)
    members = Members(seed)
    try:
        members.check(keys)
    except ValueError as error:
        raise CorruptError(f"a group holds a key that is not allowed: {error}") from None
    for group in groups[is_sketch].tolist():
        sketch, payload = new(seed), Reader(reader.sized())
        sketch._decode(payload)
        payload.finish()
        if seed.traits.idempotent and sketch.exact and sketch.estimate() <= SMALL:
            raise CorruptError("a small group is stored as a sketch")
        members.add_sketch(group, sketch)
    members.add(int(groups.max(initial=-1)) + 1, np.repeat(groups, sizes), keys)
    return members
