# SPDX-License-Identifier: GPL-3.0-or-later
"""Where batches run: on this machine's threads, or on a Dask cluster."""
import concurrent.futures
import contextlib
import logging
import os
import sys
import time
from typing import Any, Callable, ContextManager, Iterator, Optional

_CONNECT_SECONDS = 10
_RECOUNT_SECONDS = 2


class Workers:
    def __init__(self, executor: concurrent.futures.Executor, count: int) -> None:
        self._executor = executor
        self._count = count

    def count(self) -> int:
        return self._count

    def submit(self, function: Callable[..., Any], *args: Any) -> Any:
        return self._executor.submit(function, *args)

    def result(self, future: Any) -> Any:
        return future.result()


class _Cluster(Workers):
    """Dask itself runs a lost worker's batches again elsewhere."""

    def __init__(self, client: Any) -> None:
        super().__init__(client.get_executor(pure=False), 1)
        self._client = client
        self._recount_at = 0.0

    def count(self) -> int:
        if time.monotonic() >= self._recount_at:
            with self._failures():
                count = sum(self._client.nthreads().values())
            if self._count and not count:
                print("waiting for a worker to join the cluster", file=sys.stderr)
            self._count = count
            self._recount_at = time.monotonic() + _RECOUNT_SECONDS
        return max(1, self._count)

    def submit(self, function: Callable[..., Any], *args: Any) -> Any:
        with self._failures():
            return super().submit(function, *args)

    def result(self, future: Any) -> Any:
        with self._failures():
            return future.result()

    @contextlib.contextmanager
    def _failures(self) -> Iterator[None]:
        try:
            yield
        except ImportError as error:
            raise RuntimeError(f"a worker cannot import gr-ostbc: {error}") from None
        except Exception as error:
            # Dask's own errors share no base class.
            reason = str(error) or "the scheduler is gone"
            raise RuntimeError(f"the cluster failed: {reason}") from None


def usable_cores() -> int:
    return len(os.sched_getaffinity(0))


@contextlib.contextmanager
def local_workers(count: Optional[int]) -> Iterator[Workers]:
    """Threads are enough: a batch runs in C++, without the interpreter's lock."""
    count = count or usable_cores()
    executor = concurrent.futures.ThreadPoolExecutor(count)
    try:
        yield Workers(executor, count)
    finally:
        executor.shutdown(cancel_futures=True)


@contextlib.contextmanager
def cluster_workers(address: str) -> Iterator[Workers]:
    # Given no address, Dask would start a cluster of its own.
    if not address.strip():
        raise ValueError("--scheduler needs an address, such as tcp://127.0.0.1:8786")
    try:
        from distributed import Client
    except ImportError:
        raise RuntimeError("--scheduler needs Dask: install python3-distributed") from None
    # It logs tracebacks of the errors that it also raises.
    loggers = ("distributed", "distributed.client", "tornado", "tornado.application", "asyncio")
    for name in loggers:
        logging.getLogger(name).setLevel(logging.CRITICAL + 1)
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except ValueError as error:
        raise ValueError(f"{address!r} is not a scheduler's address: {error}") from None
    except OSError:
        raise RuntimeError(f"no Dask scheduler answers at {address}") from None
    try:
        yield _Cluster(client)
    finally:
        with contextlib.suppress(OSError, TimeoutError):
            client.close(timeout=_CONNECT_SECONDS)


def open_workers(count: Optional[int], scheduler: Optional[str]) -> ContextManager[Workers]:
    return local_workers(count) if scheduler is None else cluster_workers(scheduler)
