"""Interrupts a call to a user's sketch that does not return.

A timer signal counts the ticks of each call. That costs a call no look at the clock, and time
during which the program was suspended does not count.
"""

import signal
import threading
from collections.abc import Callable, Iterator, Mapping, Sized
from contextlib import contextmanager
from typing import Any

TICK = 0.1  # seconds
PATIENCE = 3.0  # seconds
_FIRST_CALL = 4  # times as long, since it may import or compile
_SLOWDOWN = 20  # times the longest call that has returned
_FOR_EACH_KEY = 0.0002  # seconds


class CallHangs(BaseException):
    """Not an `Exception`, which the user's code might catch."""


class Watchdog:
    def __init__(self) -> None:
        self._thread: int | None = None
        self._arguments: tuple[Any, ...] | None = None  # of the call in progress
        self._name = ""
        self._ticks = self._longest = 0
        self._returned: set[str] = set()

    @contextmanager
    def watching(self) -> Iterator[bool]:
        """Yields whether it can: on Unix, on the main thread, and unless the timer is in use."""
        is_main = threading.current_thread() is threading.main_thread()
        if not (is_main and hasattr(signal, "setitimer")) or any(
            signal.getitimer(signal.ITIMER_REAL)
        ):
            yield self._thread == threading.get_ident()
            return
        self._thread, self._longest, self._returned = threading.get_ident(), 0, set()
        handler = signal.signal(signal.SIGALRM, self._tick)
        signal.setitimer(signal.ITIMER_REAL, TICK, TICK)
        try:
            yield True
        finally:
            signal.setitimer(signal.ITIMER_REAL, 0)
            signal.signal(signal.SIGALRM, handler)
            self._thread = None

    def call(
        self,
        name: str,
        method: Callable[..., Any],
        arguments: tuple[Any, ...],
        options: Mapping[str, Any],
    ) -> Any:
        if self._thread is None or self._thread != threading.get_ident():
            return method(*arguments, **options)
        self._name, self._ticks = name, 0
        try:
            self._arguments = arguments
            result = method(*arguments, **options)
        finally:
            self._arguments = None
        self._longest = max(self._longest, self._ticks - 1)  # any call may meet one tick
        self._returned.add(name)
        return result

    def _tick(self, *_: object) -> None:
        if self._arguments is None:
            return
        self._ticks += 1
        limit = PATIENCE if self._name in self._returned else _FIRST_CALL * PATIENCE
        limit += _SLOWDOWN * self._longest * TICK
        if self._name.endswith("update") and isinstance(keys := self._arguments[0], Sized):
            limit += _FOR_EACH_KEY * len(keys)
        if self._ticks * TICK > limit:
            raise CallHangs


watchdog = Watchdog()
