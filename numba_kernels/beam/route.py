"""What a sweep is told: the order of the faults, and how promising a state is on the way.

A *state* is the set of open checks that are still unexplained, with the observables flipped so
far. Each of these has a *slot*, which is one bit of the state's words. A *section* is a run of
sites, after which at least one check has met all its faults, and closes.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

Words = NDArray[np.uint64]
Floats = NDArray[np.float64]
Records = NDArray[Any]

# A check, as a member of a list, with the place of its slot and whether this section closes it.
TERM = np.dtype(
    [("check", np.uint32), ("word", np.uint16), ("bit", np.uint8), ("closes", np.bool_)],
    align=True,
)
# Something that can happen at a site, other than nothing.
OUTCOME = np.dtype(
    [
        ("key", np.uint64),  # a random linear hash of its effect
        ("start", np.uint32),  # the terms from start to stop are the checks that it flips
        ("stop", np.uint32),
        ("column", np.uint32),  # its place in a row of odds
        ("turn", np.uint8),  # whether it flips the first observable, which has no slot
        ("ends_site", np.bool_),
    ],
    align=True,
)
SECTION = np.dtype(
    [
        ("first", np.uint32),  # its outcomes
        ("end", np.uint32),
        ("start", np.uint32),  # the terms of the checks that they touch
        ("opened", np.uint32),  # those before this one are touched for the first time
        ("stop", np.uint32),
    ],
    align=True,
)


class Route(NamedTuple):
    """A problem in the order of one sweep.

    Attributes:
        flips: (outcomes, words) the slots that each outcome flips.
        touched, closed: (sections, words) the slots that each section touches, and closes.
    """

    sections: Records
    outcomes: Records
    terms: Records
    flips: Words
    touched: Words
    closed: Words


class Guide(NamedTuple):
    """The factors by which scores change along a route. Each array has a first axis of shots.

    Attributes:
        odds: (columns,) each outcome's probability over that of nothing happening at its site.
        gains: (outcomes + sections,) a child's score over its parent's, if that has none of the
            outcome's checks unexplained. The largest gain of each section follows.
        factors: (terms,) for a state that has the check unexplained, the further factor on that
            gain, or the factor on its own score as the section begins.
    """

    odds: Floats
    gains: Floats
    factors: Floats
