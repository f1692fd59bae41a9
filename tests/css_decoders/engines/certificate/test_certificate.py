"""The proof against the full sum: its bound always holds, and it succeeds where it should."""

import numpy as np
import pytest
import stim
from support.enumeration import all_syndromes, joint_table, problem_of, sample_shots
from support.graphs import bit_flip_part

import lattices
from css_decoders.engines.base import ClassWeights
from css_decoders.engines.certificate import Certificate, certificate
from css_decoders.engines.certificate.tables import tables_of, two_sided_graph
from css_decoders.engines.free_fermion import FreeFermionEngine
from css_decoders.engines.options import EngineOptions
from css_decoders.engines.stages import Need, PartShots, Settlement, run_stages
from css_decoders.problems.parts import decompose
from css_decoders.problems.stim_models import problem_from_model
from numba_kernels.certificate.prove import UNPROVEN

RNG = np.random.default_rng(0)
# A full sum so slow that every proof is worth a try.
SLOW = 1.0


def random_graph(seed):
    """A graph that is seldom planar, whose observable is hidden by adding checks to it."""
    rng = np.random.default_rng(seed)
    checks = rng.integers(1, 12)
    edges = [(v, rng.integers(v + 1, checks + 2)) for v in range(checks)]
    edges += [rng.choice(checks + 2, 2, replace=False) for _ in range(rng.integers(1, 20))]
    edges = sorted({tuple(sorted(edge)) for edge in edges})
    incidence = np.transpose([np.bincount(edge, minlength=checks + 2) for edge in edges])
    observable = (incidence[-1] + rng.integers(2, size=checks) @ incidence[:checks]) % 2
    rates = np.exp(rng.uniform(np.log([1e-9, 1e-3, 0.05][seed % 3]), np.log(0.3), len(edges)))
    return problem_of(incidence[:checks], [observable], rates)


def repetition_circuit(distance, p):
    circuit = stim.Circuit.generated(
        "repetition_code:memory",
        distance=distance,
        rounds=distance,
        after_clifford_depolarization=p,
        before_measure_flip_probability=p,
    )
    return decompose(problem_from_model(circuit.detector_error_model())).parts[0].problem


@pytest.mark.parametrize("goal", [certificate.GOAL, 1e-3, 1e6])
def test_the_bound_holds_for_every_syndrome_of_random_graphs(goal, monkeypatch):
    monkeypatch.setattr(certificate, "GOAL", goal)
    proven = 0
    for seed in range(90):
        problem = random_graph(seed)
        classes, bounds = Certificate(problem).prove(all_syndromes(problem), SLOW)
        shots = np.flatnonzero(classes != UNPROVEN)
        joint, ours = joint_table(problem), classes[shots]
        assert (joint[shots, 1 - ours] <= bounds[shots] * joint[shots, ours]).all()
        assert (bounds[shots] < goal).all()
        proven += len(shots)
    assert proven > 1000


@pytest.mark.parametrize(
    ("problem", "share"),
    [
        (bit_flip_part(lattices.planar(15), 0.001), 1),
        (bit_flip_part(lattices.planar(15), 0.03), 0.97),
        (bit_flip_part(lattices.rotated(15), 0.06), 0.5),
        (bit_flip_part(lattices.rotated(6), 0.05), 0.5),
        (bit_flip_part(lattices.repetition(70), 0.2), 0.9),
        (repetition_circuit(11, 0.01), 0.97),
    ],
    ids=["planar-0.001", "planar-0.03", "rotated", "even", "repetition", "circuit"],
)
def test_most_shots_are_proven_and_agree_with_the_full_sum(problem, share):
    syndromes, _ = sample_shots(problem, 1000, seed=1)
    classes, bounds = Certificate(problem).prove(syndromes, SLOW)
    shots = np.flatnonzero(classes != UNPROVEN)
    assert len(shots) >= share * len(syndromes)
    weights = FreeFermionEngine(problem, EngineOptions()).weigh(syndromes, RNG).log_weights
    ours = classes[shots]
    assert (weights[shots, 1 - ours] - weights[shots, ours] <= np.log(bounds[shots])).all()


