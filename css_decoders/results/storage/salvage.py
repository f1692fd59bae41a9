"""The intact records of a damaged store."""

import os
import sqlite3
from contextlib import closing, suppress
from pathlib import Path

from css_decoders.results.storage.records import Records, intact_lines, is_intact
from css_decoders.results.storage.sqlite_file import address_of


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
