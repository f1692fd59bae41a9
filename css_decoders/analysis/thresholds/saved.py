"""Fits of results that were sampled earlier, by this package or by sinter."""

import os
from collections.abc import Iterable, Sequence

from css_decoders.analysis.selection import select, with_axes
from css_decoders.analysis.thresholds.results import Thresholds
from css_decoders.results.beam_versions import newest, version_notes
from css_decoders.results.results import Results
from css_decoders.results.rows import Row
from css_decoders.results.storage.reading import read_rows


def fit(
    source: str | os.PathLike[str] | Results | Iterable[Row],
    *,
    where: str | Sequence[str] = (),
    p_key: str | None = None,
    distance_key: str | None = None,
    target: float | None = None,
) -> Thresholds:
    """Return the thresholds, Λ and the errors per round in saved results, without sampling.

    Args:
        source: results or rows, or the path of a store, a sinter CSV, or an exported CSV or JSON.
        where: conditions that rows must meet, such as "code=color" or "d>=7". Students' rows are
            left out, unless a condition names student_p or student_noise.
        p_key, distance_key: the keys of the metadata that hold the swept parameter and the size,
            if they are not p and d.
        target: a failure rate per round, for which to extrapolate the distance and the qubits.
    """
    saved = saved_results(source, where=where, p_key=p_key, distance_key=distance_key)
    parameter = p_key or getattr(source, "parameter", "p")
    results = Thresholds.of(saved, parameter=parameter, target=target)
    if not (results.fits or results.decays or results.suppression):
        raise ValueError(
            "There is nothing to fit: no row has both a distance and a p, and none differ only in "
            "their rounds (models' files need one name, but for sizes as in d5_r25.dem). If the "
            "metadata call them something else, name them with --distance-key and --p-key."
        )
    return results


def saved_results(
    source: str | os.PathLike[str] | Results | Iterable[Row],
    *,
    where: str | Sequence[str] = (),
    p_key: str | None = None,
    distance_key: str | None = None,
) -> Results:
    """Return the rows that `fit` would use, with a note on any that it was not asked to omit."""
    if isinstance(source, str | os.PathLike):
        rows = read_rows(source)
    else:
        rows = list(source.rows if isinstance(source, Results) else source)
    if not rows:
        raise ValueError("There are no results to read. Run threshold or compare first.")
    conditions = [where] if isinstance(where, str) else list(where)
    notes = list(source.notes if isinstance(source, Results) else ())
    rows = select(rows, conditions)
    own = [row for row in rows if not row.student_noise]
    asked = any(condition.lstrip().startswith("student_") for condition in conditions)
    if not asked and 0 < len(own) < len(rows):
        notes.append(
            f"{len(rows) - len(own)} rows of students are left out. To have them, add a condition "
            "such as --where 'student_noise!='."
        )
        rows = own
    notes += version_notes(rows)
    rows = with_axes(newest(rows), p_key=p_key, distance_key=distance_key)
    return Results(tuple(rows), tuple(notes))
