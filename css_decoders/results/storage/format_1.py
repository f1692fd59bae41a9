"""Stores of format 1, which kept each row's batches under its labels, with no checksums."""

import json
import math
import sqlite3

from css_decoders.results.identity import RowIdentity
from css_decoders.results.storage.records import Records, StoredBatch, owner_of
from css_decoders.results.tally import Tally

TABLES = ("batches", "series", "environments")

_SUMS = ", ".join(Tally._fields[:12])


def read(connection: sqlite3.Connection) -> Records:
    """Return what such a store holds, with every line of its format-2 form still unwritten."""
    (verdict,) = connection.execute("PRAGMA integrity_check(1)").fetchone()
    if verdict != b"ok":
        raise sqlite3.DatabaseError("its tables fail SQLite's own check")
    try:
        return _converted(connection)
    except (KeyError, TypeError, ValueError, AttributeError):
        raise sqlite3.DatabaseError("a row or a batch makes no sense") from None


def _converted(connection: sqlite3.Connection) -> Records:
    records, names = Records(), {}
    for number, text in connection.execute("SELECT id, description FROM series ORDER BY id"):
        identity = RowIdentity(**json.loads(text))
        records.add_row(identity)
        names[number] = (identity.key, owner_of(identity))
    environments = {
        number: records.add_environment(text.decode())
        for number, text in connection.execute("SELECT id, versions FROM environments ORDER BY id")
    }
    query = f"SELECT series, environment, seed, first_shot, {_SUMS} FROM batches"
    for row, environment, seed, first_shot, *sums in connection.execute(query):
        tally = Tally(*sums)
        if not (all(map(math.isfinite, sums)) and 0 <= tally.failures <= tally.shots):
            raise ValueError(tally)
        key, owner = names[row]
        records.add_batch(
            StoredBatch(key, owner, environments[environment], seed, first_shot, tally)
        )
    return records
