"""A pipe that is read as its lines arrive, while a clock goes on ticking."""

import io
import os
import select
import time
from collections.abc import Callable
from contextlib import suppress
from typing import IO

# Lines are gathered for so long, as a block costs the same work however few it has.
_GATHERING_SECONDS = 0.05
_WAKING_SECONDS = 0.1  # to see whether it was stopped


class LivePipe:
    """Reads give whole lines, and wait only until there is one. All runs on the reader's thread.

    `tick` is called every `period` from within a read, and so when all that was read is counted.
    """

    def __init__(self, file: IO[bytes], period: float, tick: Callable[[], None]) -> None:
        self._file, self._period, self._tick = file, period, tick
        self._held = b""  # the start of a line
        self._due: float | None = None  # the clock starts with the first line
        self._has_ended = False
        self.is_stopped = False
        """Once set, as by a signal's handler, the input ends after its last whole line."""
        try:
            self._descriptor: int | None = file.fileno()
        except io.UnsupportedOperation:  # it is in memory, and never waits
            self._descriptor = None
        else:
            _widen(self._descriptor)

    def readinto(self, buffer: memoryview, /) -> int:
        size = min(len(self._held), len(buffer))
        buffer[:size], self._held = self._held[:size], self._held[size:]
        whole = _end_of_lines(buffer, 0, size)
        # The head is given longer, as the format is judged by it.
        gathering = (
            self._period / 4 if self._due is None else min(_GATHERING_SECONDS, self._period / 4)
        )
        enough = time.monotonic() if whole else None
        while size < len(buffer) and not self._has_ended:
            now = time.monotonic()
            if not whole and self._due is not None and now >= self._due:
                self._tick()
                self._due = max(self._due + self._period, time.monotonic())
            if self.is_stopped:
                self._held = b""
                return whole
            until = enough if enough is not None else self._due
            if enough is not None and now >= enough:
                break
            if self._is_ready(
                _WAKING_SECONDS if until is None else min(until - now, _WAKING_SECONDS)
            ):
                more = self._read(buffer[size:])
                self._has_ended = not more
                whole, size = _end_of_lines(buffer, size, size + more) or whole, size + more
                if whole and enough is None:
                    arrived = time.monotonic()
                    self._due = arrived + self._period / 2 if self._due is None else self._due
                    enough = min(arrived + gathering, self._due)
        if (
            self._has_ended or not whole
        ):  # the last line needs no end, and a long one comes in pieces
            return size
        self._held = bytes(buffer[whole:size]) + self._held
        return whole

    def _is_ready(self, seconds: float) -> bool:
        return self._descriptor is None or bool(
            select.select([self._descriptor], [], [], max(seconds, 0))[0]
        )

    def _read(self, buffer: memoryview) -> int:
        if self._descriptor is None:
            return int(self._file.readinto(buffer))  # type: ignore[attr-defined]
        return os.readv(self._descriptor, [buffer])


def _end_of_lines(buffer: memoryview, start: int, stop: int) -> int:
    """Just after the last line feed between these offsets, or 0."""
    while stop > start:
        first = max(stop - 4096, start)
        if (found := bytes(buffer[first:stop]).rfind(b"\n")) >= 0:
            return first + found + 1
        stop = first
    return 0


def _widen(descriptor: int) -> None:
    """So that a writer can go on while a result is printed."""
    with suppress(ImportError, AttributeError, OSError):
        import fcntl

        fcntl.fcntl(descriptor, fcntl.F_SETPIPE_SZ, 1 << 20)
