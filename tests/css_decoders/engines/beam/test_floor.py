"""Shots and models on which sweeps can agree with each other and all be wrong."""

from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest
import scipy.sparse
from support.enumeration import sample_shots
from support.random_problems import random_problem

import css_decoders as cd
import lattices
from benchmarks import hard_errors
from benchmarks.hard_errors import decoder_for, main_part, miscorrections
from benchmarks.memories import SURFACE, memory
from css_decoders.arrays import class_bits
from css_decoders.engines.beam import BeamEngine, engine
from css_decoders.engines.beam.floor import SweepFloor
from css_decoders.engines.options import EngineOptions
from css_decoders.engines.stages import Need, PartShots, Witness
from css_decoders.problems.outcomes import Outcomes
from css_decoders.problems.problem import DecodingProblem

pytestmark = pytest.mark.filterwarnings("ignore::css_decoders.ApproximationWarning")
RNG = np.random.default_rng(0)


def shots(width, *fired):
    return np.array([np.isin(np.arange(width), own) for own in fired], dtype=np.uint8)


def flips(code, p):
    return main_part(DecodingProblem.from_code(code, cd.BitFlip(p)))


@pytest.mark.parametrize(
    ("distance", "fired", "right"),
    [
        (5, [[70, 74, 88, 89, 93], [32, 33, 41, 47], [72, 78, 86, 87]], [1, 0, 0]),
        (7, [[0, 4, 48], [1, 3, 6], [0, 1, 4]], [1, 1, 1]),
    ],
)
def test_faults_that_cancel_each_others_checks(distance, fired, right):
    problem = main_part(memory(SURFACE, distance, distance, 1e-4))
    syndromes = shots(problem.num_checks, *fired)
    assert decoder_for(problem).decode_batch(syndromes).ravel().tolist() == right
    alone = BeamEngine(problem, EngineOptions()).settle(PartShots(syndromes), Need.CHOICE, RNG)
    assert alone.weights.log_weights.argmax(axis=1).tolist() == right


def test_four_faults_on_a_line_at_the_planned_rate_or_far_from_it():
    syndrome = shots(8, [1, 6])
    rare, common = (
        cd.Decoder(lattices.repetition(9), cd.BitFlip(p), engine="beam") for p in (1e-4, 0.1)
    )
    assert rare.decode_batch(syndrome).tolist() == [[1, 0]]
    found = common.decode_with_confidence(syndrome, priors=np.full((1, 9), 1e-4))
    assert found.predictions.tolist() == [[1, 0]]
    assert found.gap == pytest.approx(np.log(9999))


def test_every_error_of_weight_three_on_the_colour_code():
    errors = np.array([*combinations(range(37), 3)])
    assert miscorrections(flips(lattices.color(7), 1e-3), errors) == (0, 0)


@pytest.mark.parametrize("p", [1e-4, 1e-9])
@pytest.mark.parametrize(
    ("build", "weight"),
    [
        (lambda p: main_part(memory(SURFACE, 5, 3, p)), 2),
        (lambda p: main_part(memory(SURFACE, 7, 3, p)), 3),
        (lambda p: flips(lattices.color(11), p), 5),
        (lambda p: flips(lattices.bb72(), p), 2),
    ],
)
def test_the_distance_is_kept(build, weight, p):
    problem = build(p)
    halves = hard_errors.halves_of(hard_errors.shortest_logicals(problem), weight, 200)
    errors = np.vstack([hard_errors.connected(problem, weight, 1000), halves])
    assert miscorrections(problem, errors)[1] == 0


@pytest.mark.parametrize("seed", range(10))
def test_no_error_is_lighter_than_the_least_weight(seed):
    problem = random_problem(seed, singles=10, pairs=0)
    errors, outcomes = (
        class_bits(np.arange(2**problem.num_faults), problem.num_faults),
        Outcomes(problem),
    )
    syndromes = np.ascontiguousarray(errors @ problem.checks.T % 2)
    least = SweepFloor.of(outcomes, outcomes.odds[None], syndromes, None).least_weight
    assert (least <= errors @ -np.log(outcomes.odds) + 1e-9).all()
    assert ((least > 0) == syndromes.any(axis=1)).all()


