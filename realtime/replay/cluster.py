"""A Dask cluster to replay days on. Its workers must see the data folder at the same path."""

from collections.abc import Iterator
from concurrent.futures import Executor
from contextlib import contextmanager
from typing import NamedTuple

from connectors.errors import InputError


class Cluster(NamedTuple):
    executor: Executor
    threads: int


@contextmanager
def cluster_at(address: str | None) -> Iterator[Cluster | None]:
    if address is None:
        yield None
        return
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
