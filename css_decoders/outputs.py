"""Writing a user's output whole or not at all."""

import errno
import os
import shutil
import sys
import tempfile
from collections.abc import Collection, Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import IO, BinaryIO, cast

STANDARD_STREAM = "-"
_STDOUT, _STDERR = 1, 2
# So much output for a stream waits in memory, and only the rest in the temporary folder.
_SPOOL_BYTES = 2**25
_MAX_LINKS = 40
_FULL_DISK = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)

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


def refuse_overwriting(
    inputs: Iterable[_FilePath | None], outputs: Iterable[_FilePath | None]
) -> None:
    """Raise if an output is also an input or another output. None stands for no file."""
    taken = [os.path.realpath(path) for path in inputs if path and path != STANDARD_STREAM]
    for path in filter(None, outputs):
        places = [STANDARD_STREAM] if path == STANDARD_STREAM else [os.path.realpath(path)]
        places += [STANDARD_STREAM] * is_stdout(path)
        if places[0] != os.devnull and any(place in taken for place in places):
            raise ValueError(
                f"{path} is used twice: it is also an input or another output. Give each output a "
                "file of its own."
            )
        taken += places


@contextmanager
def replacing(path: _FilePath) -> Iterator[Path]:
    """Yield a path to write to, which takes the place of `path` if the block succeeds.

    A pipe, a device or an open file such as /dev/stdout is not replaced, but written to at the end.
    """
    path = check_writable(path)
    if _is_stream(path):
        with tempfile.TemporaryDirectory() as folder:
            with naming_errors(path, folder, only=_FULL_DISK):
                yield (spool := Path(folder) / path.name)
            with spool.open("rb") as source:
                _send(source, path)
        return
    target = Path(os.path.realpath(path))
    partial = target.with_name(f".{target.stem[:100]}.{os.getpid()}{target.suffix}")
    try:
        with naming_errors(path, target.parent, only=_FULL_DISK):
            yield partial
        with naming_errors(path, target.parent):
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
    if _is_sent(path):
        with tempfile.SpooledTemporaryFile(_SPOOL_BYTES) as spool:
            yield _NamingStream.around(spool, path, "the temporary folder")
            with naming_errors(path, "the temporary folder"):
                spool.seek(0)
            _send(cast(BinaryIO, spool), path)
        return
    with replacing(path) as partial:
        with naming_errors(path, partial.parent):
            stream = partial.open("wb")
        with stream:
            yield _NamingStream.around(stream, path, partial.parent)


@contextmanager
def writing_all(*paths: _FilePath | None) -> Iterator[list[BinaryIO | None]]:
    """Yield a stream for each path that is given. No file is replaced unless all were written."""
    with ExitStack() as stack:
        # Pipes and devices come last, so that they are sent to, and can fail, first.
        ordered = sorted(filter(None, paths), key=_is_sent)
        streams = {path: stack.enter_context(writing(path)) for path in dict.fromkeys(ordered)}
        yield [streams[path] if path else None for path in paths]
        for stream in streams.values():
            stream.flush()


@contextmanager
def naming_errors(
    name: _FilePath, folder: _FilePath | None = None, *, only: Collection[int] | None = None
) -> Iterator[None]:
    """Say in the system's errors, or `only` in some, what was being written, and where."""
    try:
        yield
    except OSError as error:
        # An error without a number has been named already.
        if error.errno in (None, errno.EPIPE) or (only is not None and error.errno not in only):
            raise
        remedy = "Write elsewhere."
        if folder and error.errno in _FULL_DISK:
            remedy = f"It is left as it was. Free some space in {folder}, or write elsewhere."
        name = "stdout" if name == STANDARD_STREAM else name
        raise OSError(f"Cannot write {name}: {error.strerror}. {remedy}") from None


@dataclass(frozen=True)
class _NamingStream:
    """A stream that names its own errors, so that with several open the right one is blamed."""

    stream: IO[bytes]
    name: _FilePath
    folder: _FilePath

    @classmethod
    def around(cls, stream: IO[bytes], name: _FilePath, folder: _FilePath) -> BinaryIO:
        return cast(BinaryIO, cls(stream, name, folder))

    def write(self, data: bytes) -> int:
        with naming_errors(self.name, self.folder):
            return self.stream.write(data)

    def flush(self) -> None:
        with naming_errors(self.name, self.folder):
            self.stream.flush()


def _send(source: BinaryIO, path: _FilePath) -> None:
    sys.stdout.flush()
    sys.stderr.flush()
    with naming_errors(path):
        if path == STANDARD_STREAM:
            shutil.copyfileobj(source, sys.stdout.buffer)
            sys.stdout.buffer.flush()
            return
        # Opening an open file again by name would truncate it, and lose its place.
        known = _descriptor(Path(path))
        with Path(path).open("wb") if known is None else open(known, "wb", closefd=False) as to:
            shutil.copyfileobj(source, to)


def _is_sent(path: _FilePath) -> bool:
    return path == STANDARD_STREAM or _is_stream(Path(path))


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
