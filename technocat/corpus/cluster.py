"""Work on a Dask cluster. Its workers need technocat, and the files under the same paths."""

from __future__ import annotations

from collections.abc import Iterator
from concurrent.futures import CancelledError, Executor
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass

from technocat.errors import ClusterError

_CONNECT_S = 5


@dataclass(frozen=True)
class Cluster:
    executor: Executor
    threads: int


current_cluster: ContextVar[Cluster | None] = ContextVar("cluster", default=None)


@contextmanager
def on_cluster(address: str | None) -> Iterator[None]:
    """Makes the scheduler at `address` the `current_cluster`. Without an address nothing changes."""
    if address is None:
        yield
        return
    try:
        from distributed import Client, KilledWorker
    except ImportError:
        raise ClusterError("a scheduler needs Dask; install it with: pip install 'technocat[dask]'") from None
    try:
        client = Client(address, timeout=_CONNECT_S, set_as_default=False)
    except (OSError, ValueError) as error:
        raise ClusterError(f"{address}: no Dask scheduler answers there ({str(error).partition(chr(10))[0]})") from None
    try:
        threads = sum(client.nthreads().values())
        if not threads:
            raise ClusterError(f"{address}: this scheduler has no workers; start some with 'dask worker'")
        token = current_cluster.set(Cluster(client.get_executor(pure=False), threads))
        try:
            yield
        finally:
            current_cluster.reset(token)
    except (CancelledError, KilledWorker) as error:
        raise ClusterError(f"{address}: the cluster did not finish the work ({type(error).__name__})") from None
    finally:
        client.close()
