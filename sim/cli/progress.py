"""A progress bar on standard error, for counts that take long enough to need one."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager

# Quick counts never pay for importing rich.
SHOW_AFTER_SECONDS = 0.7


@contextmanager
def progress() -> Iterator[Callable[[int, int | None], None] | None]:
    """Gives a function to call with the bytes read and their total, or None without a terminal."""
    due = time.monotonic() + SHOW_AFTER_SECONDS
    move: Callable[[int], None] | None = None

    def show(done: int, total: int | None) -> None:
        nonlocal move
        if move is None and time.monotonic() >= due:
            move = _start_bar(total, done, stack)
        if move:
            move(done)

    with ExitStack() as stack:
        yield show if sys.stderr.isatty() else None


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
