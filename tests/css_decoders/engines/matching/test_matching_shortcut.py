"""The first stage: its graph, its matching, its bound on the gap, and what it settles."""

import numpy as np
import pymatching
import pytest
import scipy.linalg
import stim
from scipy.special import expit
from support.enumeration import problem_of, sample_shots

import css_decoders as cd
import lattices
from benchmarks.memories import COLOUR, REPETITION, SURFACE, memory, sample
from css_decoders.arrays import class_bits
from css_decoders.engines.beam import BeamEngine
from css_decoders.engines.matching import MatchingShortcut
from css_decoders.engines.options import EngineOptions
from css_decoders.engines.stages import Need, PartShots
from css_decoders.problems.outcomes import Outcomes
from css_decoders.problems.parts import decompose
from css_decoders.problems.phenomenological import with_rounds
from css_decoders.problems.problem import DecodingProblem
from css_decoders.problems.shot_noise import ShotRates
from css_decoders.problems.stim_models import problem_from_model

pytestmark = pytest.mark.filterwarnings("ignore::css_decoders.ApproximationWarning")
RNG = np.random.default_rng(0)


def part_of(problem):
    return decompose(problem).parts[0].problem


def circuit_part(task, distance, rounds, p):
    return part_of(problem_from_model(memory(task, distance, rounds, p).detector_error_model()))


def phenomenological(code, noise, rounds=4):
    return part_of(with_rounds(DecodingProblem.from_code(code, noise), rounds, 0.01))


def margins(problem):
    return MatchingShortcut(Outcomes(problem))._planned[2]


def matched_errors(problem, shots):
    return MatchingShortcut(Outcomes(problem)).propose(shots, Need.CHOICE, np.inf).errors


def random_graph(seed):
    """Twelve distinct edges among six checks and the boundary, at rates that span decades."""
    rng = np.random.default_rng(seed)
    ends = rng.permutation(np.transpose(np.triu_indices(7, 1)))[:12]
    checks = (ends[:, :, None] == np.arange(6)).any(axis=1).T
    return problem_of(checks, rng.random((2, 12)) < 0.3, 10 ** rng.uniform(-5, -0.5, 12))


@pytest.mark.parametrize(
    ("problem", "distance"),
    [
        (circuit_part(SURFACE, 5, 3, 0.001), 5),
        (circuit_part("surface_code:unrotated_memory_x", 3, 3, 0.001), 3),
        (circuit_part(REPETITION, 7, 3, 0.001), 7),
        (phenomenological(lattices.toric(6), cd.BitFlip(0.01)), 6),
        (phenomenological(lattices.xzzx(5), cd.Depolarizing(0.015)), 5),
    ],
)
def test_the_graph_and_its_distance_come_from_the_matrices_in_any_order(problem, distance):
    order = np.random.default_rng(0).permutation(problem.num_checks)
    shuffled = problem_of(
        problem.checks.toarray()[order],
        problem.observables.toarray(),
        problem.probabilities,
        problem.pair_probabilities,
    )
    graph = MatchingShortcut(Outcomes(shuffled)).graph
    assert graph.lightest_logicals(np.ones((1, len(graph.arrays.ends)))).min() == distance


def test_each_observable_has_the_margin_of_its_own_logical_error():
    weights = np.repeat([5.0, 9.0], [3, 7])
    checks = scipy.linalg.block_diag(*(np.eye(n - 1, n) + np.eye(n - 1, n, 1) for n in (3, 7)))
    found = margins(problem_of(checks, np.eye(10)[[0, 3]], expit(-weights)))
    np.testing.assert_allclose(found.distance, [[15, 63]], atol=0.02)
    np.testing.assert_allclose(found.first, [[1.25 * 5 + 1.5, 1.25 * 9 + 6.3]], atol=0.02)
    assert not found.bias.any()


def test_margins_grow_with_the_share_of_y_errors():
    def bias(ratio):
        noise = cd.PauliNoise(*0.03 * np.array([1, ratio, 1]) / (2 + ratio))
        return margins(phenomenological(lattices.rotated(5), noise)).bias.min()

    assert 0 <= bias(1) < 2 < bias(10) < bias(200)


@pytest.mark.parametrize(
    "problem",
    [
        circuit_part(COLOUR, 5, 2, 0.001),
        part_of(DecodingProblem.from_code(lattices.bb72(), cd.BitFlip(0.01))),
        problem_of([[1, 1, 0], [1, 1, 1]], [[1, 0, 0]], [0.1] * 3),
    ],
    ids=["colour", "bicycle", "parallel edges of two classes"],
)
def test_a_model_with_no_graph_goes_on(problem):
    shots = PartShots(np.zeros((1, problem.num_checks), np.uint8))
    assert MatchingShortcut(Outcomes(problem)).propose(shots, Need.CHOICE, 0) is None


