import itertools
import pickle

import numpy as np
import pytest
import stim
from support.random_codes import bits, random_operators

import lattices
from lattices import StabilizerCode, gf2
from lattices.frames import into_frame
from lattices.symplectic import halves


def commutators(first, second):
    return first.astype(int) @ np.roll(second, second.shape[1] // 2, axis=1).T % 2


@pytest.mark.parametrize("seed", range(12))
def test_found_logicals_are_paired_and_commute_with_the_gauge_group(seed):
    rng = np.random.default_rng(seed)
    k, gauge_qubits = rng.integers(0, 4), rng.integers(0, 3)
    given = random_operators(rng, 8, k, gauge_qubits, css=seed % 2)
    group = bits(given.stabilisers + given.gauge)
    codes = [StabilizerCode(given.stabilisers, gauge=given.gauge), StabilizerCode(gauge=group)]
    for code in codes:
        assert (code.n, code.k, code.gauge_qubits) == (8, k, gauge_qubits)
        assert not commutators(code.logicals, group).any()
        pairing = np.roll(np.eye(2 * k), k, axis=1)
        assert (commutators(code.logicals, code.logicals) == pairing).all()


@pytest.mark.parametrize("seed", range(6))
def test_pauli_with_has_the_syndrome_and_applies_the_logicals(seed):
    rng = np.random.default_rng(seed)
    given = random_operators(rng, 7, 2, 1, css=seed % 2)
    code = pickle.loads(pickle.dumps(StabilizerCode(given.stabilisers, logicals=given.logicals)))
    assert (code.logicals == bits(given.logicals)).all()
    assert code.signs.tolist() == [pauli.sign for pauli in given.stabilisers]
    syndromes, applied = rng.integers(2, size=(2, 20, 4))
    paulis = np.hstack(code.pauli_with(syndromes, applied))
    assert (commutators(paulis, bits(given.stabilisers)) == syndromes).all()
    assert (commutators(paulis, np.roll(code.logicals, 2, axis=0)) == applied).all()


@pytest.mark.parametrize("seed", range(12))
def test_a_code_that_is_css_up_to_local_cliffords_is_css_in_its_frame(seed):
    given = random_operators(np.random.default_rng(seed), 9, 2, seed % 3, css=True)
    logicals = given.logicals if seed % 2 else None
    code = StabilizerCode(given.stabilisers, gauge=given.gauge, logicals=logicals)
    for rows in (code.checks, code.gauge, code.logicals):
        x, z = halves(into_frame(rows, code.frame))
        assert not (x.sum(axis=1) * z.sum(axis=1)).any()


def test_logicals_may_be_listed_pair_by_pair():
    code = StabilizerCode("XXXX ZZZZ", logicals=["XXII", "ZIZI", "XIXI", "ZZII"])
    expected = bits(map(stim.PauliString, ["XXII", "XIXI", "ZIZI", "ZZII"]))
    assert (code.logicals == expected).all()


def test_a_css_code_is_a_stabiliser_code_with_its_z_checks_first():
    code = lattices.leung()
    assert isinstance(code, StabilizerCode)
    assert (code.checks.toarray() == bits(map(stim.PauliString, ["ZZII", "IIZZ", "XXXX"]))).all()
    assert (code.logicals == bits(map(stim.PauliString, ["XXII", "ZIZI"]))).all()


@pytest.mark.parametrize("name", ["five-qubit", "xzzx", "xy", "bacon-shor"])
def test_the_families_have_their_distance(name):
    code = lattices.build(name, 3)
    weights = []
    for qubits in itertools.chain(*(itertools.combinations(range(code.n), w) for w in (1, 2, 3))):
        letters = np.array(list(itertools.product((1, 2, 3), repeat=len(qubits))))
        errors = np.zeros((len(letters), 2, code.n), np.uint8)
        errors[:, 0, qubits], errors[:, 1, qubits] = letters & 1, letters >> 1
        errors = errors.reshape(len(letters), -1)
        silent = ~commutators(errors, code.checks.toarray()).any(axis=1)
        weights += [len(qubits)] * bool(commutators(errors[silent], code.logicals).any())
    assert min(weights) == code.distance == 3


def test_every_face_of_the_xzzx_code_reads_xzzx():
    x, z = (half.toarray() for half in halves(lattices.xzzx(5).checks))
    faces = {tuple(row[row > 0]) for row in x + 2 * z if (row > 0).sum() == 4}
    assert faces in ({(1, 2, 2, 1)}, {(2, 1, 1, 2)})


def test_the_checks_of_bacon_shor_are_the_centre_of_its_gauge_group():
    code = lattices.bacon_shor(4, 5)
    found = StabilizerCode(gauge=code.gauge)
    assert (found.k, found.gauge_qubits, gf2.rank(found.checks)) == (1, 12, 7)
    assert {*map(bytes, found.checks.toarray())} == {*map(bytes, code.checks.toarray())}


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({}, "no operators"),
        ({"stabilizers": ["XI", "ZI"]}, "0 and 1.*list them under `gauge`"),
        ({"stabilizers": ["XX", "ZZZ"]}, "ZZZ acts on 3 qubits"),
        ({"stabilizers": ["XQ"]}, "'XQ' is not a Pauli string"),
        ({"stabilizers": [stim.PauliString("iXX")]}, "not a Pauli string"),
        ({"stabilizers": [[1, 0, 1]]}, "3 columns"),
        ({"stabilizers": ["XX"], "gauge": ["ZZZ"]}, "stabilizers on 2, gauge on 3"),
        ({"stabilizers": ["XX"], "gauge": ["ZI"]}, "gauge generator 0"),
        ({"stabilizers": ["XXII"], "gauge": ["IIZZ"]}, "not products of the stabilisers"),
        ({"stabilizers": ["XX"], "logicals": ["ZI", "XI"]}, "anticommutes with stabiliser 0"),
        ({"stabilizers": ["XX"], "logicals": ["ZZ"]}, "anticommuting pairs"),
    ],
)
def test_bad_operators_are_refused_with_the_cause(arguments, message):
    with pytest.raises(ValueError, match=message):
        StabilizerCode(**arguments)
