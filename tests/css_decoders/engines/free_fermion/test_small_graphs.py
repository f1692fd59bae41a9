"""The engine against a sum over every error, on graphs of every shape that it accepts."""

from dataclasses import replace

import numpy as np
import pytest
from support.enumeration import all_syndromes, joint_table, problem_of, sample_shots
from support.graphs import bit_flip_part, random_planar_problem, random_strip_problem

import css_decoders as cd
import lattices
from css_decoders.decoding.whole import WholeInference
from css_decoders.engines.free_fermion.embedding import faces_of
from css_decoders.engines.free_fermion.engine import FreeFermionEngine
from css_decoders.engines.free_fermion.graph import closed_graph
from css_decoders.engines.free_fermion.plan import ROUTES, Routes, plan_for
from css_decoders.engines.options import EngineOptions
from css_decoders.engines.trellis import TrellisEngine
from css_decoders.problems.problem import DecodingProblem

RNG = np.random.default_rng(0)


def assert_matches_enumeration(problem):
    inference = WholeInference(problem, engine="free-fermion", evidence=True)
    posterior = inference.posterior(all_syndromes(problem), RNG)
    joint = np.exp(posterior.log_table() + posterior.log_evidence[:, None])
    expected = joint_table(problem)
    np.testing.assert_array_equal(joint == 0, expected == 0)
    assert (np.abs(joint - expected) <= 1e-11 * expected.sum(axis=1, keepdims=True)).all()


@pytest.mark.parametrize("make", [random_planar_problem, random_strip_problem])
def test_random_planar_graphs(make):
    for seed in range(60):
        assert_matches_enumeration(make(seed))


@pytest.mark.parametrize(
    "code",
    [
        lattices.shor(),
        lattices.leung(),
        lattices.repetition(5),
        lattices.planar(2, 3),
        lattices.rotated(3, 4),
        lattices.toric(2),
    ],
    ids=lambda code: code.name,
)
def test_both_sectors_of_small_codes(code):
    noise = cd.IndependentXZ(*np.random.default_rng(1).uniform(0.01, 0.7, (2, code.n)))
    assert_matches_enumeration(DecodingProblem.from_code(code, noise))


@pytest.mark.parametrize("faces", ["given", "one missing", "guessed"])
@pytest.mark.parametrize(
    ("family", "size"),
    [("toric", "3x5"), ("toric", 8), ("toric-triangular", 5), ("toric-honeycomb", 4)],
)
def test_torus_matches_trellis(family, size, faces):
    code = lattices.build(family, size)
    problem = bit_flip_part(code, np.random.default_rng(2).uniform(0.03, 0.2, code.n))
    known = {"given": problem.stabilisers, "one missing": problem.stabilisers[1:], "guessed": None}
    syndromes, _ = sample_shots(problem, 11, seed=3)
    ours, expected = (
        engine(replace(problem, stabilisers=known[faces]), EngineOptions())
        .weigh(syndromes, RNG)
        .log_weights
        for engine in (FreeFermionEngine, TrellisEngine)
    )
    top = expected.max(axis=1, keepdims=True)
    np.testing.assert_allclose(np.exp(ours - top), np.exp(expected - top), rtol=0, atol=1e-10)


@pytest.mark.parametrize("seed", range(40))
def test_every_route_over_any_drawing(seed):
    """A random order of the darts draws a graph on a surface with up to four handles."""
    rng = np.random.default_rng(seed)
    vertices = rng.integers(2, 9)
    edges = [(v, rng.integers(v)) for v in range(1, vertices)]
    edges += [rng.choice(vertices, 2, replace=False) for _ in range(rng.integers(3, 9))]
    checks = np.transpose([np.bincount(edge, minlength=vertices) for edge in edges])
    flips = rng.random((2, len(edges))) < 0.3
    problem = problem_of(checks, flips, rng.uniform(0.05, 0.5, len(edges)))
    graph = closed_graph(problem)
    rotation = [rng.permutation(np.flatnonzero(np.equal(graph.ends, v))) for v in range(vertices)]
    rotation = [darts.tolist() for darts in rotation]
    is_sphere = vertices - len(edges) + len(list(faces_of(rotation))) == 2
    plan = Routes(graph, rotation, planar=is_sphere)
    syndromes, _ = sample_shots(problem, 8, seed=seed)
    expected = joint_table(problem)[syndromes @ (1 << np.arange(vertices))]
    p = problem.probabilities
    for contraction in map(plan.route, range(ROUTES)):
        opened = contraction.sweep.graph
        defects, odds = opened.defects(syndromes), opened.odds((p / (1 - p))[None])
        sectors = contraction.sector_weights(defects, odds, tilt=0, nudge=0)
        joint = np.exp(contraction.by_class(sectors, defects, 4)) * (1 - p).prod()
        assert (np.abs(joint - expected) <= 1e-11 * expected.sum(axis=1, keepdims=True)).all()


def test_a_square_torus_is_cut_into_a_hexagon():
    plan = plan_for(bit_flip_part(lattices.toric(8), 0.1))
    assert {len(plan.route(route).sweep.chords) for route in range(ROUTES)} == {12}


@pytest.mark.parametrize("p", [0.1, 0.5])
def test_torus_with_one_observable(p):
    problem = bit_flip_part(lattices.toric(3, 4), p)
    assert_matches_enumeration(replace(problem, observables=problem.observables[[0]]))


@pytest.mark.parametrize(
    ("code", "noise", "cause"),
    [
        (lattices.rotated(3), cd.Depolarizing(0.1), "correlated"),
        (lattices.steane(), cd.BitFlip(0.1), "flips 3 checks"),
        (lattices.build("toric-3d", 3), cd.IndependentXZ(0.1), "not planar|flips 4 checks"),
    ],
)
def test_refuses_with_the_reason(code, noise, cause):
    with pytest.raises(cd.UnsupportedError, match=cause):
        cd.Decoder(code, noise, engine="free-fermion")
