"""By how much a matching must lead before ML is unlikely to choose another class.

Errors hide a logical error γ from a decoder at a rate of about Π √o over the edges of γ, where o
are the odds that the decoder can give each edge. Matching knows only an edge's marginal odds, and
so fails at about exp(−D/2), where D is the weight of the lightest γ. Mistakes that it makes with a
lead of m are rarer by exp(−m/2).

ML also sees the other sector, whose edges tell which outcome an edge came from. At best that raises
D to an informed weight D′. So a margin must grow by D′ − D, or matching's mistakes would swamp
those of ML. That is a tenth of D under depolarizing noise, and several times D under Y errors.

An edge may also owe its odds to an outcome whose other half is absent from the shot. It then weighs
more than matching takes it to, and a margin must cover the difference.
"""

from typing import NamedTuple

import numpy as np

from css_decoders.arrays import FloatArray
from css_decoders.engines.matching.graph import ModelGraph
from css_decoders.problems.outcomes import rarity_of

# The margins of the first matching and the second: so many edges, and a share of D.
_FIRST_EDGES, _FIRST_SHARE = 1.25, 0.1
_SECOND_EDGES, _SECOND_SHARE = 0.8, 0.06
# These were measured on models in which D′ − D is this share of D.
_MEASURED_SHARE = 0.1
# No edge of those models weighed more than this much extra without its partners.
_MEASURED_PENALTY = 1.5
# Light edges make many errors of nearly one weight, so no edge counts for fewer nats than this.
_LIGHTEST_EDGE = 4.0


class Margins(NamedTuple):
    """Each array is in nats, with a row for each set of rates and a column for each observable.

    Attributes:
        distance: a lower bound on D.
        first, second: the lead at which each matching is accepted, if the sectors were no more
            correlated than under depolarizing noise.
        bias: what their further correlation adds to both, and takes off any estimate of a gap.
    """

    distance: FloatArray
    first: FloatArray
    second: FloatArray
    bias: FloatArray


def margins_of(graph: ModelGraph, odds: FloatArray, edges: FloatArray) -> Margins:
    """Return the margins, given (rows, outcomes) odds and their (rows, edges) sums."""
    with np.errstate(divide="ignore"):
        weights, informed = -np.log(edges), -2 * np.log(_informed_roots(graph, odds, edges))
    weights = np.maximum(weights, 0)
    distance = graph.lightest_logicals(weights)
    with np.errstate(invalid="ignore", divide="ignore"):
        # Squares give the weight of the heavy edges of γ, whatever light ones lie between them.
        edge = np.fmax(graph.lightest_logicals(weights**2) / distance, _LIGHTEST_EDGE)
        bias = graph.lightest_logicals(informed) - (1 + _MEASURED_SHARE) * distance
    bias = np.fmax(bias, lone_penalty(graph, odds)[:, None])
    first = _FIRST_EDGES * edge + _FIRST_SHARE * distance
    second = _SECOND_EDGES * edge + _SECOND_SHARE * distance
    # An observable that no logical error flips needs no margin.
    margins = (np.where(distance < np.inf, each, 0) for each in (first, second, bias))
    return Margins(distance, *margins)


def lone_penalty(graph: ModelGraph, odds: FloatArray) -> FloatArray:
    """Return the most weight that an edge gains by occurring alone, beyond what is usual."""
    edges, alone = ((members @ odds.T).T for members in (graph.members, graph.lone_members))
    # Two others can stand in for an edge that never occurs alone.
    stand_in = np.exp(-2 * np.maximum(rarity_of(edges), _LIGHTEST_EDGE))[:, None]
    ratios = (edges / np.maximum(alone, stand_in)).max(axis=1, initial=1)
    return np.asarray(np.maximum(np.log(ratios) - _MEASURED_PENALTY, 0))


def _informed_roots(graph: ModelGraph, odds: FloatArray, edges: FloatArray) -> FloatArray:
    """Return the mean of √o for each edge, where o are its odds given which partners occurred.

    A partner with odds b of its own, and odds y of occurring with the edge, adds y/b to the odds
    that the edge has alone. Partners are taken one at a time.
    """
    # With the shots last, each lookup copies a whole row.
    odds, edges = np.ascontiguousarray(odds.T), np.ascontiguousarray(edges.T)
    alone, (partners, joint) = np.sqrt(graph.lone_members @ odds), graph.arrays.partners.T
    together = odds[joint]
    own = np.maximum(edges[partners] - together, 0)
    lone = own * alone[graph.partner_owners]
    gains = (np.sqrt(lone**2 + own * together) - lone) / (1 + own)
    return np.asarray(alone + graph.sums_over_partners(gains)).T
