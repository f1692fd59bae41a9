"""The compiler settings that all kernels share."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar, cast

import numba
from numba.core import event

from numba_kernels.cache import KernelCache
from numba_kernels.notice import CompilerDisabledError, compilation_started

Function = TypeVar("Function", bound=Callable[..., Any])

# No fast-math: the engines rely on NaN and infinity to notice lost accuracy.
_SHARED = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
_STEP = {**_SHARED, "_nrt": False, "no_cpython_wrapper": True}


def kernel(function: Function) -> Function:
    """Compile an entry point on first use, and cache it on disk if any folder is writable."""
    if numba.config.DISABLE_JIT:
        return cast(Function, _refuse_to_run)
    compiled = numba.njit(**_SHARED)(function)
    with suppress(RuntimeError):
        compiled._cache = KernelCache(function)
    return cast(Function, compiled)


def _refuse_to_run(*_: object, **__: object) -> None:
    """Kernels use vector types and machine integers, which plain Python does not have."""
    raise CompilerDisabledError(
        "css-decoders needs numba's compiler, but NUMBA_DISABLE_JIT switches it off. Unset that "
        "variable, or set it to 0, before Python starts."
    )


def step(function: Function) -> Function:
    """Compile a step that only kernels and other steps may call, and that allocates nothing.

    Without reference counting, passing arrays to a small function costs nothing.
    """
    return cast(Function, _once_for_all_integers(numba.njit(**_STEP)(function)))


def inlined_step(function: Function) -> Function:
    """Compile a step into each caller, for hot loops: a call spills every vector register."""
    return cast(Function, _once_for_all_integers(numba.njit(forceinline=True, **_STEP)(function)))


def _once_for_all_integers(compiled: Any) -> Any:
    """numba compiles a step again for each constant, even for a counter's first value."""
    if numba.config.DISABLE_JIT:
        return compiled
    template = compiled.get_call_template

    def plain(kind: Any) -> Any:
        return numba.types.unliteral(kind) if isinstance(kind, numba.types.IntegerLiteral) else kind

    compiled.get_call_template = lambda args, named: template(
        [*map(plain, args)], {name: plain(kind) for name, kind in named.items()}
    )
    return compiled


class _CompileListener(event.Listener):  # type: ignore[misc]
    def on_start(self, _: object) -> None:
        compilation_started()

    def on_end(self, _: object) -> None:
        pass


event.register("numba:compile", _CompileListener())
