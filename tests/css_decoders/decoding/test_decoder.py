import pickle

import numpy as np
import pytest
from support.enumeration import all_syndromes, joint_table, sample_shots

import css_decoders as cd
import lattices
from css_decoders.problems.problem import DecodingProblem

NOISES = [
    cd.BitFlip(0),
    cd.BitFlip(1),
    cd.BitFlip(0.7),
    cd.PhaseFlip(0.1),
    cd.IndependentXZ(0.05, 0.2),
    cd.Depolarizing(0.15),
    cd.Depolarizing(1),
    cd.Biased(0.2, 10),
    cd.PauliNoise(0, 0.2, 0),
    cd.PauliNoise(0.1, 0, 0.1),
    cd.PauliNoise(0.5, 0, 0.5),
    cd.PauliNoise([0, 1, 0.1, 0.2, 0, 0.3, 0.5, 0.1, 0], 0, [0.1, 0, 0.2, 0, 1, 0, 0.5, 0, 0]),
]


@pytest.mark.parametrize("code", [lattices.shor(), lattices.rotated(3)], ids=lambda code: code.name)
@pytest.mark.parametrize("noise", NOISES, ids=range(len(NOISES)))
def test_posterior_is_the_sum_over_errors(code, noise):
    problem = DecodingProblem.from_code(code, noise)
    joint, syndromes = joint_table(problem), all_syndromes(problem)
    possible = joint.any(axis=1)
    decoder = cd.Decoder(code, noise)
    expected = joint[possible] / joint[possible].sum(axis=1, keepdims=True)
    np.testing.assert_allclose(np.exp(decoder.log_posterior(syndromes[possible])), expected, 1e-11)
    for syndrome in syndromes[~possible][::17]:
        with pytest.raises(cd.ImpossibleSyndromeError):
            decoder.decode(syndrome)


def test_conventions_on_a_code_whose_sides_differ():
    """One X on Shor's code shows in the first six bits, and one Z in the last two."""
    code = lattices.shor()
    decoder = cd.Decoder(code, cd.IndependentXZ(0.01))
    for x_qubit in range(9):
        ex, ez = np.eye(9, dtype=int)[[x_qubit, 8 - x_qubit]]
        syndrome = np.concatenate([code.hz @ ex, code.hx @ ez])
        observables = np.concatenate([code.lz @ ex, code.lx @ ez])
        assert decoder.decode(syndrome).tolist() == observables.tolist()
        assert decoder.log_posterior([syndrome]).argmax() == observables @ [1, 2]


@pytest.mark.parametrize(
    ("rule", "chance"),
    [("ml", 0), ("petz", 0.3), ("sw", 0.09 / 0.58), (0.5, 0.3**0.5 / (0.3**0.5 + 0.7**0.5))],
)
def test_rules_sample(rule, chance):
    """The less likely class has posterior 0.3. Bound: four standard deviations."""
    decoder = cd.Decoder(lattices.repetition(3), cd.BitFlip(0.3), rule=rule, seed=1)
    seen = decoder.decode_batch(np.tile([0, 1], (20000, 1)))[:, 0].mean()
    assert abs(seen - chance) <= 4 * np.sqrt(chance * (1 - chance) / 20000)


def test_ml_splits_a_tie_evenly_and_a_seed_repeats():
    def run(seed):
        decoder = cd.Decoder(lattices.repetition(2), cd.BitFlip(0.1), seed=seed)
        return decoder.decode_batch(np.ones((10000, 1)))[:, 0]

    assert abs(run(1).mean() - 0.5) < 0.02
    assert (run(1) == run(1)).all()
    assert (run(1) != run(2)).any()


@pytest.mark.parametrize("code", [lattices.rotated(5), lattices.toric(3)], ids=lambda c: c.name)
def test_correction_has_the_syndrome_and_the_likeliest_class(code):
    noise = cd.Depolarizing(np.random.default_rng(0).uniform(0.05, 0.2, code.n))
    decoder = cd.Decoder(code, noise)
    for syndrome in sample_shots(DecodingProblem.from_code(code, noise), 5, seed=2)[0]:
        x, z = decoder.correction(syndrome)
        assert (np.concatenate([code.hz @ x, code.hx @ z]) % 2 == syndrome).all()
        assert (np.concatenate([code.lz @ x, code.lx @ z]) % 2 == decoder.decode(syndrome)).all()


@pytest.mark.parametrize("engine", ["trellis", "free-fermion"])
@pytest.mark.parametrize("shots", [0, 1, 7, 9])
def test_batches_that_do_not_fill_the_lanes(engine, shots):
    code, noise = lattices.planar(5), cd.BitFlip(0.1)
    syndromes, _ = sample_shots(DecodingProblem.from_code(code, noise), 16, seed=3)
    decoder = cd.Decoder(code, noise, engine=engine)
    expected = decoder.log_posterior(syndromes)[:shots]
    np.testing.assert_allclose(decoder.log_posterior(syndromes[:shots]), expected, atol=1e-12)
    assert decoder.decode_batch(syndromes[:shots].astype(bool)).shape == (shots, 2)