@pytest.mark.parametrize("seed", range(40))
def test_no_error_of_another_class_is_lighter_than_the_bound_allows(seed):
    problem, errors = random_graph(seed), class_bits(np.arange(2**12), 12)
    weights = errors @ np.log(1 / problem.probabilities - 1)
    flipped, classes = (errors @ rows.T % 2 for rows in (problem.checks, problem.observables))
    syndromes = np.unique(flipped, axis=0)
    shortcut = MatchingShortcut(Outcomes(problem), caution=0)
    found = shortcut.propose(PartShots(syndromes), Need.POSTERIOR, 0)
    for syndrome, chosen, gap in zip(syndromes, found.classes, found.gaps, strict=True):
        fits = (flipped == syndrome).all(axis=1)
        same = (classes == chosen).all(axis=1)
        lead = weights[fits & ~same].min(initial=np.inf) - weights[fits & same].min()
        assert gap <= 0 or gap <= 0.75 * lead + 0.05


def test_matchings_are_nearly_all_as_light_as_pymatchings():
    problem = phenomenological(lattices.rotated(7), cd.BitFlip(0.03), rounds=7)
    rates = np.random.default_rng(0).uniform(0.005, 0.04, problem.num_faults)
    problem = problem_of(problem.checks.toarray(), problem.observables.toarray(), rates)
    syndromes, _ = sample_shots(problem, 500, 0)
    errors = matched_errors(problem, PartShots(syndromes))
    np.testing.assert_array_equal((errors @ problem.checks.T).toarray() % 2, syndromes)
    weights = np.log(1 / rates - 1)
    peer = pymatching.Matching(problem.checks, weights=weights)
    excess = errors @ weights - peer.decode_batch(syndromes, return_weights=True)[1]
    assert excess.min() > -0.05
    assert (excess < 0.05).mean() > 0.95


def test_it_settles_most_shots_and_gives_the_rest_a_true_witness():
    problem = circuit_part(SURFACE, 3, 3, 0.004)
    syndromes, _ = sample_shots(problem, 3000, 0)
    outcomes = Outcomes(problem)
    stage = BeamEngine(problem, EngineOptions()).shortcuts()[-1]
    found = stage.settle(PartShots(syndromes), Need.CHOICE, RNG)
    exact = cd.Decoder.from_check_matrix(problem.checks, problem.observables, problem.probabilities)
    agree = found.weights.log_weights.argmax(axis=1) == exact.decode_batch(syndromes)[:, 0]
    assert 0 < len(found.left) < 600
    assert (~np.delete(agree, found.left)).sum() <= 1
    whole_class = exact.log_likelihood(syndromes[found.left], found.witness.classes)
    assert np.isfinite(found.witness.log_odds).all()
    assert (found.witness.log_odds + outcomes.log_nothing <= whole_class + 1e-9).all()


def test_a_shots_own_rates_steer_its_matching():
    problem = part_of(DecodingProblem.from_code(lattices.repetition(9), cd.BitFlip(0.01)))
    rates = np.full((2, 9), 1e-3)
    rates[1, 1:] = 0.5
    shots = PartShots(np.eye(8, dtype=np.uint8)[[0, 0]], ShotRates(rates, np.empty((2, 0, 4))))
    errors = matched_errors(problem, shots)
    np.testing.assert_array_equal(errors.toarray(), [[1] + [0] * 8, [0] + [1] * 8])


@pytest.mark.parametrize("rule", ["ml", "petz"])
def test_any_number_of_threads_gives_the_same_output(monkeypatch, rule):
    monkeypatch.setattr("css_decoders.decoding.whole._CHUNK_BYTES", 2**14)
    circuit = memory(SURFACE, 5, 2, 0.01)
    syndromes, outputs = sample(circuit, 400)[0], []
    for workers in 1, 3:
        decoder = cd.Decoder.from_stim_circuit(circuit, rule=rule, engine="beam", seed=0)
        found = decoder.decode_with_confidence(syndromes, workers=workers)
        chosen = decoder.decode_batch(syndromes, workers=workers)
        outputs.append(np.column_stack([chosen, found.predictions, found.gap]))
    np.testing.assert_array_equal(*outputs)
    with pytest.raises(ValueError, match="workers is 0"):
        decoder.decode_batch(syndromes, workers=0)


def test_no_gap_exceeds_the_odds_against_a_logical_error_that_flips_no_check():
    model = memory(SURFACE, 5, 2, 1e-4).detector_error_model()
    model.append("error", 0.01, [stim.target_logical_observable_id(0)])
    decoder = cd.Decoder.from_detector_error_model(model, engine="beam")
    gap = decoder.decode_with_confidence(np.zeros((1, model.num_detectors))).gap
    assert gap == pytest.approx(np.log(99), abs=0.01)
