"""JSON Lines. Each value keeps the type that it was written with, whatever its neighbours are.

The json module, a line at a time, is the definition. Large blocks whose fields each have one type
go through pyarrow instead (arrow.py).
"""

import json
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

from sketches.errors import InputError
from sketches.files.cells.batch import Batch, make_batch
from sketches.files.cells.columns import Column, without_nulls
from sketches.files.cells.selection import Selection, listed, matches, select
from sketches.files.formats.blocks import Block, scan_blocks
from sketches.files.formats.interface import TextReader
from sketches.files.opening import Opened
from sketches.files.packing.byte_streams import Chunks, Stream
from sketches.files.reading import RAW_BYTES, ReadOptions
from sketches.kernels.definitions.scanner import Dialect

# The keys that lead to a value; none if the line is itself the value.
Path = tuple[str, ...]

# Below this, importing pyarrow takes longer than it saves.
ARROW_FROM_BYTES = 1 << 17


class Record(NamedTuple):
    value: Any
    offset: int


@dataclass(frozen=True)
class JsonReader(TextReader):
    options: ReadOptions
    paths: tuple[Path, ...]  # those of the head, in the order of their first use
    offset = 0
    dialect = Dialect()

    @property
    def columns(self) -> tuple[str, ...]:
        if not self.splittable:
            return self.options.columns
        selection = self._select(self.paths)[0]
        return selection.names[: selection.counted]

    @property
    def splittable(self) -> bool:
        return not self._unseen(self.paths)

    @property
    def notes(self) -> tuple[str, ...]:  # type: ignore[override]
        unseen = self._unseen(self.paths)
        return (f"the first lines have no {listed(unseen)}; looking further",) if unseen else ()

    def read(self, stream: Stream) -> Iterator[Batch]:
        paths, searching = self.paths, not self.splittable
        for block in _blocks(stream, self.options):
            if searching:
                paths = _leaf_paths(_records(block), paths)
                searching = bool(self._unseen(paths))
            yield self._batch(block, paths)
        if searching and paths:
            select([_name(path) for path in paths], self.options)  # raises, and lists the keys

    def _unseen(self, paths: tuple[Path, ...]) -> list[str]:
        names = [_name(path) for path in paths]
        asked = (*self.options.named, *(name for name, _ in self.options.types))
        return [name for name in dict.fromkeys(asked) if not matches(name, names)]

    def _select(self, paths: tuple[Path, ...]) -> tuple[Selection, list[Path]]:
        # Until a key turns up, it is absent under any spelling.
        paths = (*paths, *((name,) for name in self._unseen(paths))) or ((),)
        selection = select([_name(path) for path in paths], self.options)
        return selection, [paths[position] for position in selection.positions]

    def _batch(self, block: Block, paths: tuple[Path, ...]) -> Batch:
        selection, wanted = self._select(paths)
        columns: list[Column] | None = None
        offsets: Any = block.spans[0][::2]
        if len(block.data) >= ARROW_FROM_BYTES and all(wanted):
            from sketches.files.formats.json.arrow import parse_block

            columns = parse_block(block, wanted, whole_rows=not self.options.columns)
        if columns is None:
            records = list(_records(block))
            _check_shapes(records, block, paths if not self.options.columns else None, wanted)
            columns = [_column(records, path, block) for path in wanted]
            offsets = [record.offset for record in records]
        return make_batch(
            [without_nulls(column, self.options.nulls) for column in columns],
            selection,
            self.options,
            partial(_place, block, offsets),
            rows=len(offsets),
            blank=block.blank + block.rows - len(offsets),
        )


def inspect(opened: Opened, options: ReadOptions) -> JsonReader:
    stream = opened.contents
    if stream.peek(1024).lstrip().startswith(b"["):
        raise InputError(
            "it holds a JSON array, and only JSON Lines are read. Convert it with jq -c '.[]'."
        )
    for head, final in stream.heads():
        whole = head if final else head[: 1 + max(head.rfind(b"\n"), head.rfind(b"\r"))]
        blocks = _blocks(Stream(Chunks(iter([whole]))), options)
        paths = _leaf_paths((record for block in blocks for record in _records(block)), ())
        if paths or (whole and options.columns):
            break
    return JsonReader(options, paths)


def _blocks(stream: Stream, options: ReadOptions) -> Iterator[Block]:
    return scan_blocks(stream, Dialect(utf8=options.encoding != RAW_BYTES), 1)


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
            raise InputError(
                f"line {block.line_at(start)} is not one whole JSON value ({reason}). If values "
                "span lines, convert with jq -c; to count the lines as text, pass --format lines."
            ) from None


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
    records: list[Record], block: Block, known: tuple[Path, ...] | None, wanted: list[Path]
) -> None:
    """Nothing may be passed over: no line that is no object, and no key of a whole row."""
    for value, offset in records:
        if value is None or not all(wanted):
            continue
        if not isinstance(value, dict):
            raise InputError(f"line {block.line_at(offset)} is not a JSON object, as others are.")
        if known is not None:
            new = [p for p, leaf in _leaves(value).items() if leaf is not None and p not in known]
            if new:
                raise InputError(
                    f"line {block.line_at(offset)} has the key {_name(new[0])!r}, which the first "
                    "lines lack. Name the keys to count with -c."
                )


def _column(records: list[Record], path: Path, block: Block) -> list[Any]:
    values = [record.value for record in records]
    for key in path:
        values = [value.get(key) if isinstance(value, dict) else None for value in values]
    for row, value in enumerate(values):
        if isinstance(value, str):
            if not value.isascii():
                values[row] = _utf8(value, block, records[row].offset)
        elif isinstance(value, dict | list):
            kind = "an object" if isinstance(value, dict) else "an array"
            raise InputError(
                f"line {block.line_at(records[row].offset)}: {_name(path)!r} is {kind}, which "
                "cannot be counted. Name a key with plain values, as in -c user.id."
            )
    return values


def _utf8(text: str, block: Block, offset: int) -> bytes:
    try:
        return text.encode(errors="surrogateescape")  # gives back what --encoding bytes let in
    except UnicodeEncodeError:
        raise InputError(
            f"line {block.line_at(offset)} has half of a surrogate pair, which is no character."
        ) from None


def _name(path: Path) -> str:
    return ".".join(path) or "value"


def _place(block: Block, offsets: Any, _column: int, row: int) -> str:
    return f"line {block.line_at(offsets[row])}"
