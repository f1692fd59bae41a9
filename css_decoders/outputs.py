"""Writing a user's output whole or not at all."""

import errno
import os
import shutil
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO, cast

STANDARD_STREAM = "-"
_STDOUT, _STDERR = 1, 2
# So much output for a stream waits in memory, and only the rest in the temporary folder.
_SPOOL_BYTES = 2**25
_MAX_LINKS = 40

_FilePath = str | os.PathLike[str]


def check_writable(path: _FilePath) -> Path:
    """Return the path, or raise if no file could be written there. Call it before long work."""
    path = Path(path)
    if _is_stream(path):
        return path
    folder = Path(os.path.realpath(path)).parent
    if path.is_dir() or not folder.is_dir() or not os.access(folder, os.W_OK):
        raise ValueError(
            f"Cannot write {path}. Name a file in a folder that exists and is writable."
        )
    if path.exists() and not os.access(path, os.W_OK):
        raise ValueError(f"Cannot write {path}, which is read-only. Name another file.")
    return path


def is_stdout(path: _FilePath) -> bool:
    """Return whether writing there is writing to stdout, by whatever name."""
    return path == STANDARD_STREAM or _descriptor(Path(path)) == _STDOUT


@contextmanager
def replacing(path: _FilePath) -> Iterator[Path]:
    """Yield a path to write to, which takes the place of `path` if the block succeeds.

    A pipe, a device or an open file such as /dev/stdout is not replaced, but written to at the end.
    """
    path = check_writable(path)
    if _is_stream(path):
        with tempfile.TemporaryDirectory() as folder:
            with _naming_full_disk(path, folder):
                yield (spool := Path(folder) / path.name)
            with spool.open("rb") as source:
                _send(source, path)
        return
    target = Path(os.path.realpath(path))
    partial = target.with_name(f".{target.stem[:100]}.{os.getpid()}{target.suffix}")
    try:
        with _naming_full_disk(path, target.parent):
            yield partial
            # A network disk may report that it is full only now.
            with partial.open("ab") as written:
                os.fsync(written.fileno())
        with suppress(OSError):
            shutil.copymode(target, partial)
        partial.replace(target)
    finally:
        partial.unlink(missing_ok=True)


@contextmanager
def writing(path: _FilePath) -> Iterator[BinaryIO]:
    """Like `replacing`, but yield an open stream, and take "-" for stdout."""
    if path != STANDARD_STREAM and not _is_stream(Path(path)):
        with replacing(path) as partial, partial.open("wb") as stream:
            yield stream
        return
    with tempfile.SpooledTemporaryFile(_SPOOL_BYTES) as spool:
        with _naming_full_disk(path, "the temporary folder"):
            yield cast(BinaryIO, spool)
            spool.seek(0)
        _send(cast(BinaryIO, spool), path)


def _send(source: BinaryIO, path: _FilePath) -> None:
    sys.stdout.flush()
    sys.stderr.flush()
    if path == STANDARD_STREAM:
        shutil.copyfileobj(source, sys.stdout.buffer)
        return
    # Opening an open file again by name would truncate it, and lose its place.
    descriptor = _descriptor(Path(path))
    with (
        Path(path).open("wb") if descriptor is None else open(descriptor, "wb", closefd=False) as to
    ):
        shutil.copyfileobj(source, to)


def _is_stream(path: Path) -> bool:
    return path.is_char_device() or path.is_fifo() or _descriptor(path) is not None


def _descriptor(path: Path) -> int | None:
    """Return the open file of this process that a path stands for, if any."""
    for descriptor in (_STDOUT, _STDERR):
        with suppress(OSError):
            if path.is_file() and os.path.samestat(path.stat(), os.fstat(descriptor)):
                return descriptor
    for _ in range(_MAX_LINKS):
        if path.name.isdecimal() and os.path.realpath(path.parent) == os.path.realpath("/dev/fd"):
            return int(path.name)
        if not path.is_symlink():
            break
        path = path.parent / path.readlink()
    return None


@contextmanager
def _naming_full_disk(path: _FilePath, folder: _FilePath) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        if error.errno not in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
            raise
        raise OSError(
            f"Cannot write {path}: {error.strerror}. It is left as it was. Free some space in "
            f"{folder}, or write elsewhere."
        ) from None
