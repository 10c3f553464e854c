"""A progress bar on standard error, for counts that take long enough to need one."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from threading import Lock

# Quick counts never pay for importing rich.
SHOW_AFTER_SECONDS = 0.7


@contextmanager
def progress(total: int | None) -> Iterator[Callable[[int], None]]:
    """Gives a function that any thread may call with a number of bytes read."""
    if not sys.stderr.isatty():
        yield lambda _size: None
        return
    due, lock, done = time.monotonic() + SHOW_AFTER_SECONDS, Lock(), 0
    show: Callable[[int], None] | None = None

    def advance(size: int) -> None:
        nonlocal done, show
        with lock:
            done += size
            if show is None and time.monotonic() >= due:
                show = _start_bar(total, done, stack)
            if show:
                show(done if total is None else min(done, total))

    with ExitStack() as stack:
        yield advance


def _start_bar(total: int | None, done: int, stack: ExitStack) -> Callable[[int], None]:
    from rich import progress as bars
    from rich.console import Console

    bar = bars.Progress(
        "Counting",
        bars.BarColumn(),
        bars.DownloadColumn(),
        bars.TransferSpeedColumn(),
        bars.TimeRemainingColumn(),
        console=Console(stderr=True),
        transient=True,
        redirect_stdout=False,
    )
    task = bar.add_task("", total=total, completed=done)
    stack.enter_context(bar)
    return lambda done: bar.update(task, completed=done)
