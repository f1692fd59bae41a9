"""Proposals for Markov chains on errors whose prior weight is Π odds over their outcomes.

An error is a short list of outcomes, at most one on each site. Each proposal changes it in place,
and comes with the ratio that Metropolis and Hastings need to keep the prior.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from numba_kernels.jit import kernel, step

Bits = NDArray[np.uint8]
Floats = NDArray[np.float64]
Integers = NDArray[np.int64]

# The shares of two kinds of move. The rest are births and deaths.
_REDRAWS, _SHIFTS = 0.4, 0.4


class OutcomeTable(NamedTuple):
    """Outcomes, and the rows (checks and observables) that they flip.

    Outcome e flips `rows[e, : degree[e]]`. Row r is flipped by
    `members[member_bounds[r] : member_bounds[r + 1]]`, and `running` adds up their odds within
    each row. One more row, the last, has every outcome as a member.
    """

    site: Integers
    site_odds: Floats
    degree: Integers
    rows: Integers
    member_bounds: Integers
    members: Integers
    running: Floats


class Errors(NamedTuple):
    """Error i has the outcomes `outcomes[i, : counts[i]]`, and flips the rows `flips[i]`.

    `born` holds the time at which each outcome joined its error.
    """

    outcomes: NDArray[np.int32]
    born: NDArray[np.int32]
    counts: Integers
    flips: Bits


@kernel
def add_up_odds(table: OutcomeTable, odds: Floats, running: Floats) -> None:
    """Write the table's `running` for these odds. One sum over all rows would lose the smallest."""
    for row in range(len(table.member_bounds) - 1):
        total = 0.0
        for place in range(table.member_bounds[row], table.member_bounds[row + 1]):
            total += odds[table.members[place]]
            running[place] = total


@kernel
def draw_errors(table: OutcomeTable, errors: Errors, rng: np.random.Generator) -> None:
    """Fill empty errors with independent draws from the prior."""
    for i in range(len(errors.counts)):
        _sprinkle(table, errors, i, 1.0, 0, rng)


@kernel
def propose(
    table: OutcomeTable,
    errors: Errors,
    share: float,
    now: int,
    rng: np.random.Generator,
    ratios: Floats,
) -> None:
    """Change each error by a random kind of move, and write its ratio.

    The moves that touch many outcomes touch about `share` of them.
    """
    for i in range(len(ratios)):
        kind, ratios[i] = rng.random(), 1.0
        if kind < _REDRAWS:
            _redraw(table, errors, i, share, now, rng)
        elif kind < _REDRAWS + _SHIFTS:
            for _ in range(1 + int(2 * rng.random() * share * errors.counts[i])):
                _shift(table, errors, i, now, rng)
        elif rng.random() < 0.5:
            ratios[i] = _birth(table, errors, i, now, rng)
        else:
            ratios[i] = _death(table, errors, i, rng)


@step
def _redraw(
    table: OutcomeTable,
    errors: Errors,
    i: int,
    share: float,
    now: int,
    rng: np.random.Generator,
) -> None:
    """Drop a share of the outcomes, and draw others at that share of the odds. Keeps the prior."""
    for slot in range(errors.counts[i] - 1, -1, -1):
        if rng.random() < share:
            _remove(table, errors, i, slot)
    _sprinkle(table, errors, i, share, now, rng)


@step
def _shift(table: OutcomeTable, errors: Errors, i: int, now: int, rng: np.random.Generator) -> None:
    """Move one outcome to a neighbour, or to a neighbour's neighbour. Keeps the prior.

    Neighbours are drawn by their odds, which then cancel from the ratio and leave the degrees.
    """
    if errors.counts[i] == 0:
        return
    slot = _below(errors.counts[i], rng)
    old = errors.outcomes[i, slot]
    new = _neighbour(table, old, rng)
    if rng.random() < 0.5:
        new = _neighbour(table, new, rng)
    free = table.site[new] == table.site[old] or _is_free(table, errors, i, new)
    if new != old and free and rng.random() * table.degree[new] < table.degree[old]:
        _remove(table, errors, i, slot)
        _add(table, errors, i, new, now)


