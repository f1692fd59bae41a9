"""Machine code on disk, used only while it is whole and fits the source and the processor.

numba's own cache misses a change to a step in another file. It also keeps a shared index, which
can point to the wrong code once a write has failed, or when two machines write at the same time.
Here each compiled kernel is one file that vouches for itself.
"""

import hashlib
import pickle
import re
import sys
import uuid
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba
from numba.core import caching, serialize

_DIGEST_BYTES = hashlib.sha256().digest_size
_IMPORT = re.compile(r"^from (numba_kernels[\w.]*) import", re.MULTILINE)


def _digest(*parts: bytes) -> bytes:
    return hashlib.sha256(b"".join(hashlib.sha256(part).digest() for part in parts)).digest()


def _source_digest(module: str) -> bytes:
    """Return a digest of a module of this package, and of all those that it imports in turn."""
    sources: dict[str, bytes] = {}
    waiting = [module]
    while waiting:
        if (name := waiting.pop()) not in sources:
            sources[name] = _source(name)
            waiting += _IMPORT.findall(sources[name].decode())
    return _digest(numba.__version__.encode(), *(sources[name] for name in sorted(sources)))


@cache
def _source(module: str) -> bytes:
    return Path(str(sys.modules[module].__file__)).read_bytes()


class KernelCache(caching.FunctionCache):  # type: ignore[misc]
    """numba's cache, in numba's choice of folder. It raises RuntimeError if none is writable."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        stem = Path(self.cache_path) / self._impl.filename_base
        self._cache_file = _Files(stem, _source_digest(function.__module__))

    def save_overload(self, signature: object, compiled: object) -> None:
        # A full or read-only disk costs the next run a compilation, and this run nothing.
        with suppress(OSError):
            super().save_overload(signature, compiled)


class _Files:
    """A file for each key, which holds the types of the arguments and the processor's features.

    A file starts with a digest of the source and of its own contents.
    """

    def __init__(self, stem: Path, source: bytes) -> None:
        self._stem, self._source = stem, source

    def load(self, key: object) -> Any:
        with suppress(OSError):
            content = self._path(key).read_bytes()
            seal, code = content[:_DIGEST_BYTES], content[_DIGEST_BYTES:]
            if seal == _digest(self._source, code):
                return pickle.loads(code)
        return None

    def save(self, key: object, compiled: object) -> None:
        code = serialize.dumps(compiled)
        partial = self._stem.with_name(f"{uuid.uuid4().hex}.tmp")
        try:
            partial.write_bytes(_digest(self._source, code) + code)
            partial.replace(self._path(key))
        finally:
            partial.unlink(missing_ok=True)

    def flush(self) -> None:
        for path in self._stem.parent.glob(f"{self._stem.name}.*.nbc"):
            path.unlink(missing_ok=True)

    def _path(self, key: object) -> Path:
        return Path(f"{self._stem}.{_digest(repr(key).encode()).hex()[:16]}.nbc")
