"""Places where input can be read in two ways, from the reader that meets them to the warnings."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

from sketches.errors import InputError
from sketches.files.decoding.byte_streams import Advance
from sketches.messages import Advice, ColumnName, FileName, Hint, LineNumber, Message, joined

_MOST_FILES_NAMED = 3
BAD_LINE = "bad line"  # no warning, but it is placed as they are


class ReadWarning(NamedTuple):
    kind: str  # a file gets one warning of each kind
    line: int  # 0 if it is about no line
    text: Message  # what follows "line 7", or the file's name


@dataclass
class ReadContext:
    """One reading of a file or of a part of it: what is allowed, and what was met."""

    advance: Advance | None = None  # is told of stored bytes as they are read
    ahead: bool = False  # a second thread may be used
    warnings: dict[str, ReadWarning] = field(default_factory=dict)
    lines: int = 0  # how many were read. Each part numbers its own as if it were the first.
    absent: list[str] = field(default_factory=list)  # named columns that no row turned out to have

    bad_lines: int = 0  # that were skipped

    def skip_line(self, line: int, text: bytes | memoryview) -> None:
        self.bad_lines += 1
        if BAD_LINE not in self.warnings:
            self.warn(ReadWarning(BAD_LINE, line, Message(f"is {excerpt(bytes(text[:400]))}.")))

    def warn(self, warning: ReadWarning) -> None:
        self.warnings.setdefault(warning.kind, warning)


@dataclass
class WarningLog:
    """The first warning of each kind in each file, however the files were partitioned."""

    _first: dict[tuple[str, str], tuple[int, ReadWarning]] = field(default_factory=dict)
    _lines: dict[tuple[str, int], int] = field(default_factory=dict)
    absent: set[tuple[str, str]] = field(default_factory=set)

    _keyed: dict[str, bool] = field(default_factory=dict)
    bad_lines: int = 0

    def add_keyed(self, keyed: Iterable[tuple[str, bool]]) -> None:
        """Names that no schema confirms, as of a map's keys, and whether some row had a value."""
        for name, has_value in keyed:
            self._keyed[name] = has_value or self._keyed.get(name, False)

    def warn_of_keys_never_met(self) -> None:
        for name in (name for name, has_value in self._keyed.items() if not has_value):
            text = Message(
                "no row has a value for ",
                ColumnName(name),
                ". A key must be spelled exactly.",
                Advice("If it is, pass ", Hint(allow_missing_columns=True), "."),
            )
            self.add("", [ReadWarning(f"never {name}", 0, text)])

    def add_context(self, name: str, context: ReadContext, start: int = -1) -> None:
        """`start` orders the parts of a file."""
        if context.lines and start >= 0:
            self._lines[name, start] = context.lines
        self.bad_lines += context.bad_lines
        self.absent |= {(name, column) for column in context.absent}
        self.add(name, context.warnings.values(), start)

    def add(self, name: str, warnings: Iterable[ReadWarning], start: int = -1) -> None:
        for warning in warnings:
            key, found = (name, warning.kind), (start, warning)
            self._first[key] = min(self._first.get(key, found), found)

    def __or__(self, other: "WarningLog") -> "WarningLog":
        union = WarningLog(
            dict(self._first),
            dict(self._lines),
            set(self.absent),
            dict(self._keyed),
            self.bad_lines,
        )
        union |= other
        return union

    def __ior__(self, other: "WarningLog") -> "WarningLog":
        self._lines |= other._lines
        self.bad_lines += other.bad_lines
        self.absent |= other.absent
        self.add_keyed(other._keyed.items())
        for (name, _), (start, warning) in other._first.items():
            self.add(name, [warning], start)
        return self

    def messages(self, strict: bool, count_the_rest: bool = True) -> tuple[Message, ...]:
        """A few files are named for each kind. With `strict`, they are raised as one error."""
        files_of_kind = defaultdict(list)
        for name, kind in sorted(self._first):
            if kind != BAD_LINE:
                files_of_kind[kind].append(name)
        messages = []
        for kind, names in files_of_kind.items():
            messages += [self._message(name, kind) for name in names[:_MOST_FILES_NAMED]]
            if count_the_rest and (more := len(names[_MOST_FILES_NAMED:])):
                rest = f" The same holds for {more:,} more file{'s' * (more > 1)}."
                messages[-1] = Message(messages[-1], rest)
        if strict and messages:
            raise InputError(joined("\n", messages))
        return tuple(messages)

    def bad_lines_note(self) -> list[str]:
        if not self.bad_lines:
            return []
        first = self._message(min(name for name, kind in self._first if kind == BAD_LINE), BAD_LINE)
        return [
            f"Skipped {self.bad_lines:,} bad line{'s' * (self.bad_lines > 1)}. The first: {first}"
        ]

    def _message(self, name: str, kind: str) -> Message:
        start, warning = self._first[name, kind]
        place = Message(FileName(name), ": ") if name else ""
        if not warning.line:
            return Message(place, warning.text)
        before = sum(n for (file, at), n in self._lines.items() if file == name and at < start)
        return Message(place, LineNumber(before + warning.line), " ", warning.text)


def excerpt(text: bytes | str) -> str:
    shown = text if isinstance(text, str) else text[:400].decode(errors="replace")
    return repr(shown if len(shown) <= 50 else f"{shown[:47]}...")
