"""Where batches run: in this process, in local processes, or on a cluster."""

import time
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor, CancelledError, Executor, Future
from contextlib import ExitStack, contextmanager
from typing import Any, Self, TypeVar

from css_decoders.experiments.running.local_pool import LocalPool, available_cores
from css_decoders.experiments.running.stopping import checked_integer

_Result = TypeVar("_Result")

# Work below this is done sooner here than new processes could import their libraries.
_WORTH_A_POOL_SECONDS = 3.0
_BATCHES_PER_WORKER = 3
_CONNECT_SECONDS = 10
_RECOUNT_SECONDS = 5


class Workers:
    """Runs functions, for a `with` block. `executor` may also be a Dask client.

    Attributes:
        count: the local workers, or those assumed of an executor that does not say.
        remote: whether an executor or a scheduler was given.
    """

    def __init__(self, count: int | None, *, scheduler: str | None, executor: Any) -> None:
        if scheduler is not None and executor is not None:
            raise ValueError("Both a scheduler and an executor are given. Leave one of them out.")
        self.count = (
            available_cores() if count is None else checked_integer("workers", count, least=1)
        )
        self.remote = scheduler is not None or executor is not None
        self._resources = ExitStack()
        if scheduler is not None:
            executor = self._resources.enter_context(_connect(scheduler))
        self._client = executor if hasattr(executor, "get_executor") else None
        if self._client is not None:
            executor = self._client.get_executor(pure=False)
        if self.remote and not hasattr(executor, "submit"):
            raise TypeError(
                f"The executor is {executor!r}. Pass a concurrent.futures one, or a Dask client."
            )
        self._executor: Executor | None = executor
        self._counted_at = -float("inf")
        self._seconds_here = self._seconds_ahead = 0.0

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._resources.close()

    def expect(self, seconds: float) -> None:
        """Announce work, so that a large run starts its processes at once."""
        self._seconds_ahead = self._seconds_here + seconds

    @property
    def capacity(self) -> int:
        """How many batches to have under way, so that no worker waits."""
        if self._client is not None and time.monotonic() - self._counted_at > _RECOUNT_SECONDS:
            threads = sum(self._client.nthreads().values())
            if not threads and self._counted_at < 0:
                warnings.warn("The scheduler has no workers yet. Waiting for them.", stacklevel=2)
            self.count, self._counted_at = max(threads, 1), time.monotonic()
        return 1 if self._executor is None else _BATCHES_PER_WORKER * self.count

    def submit(self, function: Callable[..., _Result], *args: Any) -> Future[_Result]:
        """Start a call. While the run is small, it is made here and now."""
        large = max(self._seconds_here, self._seconds_ahead) > _WORTH_A_POOL_SECONDS
        if self._executor is None and self.count > 1 and large:
            self._executor = self._resources.enter_context(LocalPool(self.count))
        if self._executor is not None:
            return self._executor.submit(function, *args)
        future: Future[_Result] = Future()
        start = time.monotonic()
        future.set_result(function(*args))
        self._seconds_here += time.monotonic() - start
        return future

    def abandon(self, future: Future[Any]) -> None:
        """Give up a call whose result is no longer needed."""
        # A local pool is stopped by ending its processes, which trips over cancelled calls.
        if self.remote:
            future.cancel()


@contextmanager
def explaining_lost_workers() -> Iterator[None]:
    """Turn the ways in which executors report a lost worker into one clear error."""
    try:
        yield
    except Exception as error:
        from_dask = type(error).__module__.startswith("distributed")
        if not (from_dask or isinstance(error, BrokenExecutor | CancelledError)):
            raise
        raise OSError(
            f"A worker or the scheduler was lost ({type(error).__name__}), perhaps for want of "
            "memory. Run again, with fewer workers if so; a run with a store resumes. A process "
            'pool of your own needs its script under `if __name__ == "__main__":`.'
        ) from error


def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise ImportError("A scheduler needs Dask. Run: pip install 'dask[distributed]'") from None
    try:
        return Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise ConnectionError(
            f"Cannot reach a Dask scheduler at {address} ({error}). Start one with `dask "
            "scheduler`, and give the address that it prints."
        ) from None
