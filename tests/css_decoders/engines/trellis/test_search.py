import numpy as np
import pytest
import stim
from support.enumeration import problem_of, sample_shots

import lattices
from css_decoders import BitFlip, Depolarizing
from css_decoders.engines.options import EngineOptions
from css_decoders.engines.trellis import TrellisEngine
from css_decoders.errors import UnsupportedError
from css_decoders.problems.parts import decompose
from css_decoders.problems.problem import DecodingProblem
from css_decoders.problems.stim_models import problem_from_model


def first_part(code, noise):
    return decompose(DecodingProblem.from_code(code, noise)).parts[0].problem


def memory(distance, rounds):
    circuit = stim.Circuit.generated(
        "surface_code:rotated_memory_z",
        distance=distance,
        rounds=rounds,
        after_clifford_depolarization=0.005,
        before_measure_flip_probability=0.005,
    )
    return decompose(problem_from_model(circuit.detector_error_model())).parts[0].problem


def plan(problem, **keywords):
    return TrellisEngine(problem, EngineOptions(), **keywords)


@pytest.mark.parametrize(
    ("code", "noise", "width"),
    [
        (lattices.rotated(9), Depolarizing(0.1), 10),
        (lattices.rotated(13), Depolarizing(0.1), 14),
        (lattices.toric(8), BitFlip(0.1), 16),
        (lattices.color(13), BitFlip(0.1), 9),
    ],
)
def test_shuffling_changes_neither_the_width_nor_the_answer(code, noise, width):
    problem, rng = first_part(code, noise), np.random.default_rng(0)
    rows = rng.permutation(problem.num_checks)
    singles, pairs = rng.permutation(problem.num_singles), rng.permutation(problem.num_pairs)
    faults = np.concatenate([singles, (2 * pairs[:, None] + [0, 1]).ravel()])
    shuffled = problem_of(
        problem.checks.toarray()[rows][:, faults],
        problem.observables.toarray()[:, faults],
        problem.probabilities[singles],
        problem.pair_probabilities[pairs],
    )
    given, found = plan(problem), plan(shuffled)
    assert max(given.width, found.width) <= width
    assert found.cost < 1.2 * given.cost
    syndromes, _ = sample_shots(problem, 8, seed=0)
    np.testing.assert_allclose(
        found.weigh(syndromes[:, rows], rng).log_weights,
        given.weigh(syndromes, rng).log_weights,
        rtol=1e-13,
    )


def test_dense_combinations_of_local_checks_stay_narrow():
    chain = np.eye(59, 60) + np.eye(59, 60, 1)
    mixing = np.tril(np.random.default_rng(0).integers(2, size=(59, 59)), -1) + np.eye(59)
    assert plan(problem_of(mixing @ chain % 2, np.eye(1, 60), [0.1] * 60)).width == 1


def test_work_is_linear_in_the_rounds():
    short, long = plan(memory(3, 20)), plan(memory(3, 100))
    assert long.width == short.width == 10
    assert 4.5 < long.multiply_adds / short.multiply_adds < 6


@pytest.mark.parametrize(
    "build",
    [
        lambda: first_part(lattices.planar(101), BitFlip(0.1)),
        lambda: first_part(lattices.toric(12), BitFlip(0.1)),
        lambda: memory(7, 7),
        lambda: problem_of(np.ones((1, 70)), np.eye(70), [0.1] * 70),
    ],
)
def test_a_wide_problem_is_refused_with_its_cost_and_an_alternative(build):
    with pytest.raises(UnsupportedError, match=r"width \d+.* 22.*seconds a shot.*monte-carlo"):
        plan(build())


def test_it_gives_up_when_far_over_budget():
    problem = first_part(lattices.planar(15), BitFlip(0.1))
    with pytest.raises(UnsupportedError, match="faster"):
        plan(problem, budget=1e-5)
    assert plan(problem, budget=1e-2).width == 15
