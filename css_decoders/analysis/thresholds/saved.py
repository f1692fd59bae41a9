"""Fits of results that were sampled earlier, by this package or by sinter."""

import os
from collections.abc import Iterable, Sequence

from css_decoders.analysis.selection import select, with_axes
from css_decoders.analysis.thresholds.results import Thresholds
from css_decoders.results.results import Results
from css_decoders.results.rows import Row
from css_decoders.results.storage.reading import read_rows


def fit(
    source: str | os.PathLike[str] | Results | Iterable[Row],
    *,
    where: str | Sequence[str] = (),
    p_key: str | None = None,
    distance_key: str | None = None,
) -> Thresholds:
    """Return the threshold of each series in saved results, without sampling.

    Args:
        source: results or rows, or the path of a store, a sinter CSV, or an exported CSV or JSON.
        where: conditions that rows must meet, such as "code=color" or "d>=7". Students' rows are
            left out, unless a condition names student_p or student_noise.
        p_key, distance_key: the keys of the metadata that hold the swept parameter and the size,
            if they are not p and d.
    """
    rows = saved_rows(source, where=where, p_key=p_key, distance_key=distance_key)
    notes = source.notes if isinstance(source, Results) else ()
    parameter = p_key or getattr(source, "parameter", "p")
    results = Thresholds.of(Results(tuple(rows), notes), parameter=parameter)
    if not results.fits:
        raise ValueError(
            "No row has both a distance and a p, so there are no curves. If the metadata call "
            "them something else, name them with --distance-key and --p-key."
        )
    return results


def saved_rows(
    source: str | os.PathLike[str] | Results | Iterable[Row],
    *,
    where: str | Sequence[str] = (),
    p_key: str | None = None,
    distance_key: str | None = None,
) -> list[Row]:
    """Return the rows that `fit` would use."""
    if isinstance(source, str | os.PathLike):
        rows = read_rows(source)
    else:
        rows = list(source.rows if isinstance(source, Results) else source)
    if not rows:
        raise ValueError("There are no results to read. Run threshold or compare first.")
    conditions = [where] if isinstance(where, str) else list(where)
    if not any(condition.lstrip().startswith("student_") for condition in conditions):
        rows = [row for row in rows if not row.student_noise] or rows
    return with_axes(select(rows, conditions), p_key=p_key, distance_key=distance_key)
