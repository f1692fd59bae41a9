"""Digests and seeds that are the same in every process and on every machine."""

import hashlib


def digest_of(*items: object) -> str:
    """Return the SHA-256 of bytes, and of anything else as its text, in hexadecimal."""
    parts = (item if isinstance(item, bytes) else str(item).encode() for item in items)
    return hashlib.sha256(b"".join(hashlib.sha256(part).digest() for part in parts)).hexdigest()


def derived_seed(*items: object) -> int:
    """Return a 64-bit seed that is unrelated to that of any other items."""
    return int(digest_of(*items)[:16], 16)
