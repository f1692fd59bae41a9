"""What a sweep is told: the order of the faults, and how promising a state is on the way.

A *state* is the set of open checks that are still unexplained, with the observables flipped so
far. Each of these has a *slot*, which is one bit of the state's words. A *section* is a run of
sites, after which at least one check has met all its faults, and closes.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Indices = NDArray[np.uint32]
Words = NDArray[np.uint64]
Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]


class CheckLists(NamedTuple):
    """Lists of checks with their slots. List i is the terms from `starts[i]` to `starts[i + 1]`."""

    starts: Indices
    checks: Indices
    slots: Indices


class Route(NamedTuple):
    """The outcomes of all sites, other than "nothing happens", in the order of one sweep.

    Attributes:
        starts: (sections + 1,) the first outcome of each section.
        opened, touched: the checks that each section flips for the first time, and at all.
        touched_masks, closed_masks: (sections, words) the slots that it touches, and closes.
        flipped: the checks that each outcome flips.
        masks: (outcomes, words) the slots that it flips.
        keys: (outcomes,) a random linear hash of its effect.
        turns: (outcomes,) whether it flips the first observable, which has no slot.
        ends_site: (outcomes,) whether it is the last of its site.
        columns: (outcomes,) its place in a row of odds.
    """

    starts: Indices
    opened: CheckLists
    touched: CheckLists
    touched_masks: Words
    closed_masks: Words
    flipped: CheckLists
    masks: Words
    keys: Words
    turns: Flags
    ends_site: Flags
    columns: Indices


class Guide(NamedTuple):
    """The factors by which scores change along a route. Each array has a first axis of shots.

    Attributes:
        odds: (columns,) each outcome's probability over that of nothing happening at its site.
        gains: (outcomes,) a child's score over its parent's, if that had all the outcome's checks
            explained.
        boosts: (terms of `flipped`,) a further factor if it had that check unexplained.
        fades: (terms of `touched`,) for a check that is unexplained as the section begins.
        top_gains: (sections,) the largest gain in each.
    """

    odds: Floats
    gains: Floats
    boosts: Floats
    fades: Floats
    top_gains: Floats
