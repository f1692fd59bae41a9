"""Calls packed for another process, which unpacks them with `pickle.loads` and so makes them.

An executor then carries nothing but bytes and a function of the standard library. A worker that
cannot import what a call needs reports an ordinary error, where Dask would lose the message, and
a scheduler needs none of our code.
"""

import pickle
import platform
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

import cloudpickle

import css_decoders
import lattices
import numba_kernels
from css_decoders.hashing import digest_of

REMEDY = "Install the same css-decoders on every machine, and restart the workers."


def packed(function: Callable[..., Any], *args: Any) -> bytes:
    """Pack a call. Classes and functions of a script or a notebook travel with it."""
    return bytes(cloudpickle.dumps(_Call(function, args)))


def packed_for_same_source(function: Callable[..., Any], *args: Any) -> bytes:
    """Pack a call that a worker will refuse, unopened, unless it has this very source."""
    return packed(_make_if_same_source, source_identity(), packed(function, *args))


@cache
def source_identity() -> str:
    """Return the version, and a digest of the source that tells two builds of it apart."""
    sources = [
        path.read_bytes().replace(b"\r\n", b"\n")
        for package in (css_decoders, lattices, numba_kernels)
        for path in Path(package.__path__[0]).rglob("*.py")
        # Editors leave copies such as .ipynb_checkpoints/rules-checkpoint.py.
        if path.stem.isidentifier()
    ]
    return f"{css_decoders.__version__} (source {digest_of(*sorted(sources))[:12]})"


class _Call:
    def __init__(self, function: Callable[..., Any], args: tuple[Any, ...]) -> None:
        self._function, self._args = function, args

    def __reduce__(self) -> tuple[Any, ...]:
        return self._function, self._args


def _make_if_same_source(wanted: str, call: bytes) -> Any:
    # Other versions call this by name, so its place and its arguments must stay.
    if source_identity() != wanted:
        raise ImportError(
            f"A worker on {platform.node()} has css-decoders {source_identity()}, but this run "
            f"has {wanted}, so their results could differ. {REMEDY}"
        )
    return pickle.loads(call)
