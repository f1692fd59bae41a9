"""Where batches run: in this process, in local processes, or on a cluster."""

import pickle
import time
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor, CancelledError, Executor, Future, ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from typing import Any, Self, TypeVar

from css_decoders.experiments.running import calls
from css_decoders.experiments.running.local_pool import LocalPool, available_processes
from css_decoders.experiments.running.stopping import checked_integer

_Result = TypeVar("_Result")

# Work below this is done sooner here than new processes could import their libraries.
_WORTH_A_POOL_SECONDS = 3.0
_BATCHES_PER_WORKER = 3
_CONNECT_SECONDS = 10
_RECOUNT_SECONDS = 5
_SILENCE_SECONDS = 300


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
            available_processes() if count is None else checked_integer("workers", count, least=1)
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
        self._cluster_threads: int | None = None
        self._under_way: set[Future[Any]] = set()
        self._heard_at = time.monotonic()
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
        """How many batches to have under way, so that no worker waits.

        A run asks all the time, so this is also where it learns that nobody is working.
        """
        if self._client is not None and time.monotonic() - self._counted_at > _RECOUNT_SECONDS:
            self._recount(self._client)
        if self._under_way and time.monotonic() - self._heard_at > _SILENCE_SECONDS:
            self._heard_at = float("inf")
            _warn_of_waiting(f"No batch has come back for {_SILENCE_SECONDS // 60} minutes")
        return 1 if self._executor is None else _BATCHES_PER_WORKER * self.count

    def submit(self, function: Callable[..., _Result], *args: Any) -> Future[_Result]:
        """Start a call. While the run is small, it is made here and now."""
        large = max(self._seconds_here, self._seconds_ahead) > _WORTH_A_POOL_SECONDS
        if self._executor is None and self.count > 1 and large:
            self._executor = self._resources.enter_context(LocalPool(self.count))
        if isinstance(self._executor, ThreadPoolExecutor):
            return self._executor.submit(function, *args)
        if isinstance(self._executor, LocalPool):
            return self._executor.submit(pickle.loads, calls.packed(function, *args))
        if self._executor is not None:
            call = calls.packed_for_same_source(function, *args)
            return self._watched(self._executor.submit(pickle.loads, call))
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

    def _recount(self, client: Any) -> None:
        threads, before = sum(client.nthreads().values()), self._cluster_threads
        self.count, self._cluster_threads = max(threads, 1), threads
        self._counted_at = time.monotonic()
        if not threads and before != 0:
            state = "has no workers yet" if before is None else "has lost its last worker"
            _warn_of_waiting(f"The scheduler {state}")

    def _watched(self, future: Future[_Result]) -> Future[_Result]:
        self._heard_at = time.monotonic()
        self._under_way.add(future)
        future.add_done_callback(self._hear_from)
        return future

    def _hear_from(self, future: Future[Any]) -> None:
        self._under_way.discard(future)
        self._heard_at = time.monotonic()


@contextmanager
def explaining_lost_workers() -> Iterator[None]:
    """Turn the ways in which executors report a lost or unfit worker into a clear error."""
    try:
        yield
    except ModuleNotFoundError as error:
        if (error.name or "").partition(".")[0] != "css_decoders":
            raise
        has = "another version of" if "." in str(error.name) else "no"
        raise ImportError(f"A worker has {has} css-decoders. {calls.REMEDY}") from error
    except Exception as error:
        from_dask = type(error).__module__.startswith("distributed")
        if not (from_dask or isinstance(error, BrokenExecutor | CancelledError)):
            raise
        raise OSError(
            f"A worker or the scheduler was lost ({type(error).__name__}), perhaps for want of "
            "memory. Run again, with fewer workers if so; a run with a store resumes. A process "
            'pool of your own needs its script under `if __name__ == "__main__":`.'
        ) from error


def _warn_of_waiting(reason: str) -> None:
    # A batch system may yet start more workers. The time also keeps Python from hiding a repeat.
    warnings.warn(
        f"{reason} ({time.strftime('%H:%M:%S')}). Waiting for workers: check their logs, or stop "
        "with Ctrl-C. A run with a store resumes.",
        stacklevel=2,
    )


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
