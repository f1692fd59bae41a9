"""Tell a waiting user that kernels are compiling. Importing this does not import numba."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

_waiting: list[Callable[[], None]] = []


class CompilerDisabledError(RuntimeError):
    """A kernel was called while numba's compiler is switched off."""


@contextmanager
def announcing_compilation(announce: Callable[[], None]) -> Iterator[None]:
    """Call `announce` once if anything inside the block has to be compiled."""
    _waiting.append(announce)
    try:
        yield
    finally:
        _waiting.clear()


def compilation_started() -> None:
    """Make the announcements that are still due."""
    while _waiting:
        _waiting.pop()()
