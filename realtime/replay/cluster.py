"""Where replay's days run: in processes on this machine, or on a Dask cluster."""

import multiprocessing
import os
import signal
import threading
from collections.abc import Iterator
from concurrent.futures import BrokenExecutor, Executor, ProcessPoolExecutor
from contextlib import contextmanager
from typing import NamedTuple

from connectors.host.memory import keep_numpy_memory
from connectors.model.errors import InputError

# Each may hold a whole block of rows, about 150 MB with its interpreter.
_MAX_PROCESSES = 4


class Cluster(NamedTuple):
    executor: Executor
    threads: int


@contextmanager
def local_processes() -> Iterator[Cluster]:
    """Threads would spend a third of their time waiting for the interpreter's lock.

    This forks, so enter it before the journal is opened or a thread is started.
    """
    # More than the cores: each waits for the disk at times, and no core idles through a last day.
    count = min((os.cpu_count() or 1) + 2, _MAX_PROCESSES)
    keep_numpy_memory()
    pool = ProcessPoolExecutor(count, multiprocessing.get_context("fork"), _end_with_parent)
    try:
        pool.submit(int).result()
        yield Cluster(pool, count)
    except BrokenExecutor:
        raise ChildProcessError("a replay process was killed, perhaps for lack of memory") from None
    finally:
        pool.shutdown(cancel_futures=True)


def _end_with_parent() -> None:
    """At once and without tidying: every write is safe against a crash."""
    signal.signal(signal.SIGINT, signal.SIG_DFL)

    def wait() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    threading.Thread(target=wait, daemon=True).start()


@contextmanager
def dask_cluster(address: str) -> Iterator[Cluster]:
    """Its workers must see the data folder at the same path."""
    try:
        from distributed import Client
    except ImportError:
        raise InputError("--dask needs the `dask` extra: install agc-integrator[dask]") from None
    try:
        client = Client(address, timeout=10)
    except (OSError, ValueError) as error:
        raise InputError(f"--dask {address}: {error}") from None
    with client:
        threads = sum(client.nthreads().values())
        if not threads:
            raise InputError(f"--dask {address}: the scheduler has no workers")
        yield Cluster(client.get_executor(pure=False), threads)
