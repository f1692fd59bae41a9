"""The SQLite file under a store: its format, its transactions, and what can go wrong with it."""

import os
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path, PurePath
from urllib.parse import quote

from css_decoders.outputs import check_writable

SQLITE_MAGIC = b"SQLite format 3\0"
APPLICATION_ID = int.from_bytes(b"CSSd")
# Format 3 has the tables of format 2, but labels and sums that earlier releases cannot read.
FORMAT_VERSION = 3

# SQLite waits for a lock without looking at Ctrl-C, so it waits briefly and often.
_LOCK_WAIT_SECONDS = 0.25
_LOCK_ATTEMPTS = 1200

_SCHEMA = (
    f"PRAGMA application_id = {APPLICATION_ID}",
    f"PRAGMA user_version = {FORMAT_VERSION}",
    "CREATE TABLE records (id INTEGER PRIMARY KEY, line BLOB NOT NULL)",
    "CREATE TABLE seal (sum BLOB NOT NULL)",
    "INSERT INTO seal VALUES (CAST('0' AS BLOB))",
)


class Database:
    """An open store file. `create` makes a new one if need be."""

    def __init__(self, path: str | os.PathLike[str], *, create: bool) -> None:
        self.name = str(path)
        _check_path(Path(path), create=create)
        # Even a reader opens for writing where it may, to roll back after a run that was killed.
        address = address_of(Path(path), mode="rwc" if create else "rw")
        with self._explained():
            self._connection = sqlite3.connect(
                address, uri=True, timeout=_LOCK_WAIT_SECONDS, isolation_level=None
            )
        self._connection.text_factory = bytes
        try:
            self._check_format(create=create)
        except BaseException:
            self.close()
            raise

    def close(self) -> None:
        self._connection.close()

    @contextmanager
    def transaction(self, *, write: bool = False) -> Iterator[sqlite3.Connection]:
        """Yield the connection under a lock. Its changes are kept whole or not at all."""
        with self._explained():
            try:
                self._lock(write=write)
                yield self._connection
                self._connection.commit()
            finally:
                self._connection.rollback()

    def _lock(self, *, write: bool) -> None:
        for attempts_left in reversed(range(_LOCK_ATTEMPTS)):
            try:
                self._connection.execute("BEGIN EXCLUSIVE" if write else "BEGIN")
                self._connection.execute("SELECT count(*) FROM sqlite_master").fetchall()
                return
            except sqlite3.OperationalError as error:
                self._connection.rollback()
                if error.sqlite_errorcode != sqlite3.SQLITE_BUSY or not attempts_left:
                    raise

    def _check_format(self, *, create: bool) -> None:
        with self.transaction(write=create) as connection:
            application, version, changes = (
                connection.execute(f"PRAGMA {name}").fetchone()[0]
                for name in ("application_id", "user_version", "schema_version")
            )
            if create and not (application or version or changes):
                create_tables(connection)
            elif application != APPLICATION_ID:
                raise _not_a_store(self.name)
            elif version > FORMAT_VERSION:
                raise ValueError(
                    f"{self.name} has store format {version}, but this css-decoders reads up to "
                    f"{FORMAT_VERSION}. The file is untouched. Upgrade css-decoders."
                )
            elif version < 1:
                raise sqlite3.DatabaseError(f"its format is given as {version}")

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except (sqlite3.DatabaseError, UnicodeDecodeError) as error:
            # A plain SQLITE_ERROR, such as a missing table, comes from the file, not the system.
            if isinstance(error, sqlite3.OperationalError) and (
                error.sqlite_errorcode != sqlite3.SQLITE_ERROR
            ):
                raise OSError(
                    f"Cannot use {self.name}: {error}. Batches stored earlier are safe. Check that "
                    "the disk has room, that the file is writable and that no other program locks "
                    "it, and run the same command again to resume."
                ) from None
            raise ValueError(
                f"{self.name} is damaged: {error}. If it is a copy, copy it again while no run "
                f"writes to it. To save what is intact: {_salvage_command(self.name)}"
            ) from None


def create_tables(connection: sqlite3.Connection) -> None:
    """Give a file the tables and the number of the current format."""
    for statement in _SCHEMA:
        connection.execute(statement)


def format_of(connection: sqlite3.Connection) -> int:
    """Return the number of the file's format."""
    return int(connection.execute("PRAGMA user_version").fetchone()[0])


def address_of(path: Path, *, mode: str) -> str:
    """Return the URI under which SQLite opens a file."""
    return _uri(path.resolve(), mode)


def _uri(absolute: PurePath, mode: str) -> str:
    # SQLite refuses a host after "file://", so that of a Windows share stays in the path.
    text = absolute.as_posix()
    return f"file://{quote(os.fsencode(text if text[0] == '/' else f'/{text}'), '/:')}?mode={mode}"


def is_database(path: str | os.PathLike[str]) -> bool:
    """Return whether a file is SQLite's, if damaged.

    Closing any descriptor of a file drops all of a process's POSIX locks on it. Only SQLite knows
    to wait, so the file is opened here only if SQLite cannot read it, and so holds no lock on it.
    """
    path = Path(path)
    try:
        if path.is_fifo() or path.is_char_device() or _sqlite_reads(path):
            return path.is_file()
        with path.open("rb") as file:
            return file.read(len(SQLITE_MAGIC)) == SQLITE_MAGIC
    except OSError as error:
        raise type(error)(f"Cannot read {path}: {error.strerror}. Check the path.") from None


def _sqlite_reads(path: Path) -> bool:
    # As `immutable`, it neither waits for a lock nor rolls anything back.
    address = address_of(path, mode="ro") + "&immutable=1"
    try:
        with closing(sqlite3.connect(address, uri=True)) as connection:
            return bool(connection.execute("PRAGMA schema_version").fetchone()[0])
    except sqlite3.DatabaseError as error:
        # A file that is being written may look corrupt.
        return error.sqlite_errorcode == sqlite3.SQLITE_CORRUPT


def _check_path(path: Path, *, create: bool) -> None:
    if create:
        check_writable(path)
        if path.exists() and not os.access(path, os.W_OK):
            raise PermissionError(f"{path} is read-only. Copy it, or make it writable.")
    # A run that was killed before its first write leaves an empty file.
    fresh = create and not (path.exists() and path.stat().st_size)
    if not fresh and not is_database(path):
        raise _not_a_store(str(path))


def _not_a_store(name: str) -> ValueError:
    return ValueError(
        f"{name} is not a css-decoders store. The file is untouched. Name a store made by "
        "--store, or, for a new run, a file that does not exist yet. If it is a damaged store, "
        f"try: {_salvage_command(name)}"
    )


def _salvage_command(name: str) -> str:
    return f"css-decoders merge --salvage {name} --out NEW"
