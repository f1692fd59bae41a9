"""What a store holds, and the checksummed lines in which it is written.

A line is `css:CHECKSUM:JSON` and a newline. It checks itself and marks its own ends, so it can be
found in the bytes of a file that SQLite can no longer read.
"""

import json
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from hashlib import sha256
from typing import Any, NamedTuple

from css_decoders.results.identity import RowIdentity
from css_decoders.results.tally import Tally

_LINE = re.compile(rb"css:([0-9a-f]{16}):(\[[ -~]*\])\n")


class StoredBatch(NamedTuple):
    """One row's share of a batch.

    Attributes:
        owner: the one row that it belongs to, if format 1 stored it. That format kept rows with
            one key apart, and they stay as they were.
        environment: the checksum of the versions that ran it.
    """

    key: str
    owner: str
    environment: str
    seed: int
    first_shot: int
    tally: Tally


class Records:
    """The rows, batches and software versions of a store.

    Attributes:
        rows: the identity of each row, in the order of its first batch. Several may share a key.
        batches: by key, and then by seed, first shot, number of shots and owner.
        environments: the versions of the software, as JSON, by their checksum.
        unwritten: the lines of what was added by the `add_*` methods.
    """

    def __init__(self) -> None:
        self.rows: list[RowIdentity] = []
        self.batches: dict[str, dict[tuple[object, ...], StoredBatch]] = defaultdict(dict)
        self.environments: dict[str, str] = {}
        self.unwritten: list[bytes] = []
        self._places: dict[str, list[int]] = defaultdict(list)

    def read(self, line: bytes) -> None:
        """Take in a line that `is_intact`."""
        kind, *fields = json.loads(line[line.index(b"[") :])
        if kind == "row":
            self._place(RowIdentity(**json.loads(fields[0])))
        elif kind == "environment":
            self.environments[checksum(fields[0].encode())] = fields[0]
        else:
            key, owner, environment, seed, first_shot, *sums = fields
            tally = Tally.from_stored(sums)
            self._keep(StoredBatch(key, owner, environment, seed, first_shot, tally))

    def add_row(self, identity: RowIdentity, *, relabel: bool = True) -> None:
        """Add a row, unless it is there. Its labels replace the fewer of an earlier release.

        Without `relabel` a row of format 1 stays as it is, and so its file needs no migration.
        """
        if self._place(identity, relabel=relabel):
            self.unwritten.append(as_line("row", identity.description))

    def add_environment(self, versions: str) -> str:
        """Add the versions unless they are there, and return the name that batches cite."""
        name = checksum(versions.encode())
        if name not in self.environments:
            self.environments[name] = versions
            self.unwritten.append(as_line("environment", versions))
        return name

    def add_batch(self, batch: StoredBatch) -> bool:
        """Add a batch, and return whether it is new."""
        if new := self._keep(batch):
            self.unwritten.append(as_line("batch", *batch[:-1], *batch.tally))
        return new

    def add_all(self, other: "Records") -> int:
        """Add what another store holds, and return how many of its batches are new."""
        for identity in other.rows:
            self.add_row(identity)
        for versions in other.environments.values():
            self.add_environment(versions)
        return sum(map(self.add_batch, other.all_batches()))

    def all_batches(self) -> Iterator[StoredBatch]:
        """Yield every batch."""
        for batches in self.batches.values():
            yield from batches.values()

    def batches_of(self, identity: RowIdentity) -> Iterable[StoredBatch]:
        """Return the batches that a row adds up."""
        batches = self.batches.get(identity.key, {}).values()
        if not identity.from_format_1:
            return batches
        owners = ("", owner_of(identity))
        return [batch for batch in batches if batch.owner in owners]

    def usable_by(self, identity: RowIdentity) -> list[StoredBatch]:
        """Return the batches that a run may take for a row, with those of its own label first."""
        rows = (self.rows[place] for place in self._places.get(identity.key, ()))
        own = {owner_of(row) for row in rows if row.is_same_row(identity)}
        batches = self.batches.get(identity.key, {}).values()
        return sorted(batches, key=lambda batch: batch.owner not in own)

    def _keep(self, batch: StoredBatch) -> bool:
        shots = (batch.seed, batch.first_shot, batch.tally.shots, batch.owner)
        return self.batches[batch.key].setdefault(shots, batch) is batch

    def _place(self, identity: RowIdentity, *, relabel: bool = True) -> bool:
        """Put a row in the list, and return whether that changed it."""
        for place in self._places[identity.key]:
            known = self.rows[place]
            if known.from_format_1 and identity.from_format_1:
                # Format 1 told rows apart by their spelling, and its rows must all remain.
                if known == identity:
                    return False
            elif known.is_same_row(identity):
                # Earlier releases also stored a budget without saying that its model is inexact.
                fuller = identity.labels.keys() > known.labels.keys() or (
                    identity.labels["approximate"] > known.labels["approximate"]
                )
                if replaces := fuller and (relabel or not known.from_format_1):
                    self.rows[place] = identity
                return replaces
        self._places[identity.key].append(len(self.rows))
        self.rows.append(identity)
        return True


def owner_of(identity: RowIdentity) -> str:
    """Return the name by which a row of format 1 owns its batches."""
    return checksum(identity.description.encode())


def as_line(*fields: Any) -> bytes:
    """Return the line that holds the fields."""
    body = json.dumps(fields, separators=(",", ":"), allow_nan=False).encode()
    return b"css:%s:%s\n" % (checksum(body).encode(), body)


def is_intact(line: object) -> bool:
    """Return whether a stored value is a line that matches its checksum."""
    match = _LINE.fullmatch(line) if isinstance(line, bytes) else None
    return match is not None and match[1].decode() == checksum(match[2])


def intact_lines(data: bytes) -> Iterator[bytes]:
    """Yield the intact lines among any bytes."""
    for start in re.finditer(b"css:", data):
        if (match := _LINE.match(data, start.start())) and is_intact(match[0]):
            yield match[0]


def sealed(lines: Iterable[bytes], seal: bytes = b"0") -> bytes:
    """Return a seal with further lines in it: the sum of their checksums, which shows a loss."""
    return b"%x" % ((int(seal, 16) + sum(int(line[4:20], 16) for line in lines)) % 2**64)


def checksum(data: bytes) -> str:
    """Return 64 bits of the SHA-256, in hexadecimal."""
    return sha256(data).hexdigest()[:16]