def test_confidence_of_an_exact_engine():
    decoder = cd.Decoder(lattices.repetition(3), cd.BitFlip(0.1))
    result = pickle.loads(pickle.dumps(decoder)).decode_with_confidence([[0, 0], [1, 0]])
    np.testing.assert_allclose(result.gap, np.log([729, 9]))
    assert result.predictions.tolist() == [[0, 0], [1, 0]]
    assert result.converged.all()
    assert not result.error.any()


@pytest.mark.parametrize(
    ("syndromes", "message"),
    [
        ([[0, 1, 0]], "3 bits, but there are 2 checks"),
        ([0, 1], "shape"),
        ([[0, 2]], "value 2 at check 1"),
        (np.array([[0, 0], [3, 0]], np.uint8), "Shot 1 has the value 3 at check 0"),
        ([[0, 256]], "value 256"),
        ([[0.5, 0]], "value 0.5"),
        ([[np.nan, 0]], "value nan"),
        ([["0", "1"]], "numbers"),
    ],
)
def test_bad_syndromes(syndromes, message):
    with pytest.raises(ValueError, match=message):
        cd.Decoder(lattices.repetition(3), cd.BitFlip(0.1)).decode_batch(syndromes)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"rule": "best"}, "no rule 'best'"),
        ({"rule": -1}, "no rule -1"),
        ({"rule": float("nan")}, "no rule nan"),
        ({"engine": "fast"}, "no engine named 'fast'"),
        ({"sweeps": 0}, "sweeps is 0"),
        ({"engine": "trellis"}, "width"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(ValueError, match=message):
        cd.Decoder(lattices.planar(25), cd.BitFlip(0.1), **options)


def test_a_channel_must_be_twirled_first():
    with pytest.raises(TypeError, match=r"twirled\(\)"):
        cd.Decoder(lattices.steane(), cd.AmplitudeDamping(0.1))


def test_auto_says_when_it_approximates():
    with pytest.warns(cd.ApproximationWarning, match="mps"):
        decoder = cd.Decoder(lattices.rotated(21), cd.Depolarizing(0.1))
    assert not decoder.exact


def test_a_huge_table_is_refused_with_its_size():
    decoder = cd.Decoder(lattices.build("bb72"), cd.BitFlip(0.04), engine="monte-carlo")
    with pytest.raises(cd.UnsupportedError, match=r"2\^24 classes"):
        decoder.log_posterior(np.zeros((1, 72)))


def test_a_seed_gives_the_same_ties_by_every_method_and_in_any_batches():
    code, noise = lattices.rotated(4), cd.IndependentXZ(0.2)
    syndromes, _ = sample_shots(DecodingProblem.from_code(code, noise), 300, seed=0)
    whole, cut = cd.Decoder(code, noise, seed=1), cd.Decoder(code, noise, seed=1)
    confident = whole.decode_with_confidence(syndromes)
    assert (confident.gap < 1e-12).sum() > 5
    pieces = [cut.decode_batch(piece) for piece in np.split(syndromes, [7, 100])]
    np.testing.assert_array_equal(np.vstack(pieces), confident.predictions)


def test_bit_packed_batches():
    decoder = cd.Decoder.from_check_matrix(np.eye(11), np.eye(11)[::-1], 0.1)
    bits = np.random.default_rng(0).random((20, 11)) < 0.5
    packed, reverse = (np.packbits(b, axis=1, bitorder="little") for b in (bits, bits[:, ::-1]))
    np.testing.assert_array_equal(
        decoder.decode_batch(packed, bit_packed_shots=True), bits[:, ::-1]
    )
    np.testing.assert_array_equal(decoder.decode_batch(bits, bit_packed_predictions=True), reverse)
    with pytest.raises(ValueError, match="bit_packed_shots=True"):
        decoder.decode_batch(packed)
    with pytest.raises(ValueError, match=r"shape \(shots, 2\)"):
        decoder.decode_batch(bits, bit_packed_shots=True)
    with pytest.raises(ValueError, match="beyond its 11 checks"):
        decoder.decode_batch(np.packbits(bits, axis=1), bit_packed_shots=True)


def test_a_check_matrix_is_a_code_under_bit_flips():
    code, rates = lattices.steane(), np.linspace(0.05, 0.7, 7)
    syndromes = all_syndromes(DecodingProblem.from_code(code, cd.BitFlip(rates)))[:8]
    found = cd.Decoder.from_check_matrix(code.hz_sparse, code.lz, rates)
    expected = cd.Decoder(code, cd.BitFlip(rates)).log_posterior(syndromes)[:, :2]
    np.testing.assert_allclose(found.log_posterior(syndromes[:, :3]), expected)


@pytest.mark.parametrize(
    ("observables", "priors", "message"),
    [
        ([[1], [0], [0]], 0.1, "transposed"),
        (None, 0.1, "observables"),
        ([[1, 2, 0]], 0.1, "binary"),
        ([[1, 0, 0]], [0.1, 0.1], "2 priors for 3 faults"),
        ([[1, 0, 0]], [0.1, 2.2, 0.1], "not a probability"),
    ],
)
def test_bad_check_matrices(observables, priors, message):
    with pytest.raises(ValueError, match=message):
        cd.Decoder.from_check_matrix([[1, 1, 0], [0, 1, 1]], observables, priors)
