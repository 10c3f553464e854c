"""Reaching a Dask cluster: the user's, or a local one that listens on loopback only."""

import logging
import warnings
from collections.abc import Iterator
from concurrent.futures import CancelledError
from contextlib import ExitStack, contextmanager
from importlib.metadata import version
from typing import Any

from sketches.errors import IncompleteError, InputError
from sketches.messages import Hint

CONNECT_SECONDS = 10
_LOOPBACK = "127.0.0.1"


@contextmanager
def connect(scheduler: str | None, workers: int) -> Iterator[Any]:
    """A client of the scheduler at that address, or of so many new worker processes."""
    try:
        from distributed import KilledWorker
        from distributed.comm.core import CommClosedError
    except ImportError:
        raise InputError(
            Hint(engine="dask"), " needs Dask: pip install 'distinctly[dask]'"
        ) from None

    with ExitStack() as stack:
        stack.enter_context(warnings.catch_warnings())
        # Data travels inside the tasks on purpose: scattered data would die with its worker.
        warnings.filterwarnings("ignore", "Sending large graph")
        client = _start(workers, stack) if scheduler is None else _join(scheduler, stack)
        try:
            yield client
        except KilledWorker as error:
            raise IncompleteError(
                f"{error.allowed_failures + 1} Dask workers died on the same task; "
                "they may need more memory"
            ) from None
        except (CancelledError, CommClosedError) as error:
            raise IncompleteError(f"the Dask scheduler dropped the work: {error}") from None


def _start(workers: int, stack: ExitStack) -> Any:
    from distributed import Client, LocalCluster

    cluster = LocalCluster(
        n_workers=workers,
        threads_per_worker=1,
        host=_LOOPBACK,
        dashboard_address=None,
        # Without a dashboard the scheduler still serves HTTP, by default on every interface.
        scheduler_kwargs={"dashboard": False, "dashboard_address": f"{_LOOPBACK}:0"},
        memory_limit=0,  # a worker over its share would pause for ever, with nothing to spill
        silence_logs=logging.CRITICAL,  # a task's error reaches the user as our one message
    )
    stack.enter_context(cluster)
    return stack.enter_context(Client(cluster, set_as_default=False))


def _join(address: str, stack: ExitStack) -> Any:
    from distributed import Client

    try:
        client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise InputError(
            f"cannot reach a Dask scheduler at {address}: {error}. "
            "An address looks like tcp://HOST:8786"
        ) from None
    stack.enter_context(client)
    found = client.run(version, "distinctly", on_error="return")
    if not found:
        logging.getLogger(__name__).warning("The Dask cluster has no workers yet; waiting.")
    try:
        found[address] = client.run_on_scheduler(version, "distinctly")
    except ImportError as error:
        found[address] = error
    ours = version("distinctly")
    for place, theirs in found.items():
        if theirs != ours:
            has = f"version {theirs}" if isinstance(theirs, str) else "none"
            raise InputError(
                f"the Dask scheduler and workers need distinctly {ours}, and {place} has {has}"
            )
    return client
