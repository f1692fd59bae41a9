from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest
import stim
from scipy.special import softmax
from support.enumeration import all_syndromes, joint_table, problem_of, sample_shots

import css_decoders as cd
import lattices
from css_decoders.engines.mps import MpsEngine, sweep
from css_decoders.engines.options import EngineOptions
from css_decoders.engines.trellis import TrellisEngine
from css_decoders.errors import UnsupportedError
from css_decoders.problems.parts import decompose
from css_decoders.problems.problem import DecodingProblem
from css_decoders.problems.stim_models import problem_from_model

RNG = np.random.default_rng(0)


def part_of(code, noise):
    return decompose(DecodingProblem.from_code(code, noise)).parts[0].problem


def circuit_part(name, size):
    circuit = stim.Circuit.generated(
        name, distance=size, rounds=size, after_clifford_depolarization=0.05
    )
    return decompose(problem_from_model(circuit.detector_error_model())).parts[0].problem


def planned(problem, bond_dimension=None):
    return MpsEngine(problem, EngineOptions(bond_dimension=bond_dimension))


def posterior(weights):
    return softmax(weights.log_weights, axis=1)


def exact_posterior(problem, syndromes):
    return posterior(TrellisEngine(problem, EngineOptions()).weigh(syndromes, RNG, tails=True))


def distances(problem, syndromes, bond_dimension=None):
    """Return each shot's total variation from the exact posterior, and the engine's answer."""
    weights = planned(problem, bond_dimension).weigh(syndromes, RNG)
    return np.abs(posterior(weights) - exact_posterior(problem, syndromes)).sum(axis=1) / 2, weights


def shuffled(code):
    rng = np.random.default_rng(1)
    qubits = rng.permutation(code.n)
    hx, hz = (rng.permutation(checks)[:, qubits] for checks in (code.hx, code.hz))
    return lattices.CSSCode(hx, hz)


def assert_matches_enumeration(whole):
    for part in decompose(whole).parts:
        joint = joint_table(part.problem)
        chosen = np.random.default_rng(0).permutation(len(joint))[:61]
        joint, syndromes = joint[chosen], all_syndromes(part.problem)[chosen]
        weights = planned(part.problem, 64).weigh(syndromes, RNG)
        possible = joint.any(axis=1)
        np.testing.assert_array_equal(np.isfinite(weights.log_weights).any(axis=1), possible)
        np.testing.assert_allclose(
            softmax(weights.log_weights[possible], axis=1),
            joint[possible] / joint[possible].sum(axis=1, keepdims=True),
            atol=1e-10,
        )
        assert weights.converged.all()


@pytest.mark.parametrize("zeros", [0, 0.3, 0.6])
@pytest.mark.parametrize(
    "code",
    [
        lattices.repetition(4),
        lattices.leung(),
        lattices.steane(),
        lattices.shor(),
        lattices.planar(3),
        lattices.rotated(3, 5),
        lattices.toric(2),
    ],
    ids=lambda code: code.name,
)
def test_small_codes_match_enumeration(code, zeros):
    for seed in range(2):
        rng = np.random.default_rng(seed)
        rates = rng.random((3, code.n)) / 3 * (rng.random((3, code.n)) >= zeros)
        assert_matches_enumeration(DecodingProblem.from_code(code, cd.PauliNoise(*rates)))


@pytest.mark.parametrize("seed", range(16))
def test_random_matrices_match_enumeration(seed):
    rng = np.random.default_rng(seed)
    singles, pairs = rng.integers(1, 7), rng.integers(4)
    checks, observables = (rng.random((rows, singles + 2 * pairs)) < 0.3 for rows in (6, 3))
    tables = rng.dirichlet(np.ones(4), pairs)
    tables[:1, seed % 4] = 0
    tables /= tables.sum(axis=1, keepdims=True)
    assert_matches_enumeration(problem_of(checks, observables, rng.random(singles), tables))


def test_default_accuracy_at_threshold():
    problem = part_of(lattices.rotated(11), cd.Depolarizing(0.18))
    distance, weights = distances(problem, sample_shots(problem, 200, seed=1)[0])
    assert distance.mean() < 0.005
    assert weights.converged.all()


@pytest.mark.parametrize(
    "problem",
    [
        part_of(lattices.planar(7), cd.Depolarizing(0.18)),
        part_of(lattices.rotated(7, 15), cd.PauliNoise(0.01, 0.25, 0.01)),
        part_of(lattices.rotated(9), cd.PauliNoise(0.09, 0, 0.09)),
        part_of(lattices.rotated(9), cd.Depolarizing(np.arange(81) % 11 * 0.03)),
        part_of(lattices.color(13), cd.BitFlip(0.1)),
        part_of(lattices.color(7), cd.Depolarizing(0.15)),
        part_of(lattices.build("color-488", 13), cd.BitFlip(0.1)),
        part_of(lattices.build("color-488", 7), cd.Depolarizing(0.15)),
        part_of(shuffled(lattices.rotated(9)), cd.Depolarizing(0.18)),
        replace(part_of(shuffled(lattices.color(11)), cd.BitFlip(0.1)), stabilisers=None),
        circuit_part("repetition_code:memory", 9),
    ],
    ids=[
        "planar",
        "biased",
        "no-y",
        "per-qubit",
        "666",
        "666-pairs",
        "488",
        "488-pairs",
        "shuffled",
        "no-hints",
        "stim",
    ],
)
def test_lattices_agree_with_the_trellis(problem):
    distance, _ = distances(problem, sample_shots(problem, 40, seed=2)[0])
    assert distance.mean() < 0.01


