"""Finished batches, kept so that runs resume, extend and merge without counting a shot twice."""

import json
import os
import sqlite3
import time
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple, Self

from css_decoders.results.estimators import RowIdentity, Tally
from css_decoders.results.storage.sqlite_file import Database

# Each write waits for the disk, so batches that finish close together share one.
_WRITE_SECONDS = 1.0

_TALLY = ", ".join(Tally._fields)
_JOINED = "batches JOIN series ON series.id = series"


class Record(NamedTuple):
    """One series' share of a batch."""

    description: str
    versions: str
    seed: int
    first_shot: int
    tally: Tally


class Store:
    """A store, for a `with` block. With no path it is temporary. Only `create` makes a new file."""

    def __init__(self, path: str | os.PathLike[str] | None, *, create: bool = False) -> None:
        self._database = Database(path, create=create)
        self._unwritten: list[Record] = []
        self._written_at = time.monotonic()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        try:
            self.flush()
        finally:
            self._database.close()

    def find(self, wanted: Sequence[RowIdentity], seed: int, span: range) -> list[Tally | None]:
        """Return each series' stored tally of exactly these shots, or None."""
        query = (
            f"SELECT {_TALLY} FROM {_JOINED} "
            "WHERE description = ? AND seed = ? AND first_shot = ? AND shots = ?"
        )
        with self._database.transaction() as connection:
            found = [
                connection.execute(
                    query, (series.description, seed, span.start, len(span))
                ).fetchone()
                for series in wanted
            ]
        return [None if values is None else Tally(*values) for values in found]

    def add(self, batch: Iterable[Record]) -> None:
        """Queue the records of one batch, and write the queue if it is due."""
        self._unwritten += list(batch)
        if time.monotonic() - self._written_at > _WRITE_SECONDS:
            self.flush()

    def flush(self) -> None:
        """Write all queued batches, or none."""
        if self._unwritten:
            self._insert(self._unwritten)
        self._unwritten, self._written_at = [], time.monotonic()

    def merge(self, other: "Store") -> tuple[int, int]:
        """Copy in another store, and return how many of its records were new and how many not."""
        query = (
            f"SELECT description, versions, seed, first_shot, {_TALLY} FROM {_JOINED} "
            "JOIN environments ON environments.id = environment ORDER BY series"
        )
        with other._database.transaction() as connection:
            (total,) = connection.execute("SELECT count(*) FROM batches").fetchone()
            new = self._insert(
                Record(description, versions, seed, first_shot, Tally(*sums))
                for description, versions, seed, first_shot, *sums in connection.execute(query)
            )
        return new, total - new

    def totals(self) -> list[tuple[RowIdentity, Tally]]:
        """Return each series with its tally over all seeds. Unfinished exact sums are left out."""
        with self._database.transaction() as connection:
            listed = connection.execute("SELECT id, description FROM series ORDER BY id").fetchall()
            totals = [(self._series(text), _total(connection, number)) for number, text in listed]
        return [
            (series, total) for series, total in totals if total.shots >= (series.syndromes or 1)
        ]

    def provenance(self) -> dict[str, list[Any]]:
        """Return the `seeds` that were run, and the `versions` of the software that ran them."""
        with self._database.transaction() as connection:
            seeds = connection.execute("SELECT DISTINCT seed FROM batches ORDER BY seed")
            environments = connection.execute("SELECT versions FROM environments ORDER BY id")
            return {
                "seeds": [seed for (seed,) in seeds],
                "versions": [json.loads(text) for (text,) in environments],
            }

    def _series(self, description: str) -> RowIdentity:
        try:
            return RowIdentity(**json.loads(description))
        except (TypeError, ValueError):
            raise ValueError(
                f"{self._database.name} is damaged: a series is described as "
                f"{description[:60]!r}. Restore it from a copy."
            ) from None

    def _insert(self, records: Iterable[Record]) -> int:
        """Write the records that are not there yet, and return their number."""
        statement = (
            f"INSERT OR IGNORE INTO batches (series, environment, seed, first_shot, {_TALLY}) "
            "VALUES ((SELECT id FROM series WHERE description = ?), "
            f"(SELECT id FROM environments WHERE versions = ?), ?, ?{', ?' * len(Tally._fields)})"
        )
        new = 0
        with self._database.transaction(write=True) as connection:
            for *key, tally in records:
                connection.execute("INSERT OR IGNORE INTO series VALUES (NULL, ?)", key[:1])
                connection.execute("INSERT OR IGNORE INTO environments VALUES (NULL, ?)", key[1:2])
                new += connection.execute(statement, (*key, *tally)).rowcount
        return new


def _total(connection: sqlite3.Connection, series: int) -> Tally:
    total = Tally()
    for tally in _disjoint_batches(connection, series):
        total = total.plus(tally)
    return total


def _disjoint_batches(connection: sqlite3.Connection, series: int) -> Iterator[Tally]:
    """Yield batches that share no shot. A short last batch gives way to the one that extends it."""
    query = (
        f"SELECT seed, first_shot, {_TALLY} FROM batches WHERE series = ? "
        "ORDER BY seed, first_shot, shots DESC"
    )
    reached = (-1, 0)
    for seed, first_shot, *sums in connection.execute(query, (series,)):
        if (seed, first_shot) >= reached:
            tally = Tally(*sums)
            reached = (seed, first_shot + tally.shots)
            yield tally
