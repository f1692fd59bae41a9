"""A pool of local processes that never outlives its parent. Workers import this before numpy."""

import gc
import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ProcessPoolExecutor
from contextlib import contextmanager, suppress
from multiprocessing.connection import Connection
from types import ModuleType
from typing import Any, TypeVar

from css_decoders.cores import available_cores, usable_processes

_Result = TypeVar("_Result")


class LocalPool(ProcessPoolExecutor):
    """Spawned workers that exit when a pipe from the parent closes, for whatever reason."""

    def __init__(self, workers: int) -> None:
        context = multiprocessing.get_context("spawn")
        from_parent, self._parent_end = context.Pipe(duplex=False)
        super().__init__(
            usable_processes(workers), context, initializer=_start_worker, initargs=(from_parent,)
        )

    def submit(
        self, function: Callable[..., _Result], /, *args: Any, **kwargs: Any
    ) -> Future[_Result]:
        # Workers start on demand, inside this call.
        with _main_script_hidden(), _interrupts_deferred():
            return super().submit(function, *args, **kwargs)

    def __exit__(self, *_: object) -> None:
        """Stop the workers without waiting for their batches."""
        self._parent_end.close()
        self.shutdown()


def available_processes() -> int:
    """Return how many workers fit this machine. A daemon process may not have children."""
    return 1 if multiprocessing.current_process().daemon else available_cores()


def _start_worker(from_parent: Connection) -> None:
    # These reach the whole process group, and the parent answers for it.
    for stop in (signal.SIGINT, signal.SIGTERM):
        signal.signal(stop, signal.SIG_IGN)
    # Frequent collections would add a third to the time that the libraries take to import.
    gc.set_threshold(100_000)
    for library in ("OMP", "OPENBLAS", "MKL"):
        os.environ[f"{library}_NUM_THREADS"] = "1"
    threading.Thread(target=_exit_when_closed, args=(from_parent,), daemon=True).start()


def _exit_when_closed(from_parent: Connection) -> None:
    with suppress(EOFError, OSError):
        from_parent.recv_bytes()
    os._exit(0)


@contextmanager
def _main_script_hidden() -> Iterator[None]:
    """Keep a new worker from running the user's script, which may have no `__main__` guard."""
    main = sys.modules["__main__"]
    try:
        sys.modules["__main__"] = ModuleType("__main__")
        yield
    finally:
        sys.modules["__main__"] = main


@contextmanager
def _interrupts_deferred() -> Iterator[None]:
    """Hold back Ctrl-C. A new worker inherits this, so it prints no traceback while starting."""
    if not hasattr(signal, "pthread_sigmask"):
        yield
        return
    previous = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, previous)
