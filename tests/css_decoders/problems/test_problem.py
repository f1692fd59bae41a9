import itertools

import numpy as np
import pytest
from support.random_codes import bits, random_operators

import css_decoders as cd
import lattices
from css_decoders.problems.problem import DecodingProblem


def exact_rate(code, noise):
    return cd.compare(code, noise, decoders=["ml"], exact=True, workers=1).rows[0].value


def enumerated(given, table):
    """Return p(syndrome, class) by summing over every Pauli."""
    letters = np.array(list(itertools.product(range(4), repeat=len(table))))
    swapped = np.hstack([letters >> 1, letters & 1])
    partners = np.roll(bits(given.logicals), len(given.logicals) // 2, axis=0)
    places = [
        (swapped @ rows.T % 2) @ 2 ** np.arange(len(rows))
        for rows in (bits(given.stabilisers), partners)
    ]
    joint = np.zeros((2 ** len(given.stabilisers), 2 ** len(partners)))
    np.add.at(joint, tuple(places), table[np.arange(len(table)), letters].prod(axis=1))
    return joint


@pytest.mark.parametrize("seed", range(12))
def test_posteriors_of_random_stabiliser_and_subsystem_codes_match_enumeration(seed):
    rng = np.random.default_rng(seed)
    given = random_operators(rng, 6, 1 + seed % 2, seed % 3, css=seed < 6)
    noise = cd.PauliNoise(*rng.uniform(0.01, 0.2, (3, 6)))
    joint = enumerated(given, noise.probabilities(6))
    syndromes = np.arange(len(joint))[:, None] >> np.arange(len(given.stabilisers)) & 1
    code = lattices.StabilizerCode(given.stabilisers, logicals=given.logicals)
    posterior = np.exp(cd.Decoder(code, noise).log_posterior(syndromes))
    assert posterior == pytest.approx(joint / joint.sum(axis=1, keepdims=True), abs=1e-12)
    from_gauge = lattices.StabilizerCode(gauge=given.gauge + given.stabilisers)
    assert exact_rate(from_gauge, noise) == pytest.approx(1 - joint.max(axis=1).sum(), abs=1e-12)


def test_the_five_qubit_and_bacon_shor_codes_have_their_known_rates():
    assert exact_rate(lattices.five_qubit(), cd.Depolarizing(0.15)) == pytest.approx(0.15864)
    q = (1 - 0.9**3) / 2
    majority = 3 * q**2 * (1 - q) + q**3
    assert exact_rate(lattices.bacon_shor(3), cd.BitFlip(0.05)) == pytest.approx(majority)


def test_xzzx_is_the_rotated_code_under_depolarizing_noise_and_repetition_under_dephasing():
    noise = cd.Depolarizing(0.1)
    rotated = exact_rate(lattices.rotated(3), noise)
    assert exact_rate(lattices.xzzx(3), noise) == pytest.approx(rotated, rel=1e-12)
    for code, qubits in ((lattices.xzzx(3), 3), (lattices.xy(3), 9)):
        repetition = exact_rate(lattices.repetition(qubits), cd.BitFlip(0.2))
        assert exact_rate(code, cd.PhaseFlip(0.2)) == pytest.approx(repetition, rel=1e-12)


@pytest.mark.parametrize("family", [lattices.xzzx, lattices.xy])
def test_a_code_has_the_matrices_of_its_css_twin(family):
    noise = cd.PauliNoise(0.1, 0.2, 0.3)
    problem, twin = (DecodingProblem.from_code(f(5, 7), noise) for f in (family, lattices.rotated))
    assert not (problem.checks != twin.checks).nnz
    assert not (problem.observables != twin.observables).nnz
    batch = np.stack([noise.probabilities(35)] * 2)
    assert (problem.in_frame(batch) == problem.pair_probabilities).all()
    assert (problem.pair_probabilities != twin.pair_probabilities).any()
