"""JSON Lines. Each value keeps the type that it was written with, whatever its neighbours are.

A key is looked up on each line. If the head does not have it exactly, the file is searched for it.
"""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace

from sketches.errors import InputError
from sketches.files.cells.batch import Batch
from sketches.files.cells.names import EACH, are_spellings, is_position, matches
from sketches.files.cells.nested import look_up
from sketches.files.cells.selection import (
    ALLOW_MISSING,
    Selection,
    UnknownColumnError,
    listed,
    select,
)
from sketches.files.cells.spellings import Spelling, of_values
from sketches.files.decoding.byte_streams import Chunks, Stream, start_of_last_lines
from sketches.files.formats.blocks import Block, scan_blocks
from sketches.files.formats.interface import TextReader, skip_lines
from sketches.files.formats.json import keys
from sketches.files.formats.json.columns import BlockReader
from sketches.files.formats.json.records import Record, read_records
from sketches.files.opening import Opened
from sketches.files.options import RAW_BYTES, ReadOptions
from sketches.files.read_warnings import ReadContext, ReadWarning
from sketches.kernels.definitions.scanner import Dialect
from sketches.messages import Advice, Hint, LineNumber, Message

_SAMPLE_RECORDS = 60


@dataclass(frozen=True)
class JsonReader(TextReader):
    options: ReadOptions
    selection: Selection
    spellings: dict[int, list[Spelling]]
    names: tuple[str, ...] | None  # None if each line is itself the value
    unseen: tuple[str, ...]  # asked for, and still to come: a pipe cannot be searched beforehand
    dialect: Dialect
    offset: int
    is_array: bool
    notes: tuple[str, ...]
    warnings: tuple[ReadWarning, ...]

    def read(
        self, stream: Stream, context: ReadContext, *, is_last: bool, may_be_western: bool
    ) -> Iterator[Batch]:
        options, names, unseen = self.options, self.names, self.unseen
        first_line = 1 if self.is_array else 1 + options.skip
        reader = _block_reader(names, unseen, options, context)
        width, is_empty = len(self.selection.positions), True
        with _in_records(self.is_array):
            for block in scan_blocks(
                stream, self.dialect, first_line, context, width, may_be_western=may_be_western
            ):
                if unseen and (search := keys.KeySearch(unseen, names or ())).may_find(block.data):
                    search.read(read_records(block, []))
                    names, unseen = _settled(search.names, options, is_whole_file=False)
                    reader = _block_reader(names, unseen, options, context)
                batch = reader.read(block)
                is_empty = is_empty and not block.scan.rows
                yield batch
        if unseen and not is_empty:
            context.absent += unseen
            if not options.allow_missing_columns:
                _select(names or (), replace(options, exact_names=frozenset(unseen)))


def inspect(opened: Opened, options: ReadOptions) -> JsonReader:
    if position := next(filter(is_position, options.named), None):
        raise InputError(f"the keys of JSON have no order, so {position!r} is none. Name the key.")
    is_array = opened.was_array
    offset = 0 if is_array else skip_lines(opened.contents, options.skip)
    comment = (options.comment or "").encode(errors="surrogateescape")
    dialect = Dialect(utf8=options.encoding != RAW_BYTES, comment=comment)
    with _in_records(is_array):
        records, is_whole_file = _head(opened, offset, dialect, options)
        sequences = keys.name_sequences(records)
        found, warnings = keys.in_first_use(sequences), list[ReadWarning]()
        if not (options.columns or options.each):
            found, warnings = _in_order(sequences, options)
        search = keys.KeySearch(_keys_asked_for(found, options), found)
        if not (search.is_done or is_whole_file or opened.is_pipe):
            opened.contents.skip(offset)
            _search(search, _blocks(opened.contents, opened, dialect, options))
            is_whole_file = True
    names: tuple[str, ...] | None
    names, unseen = _settled(search.names, options, is_whole_file)
    if not sequences and not any(name != "value" for name in options.mentioned):
        names, unseen = None, ()
    elif not records and not found:
        unseen = tuple(_keys_asked_for(found, options))  # a file with no rows lacks nothing
    selection = _select(_columns(names, unseen), options)
    notes = (f"the first lines have no {listed(unseen)}; looking further",) if unseen else ()
    if is_whole_file and len(records) == 1 and not (options.format or is_array or selection.steps):
        warnings += _document_warnings(records[0])
    spellings = _spellings(records[:_SAMPLE_RECORDS], selection, is_scalar=names is None)
    return JsonReader(
        options,
        selection,
        spellings,
        names,
        unseen,
        dialect,
        offset,
        is_array,
        notes,
        tuple(warnings),
    )