@step
def _birth(
    table: OutcomeTable, errors: Errors, i: int, now: int, rng: np.random.Generator
) -> float:
    """Add an outcome, half the time beside one that is there, and return the ratio."""
    count = errors.counts[i]
    if count and rng.random() < 0.5:
        new = _neighbour(table, errors.outcomes[i, _below(count, rng)], rng)
    else:
        new = _member(table, len(table.member_bounds) - 2, rng)
    if not _is_free(table, errors, i, new) or count == errors.outcomes.shape[1]:
        return 0.0
    ratio = 1 / ((count + 1) * _birth_chance(table, errors, i, new))
    _add(table, errors, i, new, now)
    return float(ratio)


@step
def _death(table: OutcomeTable, errors: Errors, i: int, rng: np.random.Generator) -> float:
    """Remove an outcome, and return the ratio."""
    count = errors.counts[i]
    if count == 0:
        return 0.0
    slot = _below(count, rng)
    old = errors.outcomes[i, slot]
    _remove(table, errors, i, slot)
    return float(count * _birth_chance(table, errors, i, old))


@step
def _birth_chance(table: OutcomeTable, errors: Errors, i: int, new: int) -> float:
    """Return the probability that `_birth` picks an outcome, over the odds of that outcome."""
    anywhere, count = 1 / float(table.running[-1]), int(errors.counts[i])
    beside = 0.0
    for outcome in errors.outcomes[i, :count]:
        for row in table.rows[outcome, : table.degree[outcome]]:
            for other in table.rows[new, : table.degree[new]]:
                if row == other:
                    beside += 1 / (table.degree[outcome] * _row_odds(table, row))
    return (anywhere + beside / count) / 2 if count else anywhere


@step
def _sprinkle(
    table: OutcomeTable, errors: Errors, i: int, share: float, now: int, rng: np.random.Generator
) -> None:
    """Draw each empty site at a share of its odds, in time that grows only with what is drawn.

    A site of odds X gets Poisson arrivals at rate X, thinned to log(1 + X), and keeps the first.
    It is then empty with probability 1/(1 + X).
    """
    clock = -math.log1p(-rng.random())
    while clock < share * table.running[-1]:
        new = _member(table, len(table.member_bounds) - 2, rng)
        odds = share * table.site_odds[table.site[new]]
        if rng.random() * odds < math.log1p(odds) and _is_free(table, errors, i, new):
            _add(table, errors, i, new, now)
        clock -= math.log1p(-rng.random())


@step
def _neighbour(table: OutcomeTable, outcome: int, rng: np.random.Generator) -> int:
    return _member(table, table.rows[outcome, _below(table.degree[outcome], rng)], rng)


@step
def _member(table: OutcomeTable, row: int, rng: np.random.Generator) -> int:
    """Draw an outcome of a row by its odds."""
    low, high = table.member_bounds[row], table.member_bounds[row + 1] - 1
    point = rng.random() * table.running[high]
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if table.running[middle] <= point else (low, middle)
    return int(table.members[low])


@step
def _is_free(table: OutcomeTable, errors: Errors, i: int, outcome: int) -> bool:
    taken = False
    for other in errors.outcomes[i, : errors.counts[i]]:
        taken |= table.site[other] == table.site[outcome]
    return not taken


@step
def _add(table: OutcomeTable, errors: Errors, i: int, outcome: int, now: int) -> None:
    slot = errors.counts[i]
    if slot < errors.outcomes.shape[1]:
        errors.outcomes[i, slot], errors.born[i, slot], errors.counts[i] = outcome, now, slot + 1
        for row in table.rows[outcome, : table.degree[outcome]]:
            errors.flips[i, row] ^= 1


@step
def _remove(table: OutcomeTable, errors: Errors, i: int, slot: int) -> None:
    outcome = errors.outcomes[i, slot]
    for row in table.rows[outcome, : table.degree[outcome]]:
        errors.flips[i, row] ^= 1
    last = errors.counts[i] = errors.counts[i] - 1
    errors.outcomes[i, slot], errors.born[i, slot] = errors.outcomes[i, last], errors.born[i, last]


@step
def _row_odds(table: OutcomeTable, row: int) -> float:
    return float(table.running[table.member_bounds[row + 1] - 1])


@step
def _below(limit: int, rng: np.random.Generator) -> int:
    return int(rng.random() * limit)
