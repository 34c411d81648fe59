"""Where replay's days run: in processes on this machine, or on a Dask cluster."""

import multiprocessing
import os
import signal
import threading
from collections import deque
from collections.abc import Iterable, Iterator
from concurrent.futures import BrokenExecutor, Executor, Future, ProcessPoolExecutor
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

from connectors.host.clock import Clock, system_clock
from connectors.host.memory import keep_numpy_memory
from connectors.storage.folder import DataFolder
from connectors.storage.store import Store
from connectors.words import Ask, InputError, Message
from realtime.replay.revise import DayRequest, revise_day
from realtime.results.publish import Publication

# Each may hold a whole block of rows, about 150 MB with its interpreter.
_MAX_PROCESSES = 4


class Cluster(NamedTuple):
    executor: Executor
    threads: int


def revise_days(
    store: Store, requests: Iterable[DayRequest], clock: Clock, cluster: Cluster | None = None
) -> Iterator[list[Publication]]:
    """Each day's outcomes, in order."""
    if cluster is None:
        yield from (revise_day(store, request, clock) for request in requests)
        return
    place = str(store.folder.root.resolve()), store.calendar.zone.key
    running: deque[Future[list[Publication]]] = deque()
    for request in requests:
        running.append(cluster.executor.submit(revise_day_at, *place, request))
        if len(running) >= 2 * cluster.threads:
            yield running.popleft().result()
    while running:
        yield running.popleft().result()


def revise_day_at(root: str, timezone: str, request: DayRequest) -> list[Publication]:
    """What a cluster's worker runs. It sees the data folder at the same path."""
    with Store(DataFolder.open(Path(root), timezone)) as store:
        return revise_day(store, request, system_clock)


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
        raise ChildProcessError(Message("results.process_killed")) from None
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
        raise InputError(Message("results.no_dask", option=Ask("dask"))) from None
    try:
        client = Client(address, timeout=10)
    except (OSError, ValueError) as error:
        raise InputError(str(error), Ask("dask", address)) from None
    with client:
        threads = sum(client.nthreads().values())
        if not threads:
            raise InputError(Message("results.no_workers"), Ask("dask", address))
        yield Cluster(client.get_executor(pure=False), threads)
