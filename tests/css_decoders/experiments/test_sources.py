import pickle

import numpy as np
import pytest
import stim
from scipy.stats import chisquare
from support.enumeration import joint_table

import css_decoders as cd
import lattices
from css_decoders.experiments.sources.base import ReachableSyndromes
from css_decoders.experiments.sources.circuits import StimSource
from css_decoders.experiments.sources.pauli import CodeSource
from css_decoders.problems.parts import decompose
from css_decoders.problems.problem import DecodingProblem

NOISES = [
    cd.BitFlip(0.1),
    cd.Depolarizing(0.9),
    cd.PauliNoise(0, 0.3, 0),
    cd.PauliNoise([0, 1, 0.1, 0.7], [0.2, 0, 0, 0.1], [0, 0, 0.4, 0.2]),
]


def leung_source(noise):
    return CodeSource(DecodingProblem.from_code(lattices.leung(), noise))


def assert_follows_the_problem(source):
    shots = source.sample(seed=5, shots=2**16)
    bits = np.hstack([shots.observables, shots.syndromes])
    expected = joint_table(source.problem).ravel() * len(bits)
    counts = np.bincount(bits @ (1 << np.arange(bits.shape[1])), minlength=len(expected))
    assert not counts[expected == 0].any()
    assert chisquare(counts[expected > 0], expected[expected > 0]).pvalue > 1e-4


@pytest.mark.parametrize("noise", NOISES)
def test_a_codes_shots_follow_its_noise(noise):
    assert_follows_the_problem(leung_source(noise))


@pytest.mark.parametrize(
    "program",
    [
        stim.DetectorErrorModel("error(0.1) D0 L0 ^ D1\nerror(0.7) D1\nerror(0.2) L0"),
        stim.Circuit.generated(
            "repetition_code:memory", distance=2, rounds=3, after_clifford_depolarization=0.2
        ),
    ],
)
def test_stim_shots_follow_the_model(program):
    assert_follows_the_problem(StimSource(program))


def test_shots_depend_on_the_seed_and_their_number_alone():
    source = leung_source(cd.BitFlip(0.3))
    whole = source.shots(1, range(4096)).syndromes
    copy = pickle.loads(pickle.dumps(leung_source(cd.PauliNoise([0.3] * 4, 0, 0))))
    assert not np.array_equal(copy.shots(2, range(4096)).syndromes, whole)
    assert np.array_equal(copy.shots(1, range(1000, 1100)).syndromes, whole[1000:1100])
    next_block = range(source.block_size, source.block_size + 4096)
    assert not np.array_equal(source.shots(1, next_block).syndromes, whole)


def test_a_circuits_rates_keep_every_digit():
    def source(rate):
        text = f"REPEAT 2 {{\nX_ERROR[a)b]({rate}) 0\n}}\nM 0\nOBSERVABLE_INCLUDE(0) rec[-1]"
        return pickle.loads(pickle.dumps(StimSource(stim.Circuit(text))))

    assert source(0.123456789) == source(0.123456789) != source(0.123456788)


@pytest.mark.parametrize("noise", [*NOISES, cd.BitFlip(0), cd.BitFlip(1)])
def test_enumeration_gives_each_possible_syndrome_once(noise):
    problem = leung_source(noise).problem
    reachable = ReachableSyndromes(decompose(problem))
    numbers = reachable[range(2**reachable.rank)] @ (1 << np.arange(problem.num_checks))
    assert sorted(numbers) == np.flatnonzero(joint_table(problem).sum(axis=1)).tolist()