def _blocks(
    stream: Stream, opened: Opened, dialect: Dialect, options: ReadOptions
) -> Iterator[Block]:
    may_be_western = not opened.knows_encoding
    return scan_blocks(
        stream, dialect, 1 + options.skip, ReadContext(), may_be_western=may_be_western
    )


def _head(
    opened: Opened, offset: int, dialect: Dialect, options: ReadOptions
) -> tuple[list[Record], bool]:
    """The first lines, and whether they are all."""
    skipped: list[int] | None = [] if options.skip_bad_lines else None
    for head, final in opened.contents.heads():
        whole = head[offset:] if final else head[offset : 1 + max(map(head.rfind, b"\r\n"))]
        if final and options.skip_footer:
            whole = whole[: start_of_last_lines(whole, options.skip_footer)]
        blocks = _blocks(Stream(Chunks(iter([whole]))), opened, dialect, options)
        records = [record for block in blocks for record in read_records(block, skipped)]
        if (whole and options.columns) or any(r.value not in (None, {}) for r in records):
            break
    return records, final


def _search(search: keys.KeySearch, blocks: Iterator[Block]) -> None:
    """A line that cannot be read is reported when it is counted, unless it is a skipped footer."""
    for block in blocks:
        if search.may_find(block.data):
            search.read(read_records(block, []))
            if search.is_done:
                return


def _in_order(
    sequences: list[list[str]], options: ReadOptions
) -> tuple[list[str], list[ReadWarning]]:
    """The columns of whole rows. Where a group's column stands makes no difference."""
    names = keys.in_first_use(sequences)
    outside = {names[at] for name in options.outside_rows for at in matches(name, names)}
    order = keys.common_order([[n for n in sequence if n not in outside] for sequence in sequences])
    if order is None:
        return names, [keys.order_warning([name for name in names if name not in outside], 0)]
    return [*order, *(name for name in names if name in outside)], []


def _keys_asked_for(names: Sequence[str], options: ReadOptions) -> list[str]:
    """Of `items[].sku` that is `items`. A folder's column is no key, unless the head has it."""
    folders = [folder.key for folder in options.folders]
    asked = (name if name in names else name.partition(EACH)[0] for name in options.mentioned)
    return [key for key in dict.fromkeys(asked) if matches(key, names) or not matches(key, folders)]


def _settled(
    found: Sequence[str], options: ReadOptions, is_whole_file: bool
) -> tuple[tuple[str, ...], tuple[str, ...]]:
    """The keys that are known, and those that were asked for and may yet come."""
    if is_whole_file:
        return tuple(found), ()
    asked = _keys_asked_for(found, options)
    # `_id` stands in for `id` only where it is certain that no line has `id`.
    unseen = [key for key in asked if not any(are_spellings(key, name) for name in found)]
    return tuple(found), tuple(unseen)


def _select(names: Sequence[str], options: ReadOptions) -> Selection:
    try:
        return select(names, options)
    except UnknownColumnError as error:
        raise InputError(error, ALLOW_MISSING) from None


def _columns(names: Sequence[str] | None, unseen: Sequence[str]) -> tuple[str, ...]:
    return (*(names or ()), *unseen) or ("value",)


def _block_reader(
    names: Sequence[str] | None, unseen: Sequence[str], options: ReadOptions, context: ReadContext
) -> BlockReader:
    columns = _columns(names, unseen)
    return BlockReader(
        None if names is None else columns, _select(columns, options), options, context
    )


def _spellings(
    records: Sequence[Record], selection: Selection, is_scalar: bool
) -> dict[int, list[Spelling]]:
    spellings = {}
    for column in set(selection.stored) - set(selection.steps):
        name = selection.names[column]
        values = [r.value if is_scalar else next(look_up(r.value, name), None) for r in records]
        spellings[column] = of_values([v for v in values if v not in selection.nulls[column]])
    return spellings


def _document_warnings(record: Record) -> list[ReadWarning]:
    """A table is often saved as one object, with its rows or columns inside."""
    leaves = keys.leaves(record.value)
    has_lists = any(isinstance(leaf, list) for leaf in leaves.values())
    if not has_lists and not any(path[-1].isdigit() for path in leaves if path):
        return []
    text = Message(
        "it is one JSON object with lists or numbered keys inside, and is counted as one row.",
        Advice("If that is meant, pass ", Hint(format="jsonl"), ";"),
        Advice("if a list holds the rows, name a column within it, as in Records[].id."),
    )
    return [ReadWarning("document", 0, text)]


@contextmanager
def _in_records(is_array: bool) -> Iterator[None]:
    """Each element of an array has become a line."""
    try:
        yield
    except InputError as error:
        if not is_array:
            raise
        renamed = error.message.with_lines(lambda line: LineNumber(line.number, "record"))
        raise InputError(renamed) from None
