"""Text as people and their editors save it."""

import codecs
import re
from collections.abc import Iterator
from contextlib import contextmanager
from os import PathLike
from pathlib import Path
from typing import NamedTuple

FilePath = str | PathLike[str]

# The little-endian mark of UTF-32 starts with that of UTF-16, so it comes first.
_MARKS = (
    ((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE), "utf-32"),
    ((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE), "utf-16"),
)
# A spreadsheet's error value, such as #N/A, must not hide its row as a comment.
HASH_COMMENT = re.compile(r"#(?!N/[AD]|NV\b|[¡¿]?[A-Z/0]{3,6}[!?])|^```")
_ANY_COMMENT = re.compile(f"{HASH_COMMENT.pattern}|%|//")


class Line(NamedTuple):
    """A line's number from 1, its text before any comment, and the comment."""

    number: int
    text: str
    comment: str

    def unreadable(self, reason: str) -> ValueError:
        shown = self.text if len(self.text) <= 40 else self.text[:37] + "..."
        return ValueError(f"Line {self.number}, {shown!r}, {reason}")


@contextmanager
def opened_bytes(path: FilePath) -> Iterator[bytes]:
    """Yield a file's bytes, and put its name before any ValueError raised while reading them."""
    try:
        data = Path(path).read_bytes()
    except OSError as error:
        raise type(error)(f"Cannot read {path}: {error.strerror}. Check the path.") from None
    try:
        yield data
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None


def decode_text(data: bytes) -> str:
    """Decode UTF-8, UTF-16 or UTF-32 to text with Unix line ends.

    Every format read here is ASCII outside its comments and names, so a byte from a legacy code
    page can be replaced without changing the meaning.
    """
    text = data.decode(encoding_of(data), errors="replace")
    if "\0" in text:
        raise ValueError("This is not a text file. If it is compressed, unpack it first.")
    text = re.sub(r"\r+\n|\r", "\n", text).replace("\N{NO-BREAK SPACE}", " ")
    return text.replace("\N{BYTE ORDER MARK}", "").rstrip("\x1a")


def encoding_of(data: bytes) -> str:
    """Return the codec of a text, going by its first four bytes."""
    for marks, encoding in _MARKS:
        if data.startswith(marks):
            return encoding
    zeros = [byte == 0 for byte in data[:4]]
    if zeros == [False, True, False, True]:
        return "utf-16-le"
    return "utf-16-be" if zeros == [True, False, True, False] else "utf-8-sig"


def split_lines(text: str, comments: re.Pattern[str] = _ANY_COMMENT) -> list[Line]:
    """Return the lines that hold anything, with comments (after #, % or //) set apart."""
    lines = []
    for number, line in enumerate(text.split("\n"), start=1):
        content, *comment = comments.split(line, maxsplit=1)
        if not content.strip(' \t,;|"'):
            content = ""
        if content or comment:
            lines.append(Line(number, content.rstrip().lstrip(" "), "".join(comment).strip()))
    return lines
