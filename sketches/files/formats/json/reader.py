"""JSON Lines. Each value keeps the type that it was written with, whatever its neighbours are.

The json module, a line at a time, is the definition. Ordinary blocks go through fields.py instead.
"""

import json
import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

from sketches import kernels
from sketches.errors import InputError
from sketches.files.cells.batch import Batch, make_batch
from sketches.files.cells.columns import without_nulls
from sketches.files.cells.selection import (
    ALLOW_MISSING,
    Selection,
    fold,
    is_position,
    listed,
    matches,
    position_of,
    select,
)
from sketches.files.cells.spellings import Spelling, of_values
from sketches.files.decoding.byte_streams import Chunks, Stream, start_of_last_lines
from sketches.files.formats.blocks import Block, scan_blocks
from sketches.files.formats.interface import TextReader, skip_lines
from sketches.files.formats.json.fields import FieldFinder, Path
from sketches.files.opening import Opened
from sketches.files.options import RAW_BYTES, ReadOptions
from sketches.files.read_warnings import ReadContext, ReadWarning
from sketches.kernels.definitions.scanner import Dialect
from sketches.messages import Advice, Hint, LineNumber, Message, OptionName

_SAMPLE_RECORDS = 60
_MOST_KEYS_IN_C = 1000  # it looks for a key among all the others
_MOST_KEYS_LISTED = 1000


class Record(NamedTuple):
    value: Any
    offset: int


@dataclass(frozen=True)
class JsonReader(TextReader):
    options: ReadOptions
    selection: Selection
    spellings: dict[int, list[Spelling]]
    paths: tuple[Path, ...]  # those of the head, in the order of their first use
    dialect: Dialect
    offset: int
    is_array: bool
    notes: tuple[str, ...]
    warnings: tuple[ReadWarning, ...]

    @property
    def splittable(self) -> bool:
        return not _unseen(self.paths, self.options)

    def read(
        self, stream: Stream, context: ReadContext, *, is_last: bool, may_be_western: bool
    ) -> Iterator[Batch]:
        options, paths, is_empty = self.options, self.paths, True
        first_line = 1 if self.is_array else 1 + options.skip
        selection, wanted, finder = _plan(paths, options)
        searching = not self.splittable
        with _in_records(self.is_array):
            for block in scan_blocks(
                stream,
                self.dialect,
                first_line,
                context,
                len(wanted),
                may_be_western=may_be_western,
            ):
                if searching and (found := _search(block, paths, options)) != paths:
                    paths, searching = found, bool(_unseen(found, options))
                    selection, wanted, finder = _plan(paths, options)
                if usual := finder and finder.find(block):
                    columns, missing = usual[0], None if options.nulls else usual[1]
                    offsets: Any = block.spans[0][::2]
                else:
                    records = list(_records(block))
                    _check_shapes(records, block, None if options.columns else set(paths), wanted)
                    columns, missing = [_column(records, path, block) for path in wanted], None
                    offsets = [record.offset for record in records]
                is_empty = is_empty and not offsets
                yield make_batch(
                    [without_nulls(column, options.nulls) for column in columns],
                    selection,
                    options,
                    partial(_place, block, offsets),
                    blank=block.scan.blank + block.scan.rows - len(offsets),
                    missing=missing,
                )
        if searching and not is_empty:
            context.absent += _unseen(paths, options)
            if not options.allow_missing_columns:
                _refuse_absent(context.absent[0], paths)


def inspect(opened: Opened, options: ReadOptions) -> JsonReader:
    if position := next(filter(is_position, options.named), None):
        raise InputError(f"the keys of JSON have no order, so {position!r} is none. Name the key.")
    stream, is_array = opened.contents, opened.was_array
    offset = 0 if is_array else skip_lines(stream, options.skip)
    comment = (options.comment or "").encode(errors="surrogateescape")
    dialect = Dialect(utf8=options.encoding != RAW_BYTES, comment=comment)
    for head, final in stream.heads():
        whole = head[offset:] if final else head[offset : 1 + max(map(head.rfind, b"\r\n"))]
        if final and options.skip_footer:
            whole = whole[: start_of_last_lines(whole, options.skip_footer)]
        lines = Stream(Chunks(iter([whole])))
        blocks = scan_blocks(
            lines,
            dialect,
            1 + options.skip,
            ReadContext(),
            may_be_western=not opened.knows_encoding,
        )
        with _in_records(is_array):
            records = [record for block in blocks for record in _records(block)]
        paths = _leaf_paths(records, ())
        if paths or (whole and options.columns):
            break
    selection, wanted, _ = _plan(paths, options)
    spellings = {
        column: of_values(
            [v for v in _values(records[:_SAMPLE_RECORDS], path) if v not in options.nulls]
        )
        for column, path in zip(selection.stored, wanted, strict=False)
    }
    unseen = _unseen(paths, options)
    notes = (f"the first lines have no {listed(unseen)}; looking further",) if unseen else ()
    is_document = final and len(records) == 1 and not (options.format or is_array)
    warnings = _document_warnings(paths, records[0], options) if is_document else ()
    return JsonReader(
        options, selection, spellings, paths, dialect, offset, is_array, notes, warnings
    )


def _unseen(paths: tuple[Path, ...], options: ReadOptions) -> list[str]:
    names = [*map(_name, paths), *(folder.key for folder in options.folders)]
    asked = (*options.named, *(name for name, _ in options.types))
    return [name for name in dict.fromkeys(asked) if not matches(name, names)]