def test_a_larger_bond_is_more_accurate_and_says_so():
    problem = part_of(lattices.rotated(9), cd.Depolarizing(0.18))
    syndromes, _ = sample_shots(problem, 48, seed=3)
    runs = [distances(problem, syndromes, bond) for bond in (2, 4, 8, 32)]
    assert (np.diff([distance.mean() for distance, _ in runs]) < 0).all()
    assert (np.diff([weights.error.mean() for _, weights in runs]) < 0).all()
    assert runs[0][1].converged.mean() < 0.3
    assert runs[-1][0].max() < 1e-10


@pytest.mark.parametrize("p", [1e-3, 1e-8, 1e-40, 1e-200])
def test_syndromes_far_too_heavy_for_the_noise_are_right_or_flagged(p):
    code = lattices.rotated(9)
    syndromes, _ = sample_shots(part_of(code, cd.Depolarizing(0.1)), 64, seed=4)
    distance, weights = distances(part_of(code, cd.Depolarizing(p)), syndromes, 8)
    assert np.isfinite(weights.log_weights).all()
    assert np.isfinite(weights.error).all()
    assert (distance[weights.converged] < 0.05).all()
    assert p < 1e-3 or weights.converged.mean() > 0.9


def test_strings_of_half_the_distance_are_decoded_at_a_low_rate():
    code = lattices.rotated(11)
    strings = np.zeros((7, 11, 11), dtype=np.uint8)
    for start in range(7):
        strings[start, 5, start : start + 5] = 1
    errors = np.vstack([strings, strings.mT]).reshape(-1, code.n)
    none = np.zeros_like(errors)
    ex, ez = np.vstack([errors, none]), np.vstack([none, errors])
    syndromes = np.hstack([ex @ code.hz.T, ez @ code.hx.T]) % 2
    decoder = cd.Decoder(code, cd.Depolarizing(0.001), engine="mps")
    flips = np.hstack([ex @ code.lz.T, ez @ code.lx.T]) % 2
    np.testing.assert_array_equal(decoder.decode_batch(syndromes), flips)


def test_small_probabilities_are_resolved():
    problem = part_of(lattices.rotated(9), cd.Depolarizing(0.08))
    syndromes, _ = sample_shots(problem, 64, seed=5)
    exact = exact_posterior(problem, syndromes)
    resolved = exact > 1e-6
    assert (exact[resolved] < 1e-5).any()
    found = posterior(planned(problem).weigh(syndromes, RNG))
    assert np.abs(np.log10(found / exact))[resolved].max() < 1


def test_a_shot_depends_on_neither_its_batch_nor_its_thread(monkeypatch):
    problem = part_of(lattices.color(7), cd.Depolarizing(0.18))
    syndromes, _ = sample_shots(problem, 12, seed=6)
    together = planned(problem).weigh(syndromes, RNG).log_weights
    monkeypatch.setattr(sweep, "_MULTIPLY_ADDS_PER_CALL", 10**5)
    engine = planned(problem)
    with ThreadPoolExecutor(2) as pool:
        apart = pool.map(lambda shots: engine.weigh(shots, RNG), np.split(syndromes, [1, 4]))
    np.testing.assert_array_equal(np.vstack([each.log_weights for each in apart]), together)


def test_shuffling_a_large_code_costs_nothing():
    code, noise = lattices.rotated(21), cd.Depolarizing(0.1)
    plain, mixed = (planned(part_of(each, noise)) for each in (code, shuffled(code)))
    assert mixed.multiply_adds == pytest.approx(plain.multiply_adds, rel=0.1)


def test_auto_takes_it_for_a_wide_code_and_says_so():
    with pytest.warns(cd.ApproximationWarning, match="mps"):
        cd.Decoder(lattices.rotated(25), cd.Depolarizing(0.1))


@pytest.mark.parametrize(
    ("problem", "bond_dimension", "reason"),
    [
        (part_of(lattices.toric(8), cd.Depolarizing(0.1)), None, "open boundaries"),
        (part_of(lattices.build("toric-3d", 5), cd.BitFlip(0.1)), None, "two-dimensional"),
        (circuit_part("surface_code:rotated_memory_z", 5), None, "two-dimensional"),
        (part_of(lattices.build("bb72"), cd.BitFlip(0.1)), None, "12 observables"),
        (part_of(lattices.rotated(25), cd.Depolarizing(0.1)), 10**12, "GiB"),
    ],
    ids=["torus", "three-dimensional", "circuit", "many-classes", "memory"],
)
def test_refusals_give_the_reason(problem, bond_dimension, reason):
    with pytest.raises(UnsupportedError, match=reason):
        planned(problem, bond_dimension)
