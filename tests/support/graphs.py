"""Decoding problems whose faults are the edges of a graph."""

import networkx as nx
import numpy as np
from support.enumeration import problem_of

import css_decoders as cd
from css_decoders.problems.parts import decompose
from css_decoders.problems.problem import DecodingProblem


def random_planar_problem(seed):
    """Loops, repeated edges, leaves, several components and observables around holes all occur."""
    rng = np.random.default_rng(seed)
    checks, observables = rng.integers(1, 11), rng.integers(1, 4)
    graph, columns = nx.Graph(), []
    for _ in range(rng.integers(1, 26)):
        ends = rng.integers(checks + seed % 2, size=2)
        if nx.is_planar(nx.Graph([*graph.edges, ends])):
            graph.add_edge(*ends)
            columns.append(np.bincount(ends, minlength=checks + 1)[:checks] % 2)
    flips = rng.random((observables, len(columns))) < 0.25
    return problem_of(np.transpose(columns), flips, rng.uniform(0.01, 0.9, len(columns)))


def random_strip_problem(seed):
    """A triangular lattice with edges missing, and one observable along one of two boundaries."""
    rng = np.random.default_rng(seed)
    edges = [((x, y), (x + 1, y)) for x in range(-1, 4) for y in range(3)]
    edges += [((x, y), (x + dx, y + 1)) for x in range(4) for y in range(2) for dx in (0, 1)]
    edges = [edge for edge in edges if rng.random() < 0.8]
    checks = [[(x, y) in edge for edge in edges] for x in range(4) for y in range(3)]
    observable = [first[0] == 1 and second[0] == 2 for first, second in edges]
    return problem_of(checks, [observable], rng.uniform(0.001, 0.5, len(edges)))


def bit_flip_part(code, p):
    return decompose(DecodingProblem.from_code(code, cd.BitFlip(p))).parts[0].problem


def graph_problem(edges, observables, rates):
    """An end of None is the boundary; an observable is a test of an edge's two ends."""
    checks = sorted({end for edge in edges for end in edge} - {None})
    return problem_of(
        [[check in edge for edge in edges] for check in checks],
        [[flips(*edge) for edge in edges] for flips in observables],
        rates(len(edges)),
    )


def cylinder(around, rows, observables, rates):
    places = [(x, t) for x in range(around) for t in range(rows)]
    edges = [((x, t), ((x + 1) % around, t)) for x, t in places]
    edges += [((x, t), ((x + dx) % around, t + 1)) for x, t in places[::-1] for dx in (0, 1)]
    edges = [edge for edge in edges if edge[1][1] < rows]
    edges += [((x, t), None) for x, t in places if t in (0, rows - 1)]
    return graph_problem(edges, observables, rates)


def along(first, second):
    return second is None and first[1] == 0


def round_the_ring(first, second):
    return second is not None and second[0] < first[0]


def random_rates(count):
    return np.random.default_rng(count).uniform(0.01, 0.3, count)