def _search(block: Block, paths: tuple[Path, ...], options: ReadOptions) -> tuple[Path, ...]:
    """Where objects are maps, keys never stop coming, so few are kept that were not asked for."""
    found, unseen = _leaf_paths(_records(block), paths), {*map(fold, _unseen(paths, options))}
    room = max(len(paths), _MOST_KEYS_LISTED) if options.columns else len(found)
    return (*found[:room], *(path for path in found[room:] if fold(_name(path)) in unseen))


def _plan(
    paths: tuple[Path, ...], options: ReadOptions
) -> tuple[Selection, list[Path], FieldFinder | None]:
    # Until a key turns up, it is absent under any spelling.
    paths = (*paths, *((name,) for name in _unseen(paths, options))) or ((),)
    selection = select([_name(path) for path in paths], options)
    wanted = [paths[position] for position in selection.positions]
    counted = sum(column < selection.counted for column in selection.stored)
    is_fast = kernels.native and all(wanted) and len(wanted) <= _MOST_KEYS_IN_C
    return selection, wanted, FieldFinder(wanted, counted, not options.columns) if is_fast else None


def _refuse_absent(name: str, paths: tuple[Path, ...]) -> None:
    try:
        position_of(name, [_name(path) for path in paths])
    except InputError as error:
        raise InputError(error, ALLOW_MISSING) from None


def _document_warnings(
    paths: tuple[Path, ...], record: Record, options: ReadOptions
) -> tuple[ReadWarning, ...]:
    """A table is often saved as one object, with its rows or columns inside."""
    has_lists = any(isinstance(leaf, list) for leaf in _leaves(record.value).values())
    if not has_lists and not any(path[-1].isdigit() for path in paths if path):
        return ()
    text = Message(
        "it is one JSON object with lists or numbered keys inside, and is counted as one row.",
        Advice("If that is meant, pass ", Hint(format="jsonl"), ";"),
        Advice("if it holds a table, save that as an array of records."),
    )
    return (ReadWarning("document", 0, text),)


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


def _records(block: Block) -> Iterator[Record]:
    spans, decode = block.spans[0], json.JSONDecoder().decode
    for start, end in zip(spans[::2], spans[1::2], strict=True):
        text = str(block.data[start:end], "utf-8", "surrogateescape")
        try:
            yield Record(decode(text), start)
        except (ValueError, RecursionError) as error:
            if text.isspace():
                continue
            is_syntax = isinstance(error, json.JSONDecodeError)
            reason = f"{error.msg}: column {error.colno}" if is_syntax else error  # type: ignore[union-attr]
            advice = Advice(
                "If values span lines, convert with jq -c; to count text, pass ",
                Hint(format="lines"),
                ".",
            )
            if comment := re.match("#|//|```", text):
                advice = Advice("To skip such lines, pass ", Hint(comment=comment[0]), ".")
            line = LineNumber(block.line_at(start))
            raise InputError(line, f" is not one whole JSON value ({reason}).", advice) from None


def _leaf_paths(records: Iterable[Record], known: tuple[Path, ...]) -> tuple[Path, ...]:
    paths = dict.fromkeys(known)
    for record in records:
        if record.value is not None:
            paths.update(dict.fromkeys(_leaves(record.value)))
    # A null may stand where other lines have an object.
    branches = {path[:depth] for path in paths for depth in range(len(path))}
    return tuple(path for path in paths if path not in branches)


def _leaves(record: Any) -> dict[Path, Any]:
    leaves = {}
    pending: list[tuple[Path, Any]] = [((), record)]
    while pending:
        path, value = pending.pop()
        if isinstance(value, dict):
            pending.extend(((*path, key), value[key]) for key in reversed(value))
        else:
            leaves[path] = value
    return leaves


def _check_shapes(
    records: list[Record], block: Block, known: set[Path] | None, wanted: list[Path]
) -> None:
    """Nothing may be passed over: no line that is no object, and no key of a whole row."""
    for value, offset in records:
        if value is None or not all(wanted):
            continue
        if not isinstance(value, dict):
            raise InputError(
                LineNumber(block.line_at(offset)), " is not a JSON object, as others are."
            )
        if known is not None:
            new = [p for p, leaf in _leaves(value).items() if leaf is not None and p not in known]
            if new:
                raise InputError(
                    LineNumber(block.line_at(offset)),
                    f" has the key {_name(new[0])!r}, which the first lines lack.",
                    Advice("Name the keys to count with ", OptionName("columns"), "."),
                )


def _values(records: list[Record], path: Path) -> list[Any]:
    values = [record.value for record in records]
    for key in path:
        values = [value.get(key) if isinstance(value, dict) else None for value in values]
    return values


def _column(records: list[Record], path: Path, block: Block) -> list[Any]:
    values = _values(records, path)
    for row, value in enumerate(values):
        if isinstance(value, str):
            if not value.isascii():
                values[row] = _utf8(value, block, records[row].offset)
        elif isinstance(value, dict):
            raise InputError(
                LineNumber(block.line_at(records[row].offset)),
                f": {_name(path)!r} is an object, which cannot be counted.",
                Advice("Name a key with plain values, such as user.id."),
            )
    return values


def _utf8(text: str, block: Block, offset: int) -> bytes:
    try:
        return text.encode(errors="surrogateescape")  # gives back what the encoding "bytes" let in
    except UnicodeEncodeError:
        raise InputError(
            LineNumber(block.line_at(offset)),
            " has half of a surrogate pair, which is no character.",
        ) from None


def _name(path: Path) -> str:
    return ".".join(path) or "value"


def _place(block: Block, offsets: Any, row: int) -> LineNumber:
    return LineNumber(block.line_at(offsets[row]))
