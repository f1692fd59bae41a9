"""Stores of format 1, which kept each row's batches under its labels, with no checksums."""

import json
import math
import sqlite3
from collections import defaultdict
from collections.abc import Iterable

from css_decoders.results.identity import RowIdentity
from css_decoders.results.storage.records import Contents, StoredBatch
from css_decoders.results.tally import Tally

TABLES = ("batches", "series", "environments")

_SUMS = ", ".join(Tally._fields[:12])


class Format1Contents(Contents):
    """What such a store holds, with every line of its format-2 form still unwritten."""

    def __init__(self, connection: sqlite3.Connection) -> None:
        super().__init__()
        (verdict,) = connection.execute("PRAGMA integrity_check(1)").fetchone()
        if verdict != b"ok":
            raise sqlite3.DatabaseError("its tables fail SQLite's own check")
        self._by_description: dict[str, list[StoredBatch]] = defaultdict(list)
        try:
            self._load(connection)
        except (KeyError, TypeError, ValueError, AttributeError):
            raise sqlite3.DatabaseError("a row or a batch makes no sense") from None

    def batches_of(self, identity: RowIdentity) -> Iterable[StoredBatch]:
        return self._by_description[identity.description]

    def _load(self, connection: sqlite3.Connection) -> None:
        rows = {
            number: RowIdentity(**json.loads(text))
            for number, text in connection.execute("SELECT id, description FROM series ORDER BY id")
        }
        environments = {
            number: self.add_environment(text.decode())
            for number, text in connection.execute("SELECT id, versions FROM environments")
        }
        for identity in rows.values():
            self.add_row(identity)
        query = f"SELECT series, environment, seed, first_shot, {_SUMS} FROM batches"
        for row, environment, seed, first_shot, *sums in connection.execute(query):
            tally = Tally(*sums)
            if not (all(map(math.isfinite, sums)) and 0 <= tally.failures <= tally.shots):
                raise ValueError(tally)
            batch = StoredBatch(rows[row].key, environments[environment], seed, first_shot, tally)
            self.add_batch(batch)
            self._by_description[rows[row].description].append(batch)
