"""A basis of the checks in which each fault flips few.

The posterior does not depend on the basis, but the width of a trellis and the beam's look-ahead do.
"""

import numpy as np
import scipy.sparse

from css_decoders.arrays import IntArray, SparseArray
from lattices.arrays import modulo_two, ones_at

# Counting the overlaps takes about this many additions at most.
_MAX_WORK = 2e9


def sparser_basis(checks: SparseArray) -> SparseArray | None:
    """Return an invertible T such that T·checks has fewer ones, or None if no step saves any.

    A step adds one check to another. A check that repeats another ends as a row of zeros.
    """
    weights = np.diff(checks.tocsc().indptr).astype(float)
    if weights @ weights > _MAX_WORK:
        return None
    rows, change = scipy.sparse.csr_array(checks), None
    while (steps := _best_steps(rows, break_ties=change is not None)) is not None:
        rows = modulo_two(steps @ rows)
        change = steps if change is None else modulo_two(steps @ change)
    return change


def _best_steps(rows: SparseArray, *, break_ties: bool) -> SparseArray | None:
    """Return the steps that save most, as one matrix. No row is added once it has changed."""
    counted = rows.astype(np.int32)
    overlaps = (counted @ counted.T).tocoo()
    savings = 2 * overlaps.data - np.diff(rows.indptr)[overlaps.col]
    savings[overlaps.row == overlaps.col] = -1
    # A small saving can block a larger one, so it waits.
    good = np.flatnonzero(savings > savings.max(initial=0) // 2)
    if not good.size and break_ties:
        ties = np.flatnonzero(savings == 0)
        good = ties[_most_even(counted, overlaps.row[ties], overlaps.col[ties])]
    if not good.size:
        return None
    good = good[np.argsort(-savings[good], kind="stable")]
    sources: dict[int, int] = {}
    for target, source in np.column_stack([overlaps.row, overlaps.col])[good].tolist():
        if target not in sources and source not in sources:
            sources[target] = source
    every = range(rows.shape[0])
    return ones_at([*every, *sources], [*every, *sources.values()], (len(every), len(every)))


def _most_even(rows: SparseArray, targets: IntArray, sources: IntArray) -> IntArray:
    """Return which one of some steps most lowers Σ (checks of a fault)², if any lowers it."""
    flipped = np.bincount(rows.indices, minlength=rows.shape[1])
    added, shared = rows[sources], rows[sources].multiply(rows[targets])
    growth = added @ (2 * flipped + 1) - shared @ (4 * flipped)
    return np.flatnonzero(growth == growth.min(initial=-1))[:1]
