"""Text in aligned columns."""

from collections.abc import Iterable, Sequence


def aligned(header: Sequence[str], lines: Iterable[Sequence[str]]) -> str:
    """Return the cells in left-aligned columns under a header, leaving out empty columns."""
    columns = [column for column in zip(header, *lines, strict=True) if any(column[1:])]
    padded = [[cell.ljust(max(map(len, column))) for cell in column] for column in columns]
    return "\n".join("   ".join(line).rstrip() for line in zip(*padded, strict=True))
