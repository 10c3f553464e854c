"""From a block of JSON Lines to a batch: by the kernel if it is ordinary, or else line by line."""

from collections.abc import Iterable, Sequence
from typing import Any

from sketches.errors import InputError
from sketches.files.cells.batch import Batch, make_batch
from sketches.files.cells.selection import Selection
from sketches.files.formats.blocks import Block
from sketches.files.formats.json import keys
from sketches.files.formats.json.fields import FieldFinder, Found
from sketches.files.formats.json.records import (
    Record,
    WrittenFloat,
    read_records,
    values_of,
    with_all_digits,
)
from sketches.files.options import ReadOptions
from sketches.files.read_warnings import ReadContext, ReadWarning
from sketches.kernels.definitions.json_fields import Check, Holds, is_long
from sketches.messages import Advice, ColumnName, Hint, LineNumber, Message, OptionName, pass_one_of
from sketches.parsing.columns import Column
from sketches.parsing.type_names import AS_IS

_MOST_LATE_KEYS = 1000
_TYPES_OF_DIGITS = ("number", "decimal", "date", "timestamp")


class BlockReader:
    """For one reading of a file or of a part. `names` is None where each line is one value."""

    def __init__(
        self,
        names: Sequence[str] | None,
        selection: Selection,
        options: ReadOptions,
        context: ReadContext,
    ) -> None:
        self._selection, self._options, self._context = selection, options, context
        self._wanted = [names[position] if names else None for position in selection.positions]
        self._types = [selection.types[column] for column in selection.stored] or [AS_IS]
        self._keeps_digits = [
            str(kind).partition(":")[0] in _TYPES_OF_DIGITS for kind in self._types
        ]
        counted = sum(column < selection.counted for column in selection.stored)
        self._finder = FieldFinder([str(n) for n in self._wanted], counted) if names else None
        self._known = None if options.columns or not names else set(names)
        self._ranks = {name: at for at, name in enumerate(self._wanted[:counted])}
        self._checks = Check.NO_OTHER_KEYS | Check.ORDER
        if options.each:
            self._checks = Check.NO_OTHER_KEYS
        self._refused: dict[str, Message] = {}  # under `each`, the columns that cannot be counted
        self._watched: list[str] = []
        if self._known is None:
            watched = (
                n for n, kind in zip(self._wanted, self._types, strict=True) if kind != AS_IS
            )
            self._watched = [name for name in dict.fromkeys(watched) if name]
            self._checks = Check.SPELLING if self._watched else Check(0)

    def read(self, block: Block) -> Batch:
        found = self._finder and self._finder.find(block, self._checks)
        offsets: Any = block.spans[0][::2]
        bad: list[int] = []
        if found and (columns := self._typed(found)):
            missing: int | None = found.missing
        else:
            records = (
                self._good_records(block, bad)
                if self._options.skip_bad_lines
                else [*read_records(block)]
            )
            columns, missing = self._line_by_line(records, block), None
            offsets = [record.offset for record in records]
        batch = make_batch(
            columns,
            self._selection,
            self._options,
            lambda row: LineNumber(block.line_at(offsets[row])),
            blank=block.scan.blank + block.scan.rows - len(offsets) - len(bad),
            missing=missing,
        )
        return batch._replace(each=(*batch.each, *self._refused.items()))

    def _good_records(self, block: Block, bad: list[int]) -> list[Record]:
        records = list(read_records(block, bad))
        if self._finder:  # a stray number or word is JSON too
            bad += [
                record.offset for record in records if not isinstance(record.value, dict | None)
            ]
            records = [record for record in records if isinstance(record.value, dict | None)]
        if bad:
            first = bytes(block.data[min(bad) :][:400]).splitlines()[0]
            self._context.skip_line(block.line_at(min(bad)), first)
            self._context.bad_lines += len(bad) - 1
        return records

    def _typed(self, found: Found) -> list[Column] | None:
        """An integer's text has its key, and other numbers do not. None leaves it to the lines."""
        columns: list[Column] = list(found.columns)
        options = self._options
        for at, holds in enumerate(found.holds):
            if not holds & Holds.OTHER_NUMBER:
                continue
            # Markers and the decimal mark are for text, and these numbers are no text.
            if self._keeps_digits[at] and not (options.decimal or options.nulls or options.null_in):
                continue
            is_news = (
                self._types[at] is None
                and f"digits {self._wanted[at]}" not in self._context.warnings
            )
            if (
                self._keeps_digits[at]
                or holds & Holds.TEXT
                or (holds & Holds.LONG_NUMBER and is_news)
            ):
                return None
            from sketches.parsing.casting import parse_numbers

            columns[at] = parse_numbers(found.columns[at])
            if columns[at] is None:
                return None
        return columns

    def _line_by_line(self, records: list[Record], block: Block) -> list[Column]:
        if self._finder:
            for record in records:
                self._check_line(record, block)
        columns = [self._values(records, at, block) for at in range(len(self._wanted))]
        for at, (name, column) in enumerate(zip(self._wanted, columns, strict=True)):
            if name in self._watched:
                lacking = (r for r, value in zip(records, column, strict=True) if value is None)
                self._check_spelling(str(name), lacking, block)
            if self._keeps_digits[at]:
                columns[at] = with_all_digits(column)
            elif self._types[at] is None:
                self._check_digits(name or "value", column, records, block)
        return columns

    def _values(self, records: list[Record], at: int, block: Block) -> list[Any]:
        try:
            return values_of(records, self._wanted[at], block)
        except InputError as error:
            if not (self._options.each and at < len(self._ranks)):
                raise
            self._refused[self._selection.labels(self._options)[self._selection.stored[at]]] = (
                error.message
            )
            return [None] * len(records)

    def _check_line(self, record: Record, block: Block) -> None:
        """Nothing may be passed over: no line that is no object, and no key of a whole row."""
        if not isinstance(record.value, dict | None):
            line = LineNumber(block.line_at(record.offset))
            raise InputError(line, " is not a JSON object, as others are.")
        if self._known is None or record.value is None:
            return
        names = keys.names_with_values(record.value)
        for name in (name for name in names if name not in self._known):
            problem = Message(
                LineNumber(block.line_at(record.offset)),
                f" has the key {name!r}, which the first lines lack.",
                Advice("Name the keys to count with ", OptionName("columns"), "."),
            )
            if not self._options.each or len(self._refused) > _MOST_LATE_KEYS:
                raise InputError(problem)
            self._refused.setdefault(name, problem)
        ranks = [self._ranks[name] for name in names if name in self._ranks]
        if self._checks & Check.ORDER and ranks != sorted(ranks):
            counted = self._selection.names[: self._selection.counted]
            self._context.warn(keys.order_warning(counted, block.line_at(record.offset)))
            self._checks &= ~Check.ORDER

    def _check_spelling(self, name: str, lacking: Iterable[Record], block: Block) -> None:
        for record in lacking:
            if other := keys.other_spelling(record.value, name):
                line = block.line_at(record.offset)
                if self._selection.spelled.get(other) == name:  # only a pipe is not searched first
                    raise InputError(
                        LineNumber(line),
                        " has ",
                        ColumnName(other),
                        f" itself, but the lines before it were counted by {name!r}.",
                        Advice("Count it from a file, which is searched for the exact name first."),
                    )
                self._context.warn(keys.spelling_warning(name, other, line))
                self._watched.remove(name)
                self._checks = Check.SPELLING if self._watched else Check(0)
                return

    def _check_digits(
        self, name: str, column: list[Any], records: list[Record], block: Block
    ) -> None:
        for value, record in zip(column, records, strict=True):
            if isinstance(value, WrittenFloat) and is_long(value.text):
                text = Message(
                    f"has {value.text[:40]} for ",
                    ColumnName(name),
                    ", with more digits than a double holds. Two values may count as one.",
                    pass_one_of(Hint(types={name: "decimal"}), Hint(types={name: AS_IS})),
                )
                self._context.warn(
                    ReadWarning(f"digits {name}", block.line_at(record.offset), text)
                )
                return