def test_a_witness_that_outweighs_the_sweeps_wins_and_is_flagged():
    problem, syndrome = flips(lattices.repetition(9), 1e-4), shots(8, [1, 6])
    starved = BeamEngine(problem, EngineOptions(beam_width=1))
    assert starved.settle(PartShots(syndrome), Need.CHOICE, RNG).weights.log_weights.argmax() == 0
    witness = Witness(np.uint8([[1]]), np.log([9999.0**-4]), np.zeros(1))
    found = starved.settle(PartShots(syndrome, witness=witness), Need.CHOICE, RNG).weights
    assert (found.log_weights.argmax(), found.converged.tolist()) == (1, [False])


def test_a_parity_check_across_patches_is_carried_to_the_end():
    model = hard_errors.yoked(memory(SURFACE, 5, 40, 0.002), 4)
    syndromes, truth, _ = model.compile_sampler(seed=1).sample(300)
    decoder = cd.Decoder.from_detector_error_model(model)
    assert decoder._loop.plan().engines[0].state_bits < 64
    assert (decoder.decode_batch(syndromes) != truth).any(axis=1).sum() <= 1


def test_the_refusal_of_a_graph_gives_the_command_for_matching(monkeypatch):
    monkeypatch.setattr(engine, "MAX_STATE_BITS", 10)
    with pytest.raises(cd.UnsupportedError, match="pymatching predict --dem"):
        cd.Decoder.from_stim_circuit(memory(SURFACE, 5, 2, 0.001), engine="beam")


def against_the_first_round(problem, per_round):
    """Each check is added to its twins of all later rounds."""
    rounds = problem.num_checks // per_round
    return scipy.sparse.kron(np.tri(rounds), np.eye(per_round), format="csr").astype(np.uint8)


@pytest.mark.parametrize("seed", [0, 1, 2, None])
def test_another_basis_changes_no_posterior_and_keeps_the_trellis(seed):
    problem = main_part(memory(SURFACE, 3, 5, 0.005))
    change = (
        against_the_first_round(problem, 8) if seed is None else hard_errors.mixing(problem, seed)
    )
    syndromes, _ = sample_shots(problem, 50, 0)
    usual, mixed = (
        decoder_for(p, "auto") for p in (problem, hard_errors.in_basis(problem, change))
    )
    assert (mixed.engine, mixed.exact) == ("trellis", True)
    np.testing.assert_allclose(
        mixed.log_posterior(syndromes @ change.T & 1), usual.log_posterior(syndromes), atol=1e-9
    )


@pytest.mark.parametrize("seed", [0, None])
def test_another_basis_changes_the_beams_choices_only_near_ties(seed):
    problem = main_part(memory(SURFACE, 5, 5, 0.005))
    change = (
        against_the_first_round(problem, 24) if seed is None else hard_errors.mixing(problem, seed)
    )
    syndromes, _ = sample_shots(problem, 1500, 0)
    usual, mixed = decoder_for(problem), decoder_for(hard_errors.in_basis(problem, change))
    differ = (mixed.decode_batch(syndromes @ change.T & 1) != usual.decode_batch(syndromes))[:, 0]
    assert (usual.decode_with_confidence(syndromes[differ]).gap < 1).all()


def test_a_shot_that_breaks_a_repeated_check_is_impossible():
    problem = flips(lattices.color(5), 0.05)
    repeated = replace(
        problem, checks=scipy.sparse.vstack([problem.checks, problem.checks[:2]], "csc")
    )
    decoder = decoder_for(repeated)
    assert decoder.decode_batch(shots(11, [0, 9])) == decoder_for(problem).decode_batch(
        shots(9, [0])
    )
    with pytest.raises(cd.ImpossibleSyndromeError, match="Shot 1"):
        decoder.decode_batch(shots(11, [], [0]))
    with pytest.raises(ValueError, match="the value 2"):
        decoder.decode_batch(2 * shots(11, [0, 9]))