def test_walk_sums_match_a_sum_step_by_step():
    graph = two_sided_graph(bit_flip_part(lattices.rotated(5), np.linspace(0.01, 0.1, 25)))
    tables, checks = tables_of(graph), len(graph.flips)
    inner = graph.ends[:, 1] < checks
    tail, head = graph.ends[inner].ravel(), graph.ends[inner, ::-1].ravel()
    odds, darts = graph.odds[inner].repeat(2), np.arange(len(tail))
    onward = (head[:, None] == tail) * (darts[:, None] ^ 1 != darts) * odds
    walking, total = (np.arange(checks)[:, None] == tail) * odds, 0
    for _ in range(60):
        total, walking = total + walking @ (head[:, None] == np.arange(checks)), walking @ onward
    apart = ~np.eye(checks, dtype=bool)
    ours = tables.walks[np.ix_(tables.vertex_of, tables.vertex_of)]
    np.testing.assert_allclose(ours[apart] / total[apart], 1 + 1e-6, rtol=1e-7)


@pytest.mark.parametrize(
    "problem",
    [
        bit_flip_part(lattices.toric(4), 0.01),
        bit_flip_part(lattices.steane(), 0.01),
        bit_flip_part(lattices.planar(9), 0.4),
        bit_flip_part(lattices.planar(3), 0.5),
        problem_of([[1, 1, 0], [0, 1, 1], [1, 0, 1]], [[1, 0, 0]], [0.01] * 3),
        problem_of([[1, 0, 0], [1, 0, 0], [0, 1, 1]], [[1, 1, 0]], [0.01] * 3),
    ],
    ids=["torus", "hypergraph", "divergent", "erased", "ring", "closed component"],
)
def test_nothing_is_proven_where_the_proof_does_not_apply(problem):
    classes, _ = Certificate(problem).prove(np.zeros((3, problem.num_checks), np.uint8), SLOW)
    assert (classes == UNPROVEN).all()


class Listing:
    """An approximate engine that lists class 1 first, and counts its shots."""

    cost, shots = 1e-4, 0

    def __init__(self, problem):
        self.exact = FreeFermionEngine(problem, EngineOptions())

    def settle(self, shots, need, rng):
        syndromes = shots.syndromes
        self.shots += len(syndromes)
        weights = self.exact.weigh(syndromes, rng).log_weights[:, ::-1]
        classes = np.tile(np.uint8([[1], [0]]), (len(syndromes), 1, 1))
        doubts = np.ones(len(weights)), np.zeros(len(weights), bool)
        return Settlement(ClassWeights(weights, classes, *doubts), np.empty(0, int))


def choose(problem, engine, syndromes):
    stages = [Certificate(problem, engine.cost), engine]
    return run_stages(stages, PartShots(syndromes), Need.CHOICE, RNG)


def test_the_engine_sees_only_the_shots_with_no_proof():
    problem = bit_flip_part(lattices.rotated(9), 0.06)
    syndromes, _ = sample_shots(problem, 500, seed=2)
    engine = Listing(problem)
    answer = choose(problem, engine, syndromes)
    expected = engine.exact.weigh(syndromes, RNG).log_weights
    chosen = answer.classes[np.arange(500), answer.log_weights.argmax(axis=1), 0]
    np.testing.assert_array_equal(chosen, expected.argmax(axis=1))
    assert 0 < engine.shots < 250
    assert engine.shots == answer.error.sum() == (~answer.converged).sum()


def test_proofs_stop_while_they_fail_and_resume_when_they_can():
    problem = bit_flip_part(lattices.planar(15), 0.05)
    hard, _ = sample_shots(bit_flip_part(lattices.planar(15), 0.15), 1000, seed=3)
    easy, _ = sample_shots(bit_flip_part(lattices.planar(15), 0.01), 1000, seed=3)
    classes, bounds = Certificate(problem).prove(np.vstack([hard, easy]), 2e-5)
    assert np.isfinite(bounds[:1000]).mean() < 0.1
    assert (classes[1200:] != UNPROVEN).mean() > 0.95


def test_nothing_is_planned_for_hopeless_shots(monkeypatch):
    monkeypatch.delattr(certificate, "two_sided_graph")
    problem = bit_flip_part(lattices.planar(9), 0.11)
    engine = Listing(problem)
    choose(problem, engine, sample_shots(problem, 100, seed=4)[0])
    assert engine.shots == 100
