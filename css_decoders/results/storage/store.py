"""Finished batches, kept so that runs resume, extend and merge without counting a shot twice."""

import json
import os
import sqlite3
import time
from collections import Counter, defaultdict
from collections.abc import Iterable
from contextlib import closing, suppress
from itertools import starmap
from pathlib import Path
from typing import Any, Self

from css_decoders.results.identity import RowIdentity
from css_decoders.results.storage import format_1
from css_decoders.results.storage.records import (
    Records,
    StoredBatch,
    intact_lines,
    is_intact,
    sealed,
)
from css_decoders.results.storage.sqlite_file import (
    FORMAT_VERSION,
    Database,
    address_of,
    create_tables,
    format_of,
)
from css_decoders.results.tally import Tally

# Each write waits for the disk, so batches that finish close together share one.
_WRITE_SECONDS = 1.0


class Store:
    """A store, for a `with` block. It is read and verified whole when it is opened.

    With no path it lives in memory. Only `create` makes a new file or changes an old one. A file of
    an earlier format takes the current one when something new is first written to it.
    """

    def __init__(self, path: str | os.PathLike[str] | None, *, create: bool = False) -> None:
        self._database = None if path is None else Database(path, create=create)
        self.records = Records()
        self._written_at = time.monotonic()
        if self._database is not None:
            try:
                with self._database.transaction() as connection:
                    self.records = _verified_records(connection)
            except BaseException:
                self._database.close()
                raise
            self.records.unwritten.clear()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        try:
            self.flush()
        finally:
            if self._database is not None:
                self._database.close()

    def stored(self, identity: RowIdentity, seed: int) -> dict[int, list[Tally]]:
        """Return the tallies of a row's batches by their first shot, and note the row's labels."""
        found = defaultdict(list)
        for batch in self.records.usable_by(identity):
            if batch.seed == seed:
                found[batch.first_shot].append(batch.tally)
        if found:
            self.records.add_row(identity, relabel=False)
        return dict(found)

    def former_engines(self, teacher: str) -> list[str]:
        """Return the engines that computed the stored posteriors of one noise."""
        rows = self.records.rows
        return list(dict.fromkeys(row.teacher_engine for row in rows if row.teacher == teacher))

    def holds(self, identity: RowIdentity) -> bool:
        """Return whether any batch of a row is stored."""
        return identity.key in self.records.batches

    def add(
        self,
        tallies: Iterable[tuple[RowIdentity, Tally]],
        *,
        versions: str,
        seed: int,
        first_shot: int,
    ) -> None:
        """Queue the tallies of one batch, and write the queue if it is due."""
        environment = self.records.add_environment(versions)
        for identity, tally in tallies:
            self.records.add_row(identity)
            self.records.add_batch(
                StoredBatch(identity.key, "", environment, seed, first_shot, tally)
            )
        if time.monotonic() - self._written_at > _WRITE_SECONDS:
            self.flush()

    def flush(self) -> None:
        """Write all that is queued, or none of it."""
        if self._database is not None and self.records.unwritten:
            with self._database.transaction(write=True) as connection:
                if format_of(connection) == 1:
                    _migrate(connection)
                connection.execute(f"PRAGMA user_version = {FORMAT_VERSION}")
                _append(connection, self.records.unwritten)
        self.records.unwritten, self._written_at = [], time.monotonic()

    def totals(self) -> list[tuple[RowIdentity, Tally]]:
        """Return each row with its tally over all seeds, apart from the `omissions`."""
        return [(row, total) for row, total in self._totals() if not _why_no_row(row, total)]

    def omissions(self) -> list[str]:
        """Return a sentence for each reason why something that is stored gives no row."""
        reasons = Counter(filter(None, starmap(_why_no_row, self._totals())))
        return [f"{count} stored rows are left out: {why}." for why, count in reasons.items()]

    def _totals(self) -> list[tuple[RowIdentity, Tally]]:
        return [(row, _total(self.records.batches_of(row))) for row in self.records.rows]

    def provenance(self) -> dict[str, list[Any]]:
        """Return the `seeds` that were run, and the `versions` of the software that ran them."""
        return {
            "seeds": sorted({batch.seed for batch in self.records.all_batches()}),
            "versions": [json.loads(text) for text in self.records.environments.values()],
        }


def _why_no_row(row: RowIdentity, total: Tally) -> str:
    if total.shots < (row.syndromes or 1):
        return "they are unfinished, so repeat their run with this store"
    return "" if total.weight else "they discarded every shot"


def _verified_records(connection: sqlite3.Connection) -> Records:
    if format_of(connection) == 1:
        return format_1.read(connection)
    records, seal = Records(), sealed([])
    for (line,) in connection.execute("SELECT line FROM records ORDER BY id"):
        if not is_intact(line):
            raise sqlite3.DatabaseError("a record does not match its checksum")
        records.read(line)
        seal = sealed([line], seal)
    if connection.execute("SELECT sum FROM seal").fetchall() != [(seal,)]:
        raise sqlite3.DatabaseError("records are missing")
    return records


def _append(connection: sqlite3.Connection, lines: list[bytes]) -> None:
    (seal,) = connection.execute("SELECT sum FROM seal").fetchone()
    connection.executemany("INSERT INTO records (line) VALUES (?)", ((line,) for line in lines))
    connection.execute("UPDATE seal SET sum = ?", (sealed(lines, seal),))


def _migrate(connection: sqlite3.Connection) -> None:
    lines = format_1.read(connection).unwritten
    for table in format_1.TABLES:
        connection.execute(f"DROP TABLE {table}")
    create_tables(connection)
    _append(connection, lines)


def _total(batches: Iterable[StoredBatch]) -> Tally:
    """Add up batches that share no shot. A short last batch gives way to one that extends it."""
    total, reached = Tally(), (-1, 0)
    for batch in sorted(batches, key=lambda b: (b.seed, b.first_shot, -b.tally.shots)):
        if (batch.seed, batch.first_shot) >= reached:
            reached = (batch.seed, batch.first_shot + batch.tally.shots)
            total = total.plus(batch.tally)
    return total


def salvaged(path: str | os.PathLike[str]) -> Records:
    """Return every record that still matches its checksum, and leave the file as it is."""
    # The bytes hold all lines but those longer than a page, which only SQLite can put together.
    lines = dict.fromkeys([*_readable_lines(Path(path)), *intact_lines(Path(path).read_bytes())])
    if not lines:
        raise ValueError(
            f"{path} holds no intact record. Either it is no store, or it has format 1, which has "
            "no checksums to tell sound records from others. Restore it from a copy."
        )
    records = Records()
    for line in lines:
        records.read(line)
    return records


def _readable_lines(path: Path) -> list[bytes]:
    lines = []
    with (
        suppress(sqlite3.Error, ValueError, MemoryError),
        closing(sqlite3.connect(address_of(path, mode="ro"), uri=True)) as connection,
    ):
        connection.text_factory = bytes
        for (line,) in connection.execute("SELECT line FROM records ORDER BY id"):
            lines.append(line)
    return list(filter(is_intact, lines))
