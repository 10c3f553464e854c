"""A pool of operating-system processes that never outlives its use."""

import multiprocessing
import os
import signal
import threading
from collections.abc import Iterator
from concurrent.futures import BrokenExecutor, Executor, ProcessPoolExecutor
from contextlib import contextmanager
from multiprocessing.connection import Connection
from multiprocessing.synchronize import Barrier

from sketches import InputError

_everyone: Barrier  # in a worker


@contextmanager
def worker_pool(workers: int) -> Iterator[Executor]:
    """Leaving it, by Ctrl-C or a kill as well, ends the workers in the middle of their work."""
    # Forking is unsafe beside the threads of Trio, Arrow and the progress bar.
    context = multiprocessing.get_context("spawn")
    lifeline, held_end = context.Pipe(duplex=False)
    pool = ProcessPoolExecutor(workers, context, _start, (lifeline, context.Barrier(workers)))
    with lifeline, pool, held_end:
        try:
            yield pool
        except BrokenExecutor as error:
            raise InputError(
                "a worker process died, perhaps for lack of memory; try fewer jobs"
            ) from error


def wait_for_all_workers() -> None:
    _everyone.wait()


def _start(lifeline: Connection, everyone: Barrier) -> None:
    global _everyone
    _everyone = everyone

    def leave_when_cut() -> None:
        lifeline.poll(None)
        os._exit(0)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=leave_when_cut, daemon=True).start()
