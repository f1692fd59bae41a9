import sys
from functools import partial

import numpy as np
import pymatching
import pytest
import stim
from support.enumeration import problem_of, sample_shots

import css_decoders as cd
import lattices
from css_decoders.arrays import class_bits
from css_decoders.baselines.error_models import _independent_rates, pieces_as_faults
from css_decoders.baselines.pieces import merged_pieces
from css_decoders.baselines.registry import BASELINES
from css_decoders.experiments.sources.circuits import is_same_noise
from css_decoders.problems.problem import DecodingProblem
from css_decoders.problems.stim_models import problem_from_model


def from_model(name, text):
    model = stim.DetectorErrorModel(text)
    return BASELINES[name](problem_from_model(model), model)


def predict(baseline, syndromes):
    return baseline.predict(np.array(syndromes, dtype=np.uint8)).tolist()


def random_graph(rng, checks=4, faults=10):
    """Edges may be parallel, touch the boundary or nothing, and have any rate from 0 to 1."""
    matrix = np.zeros((checks, faults), dtype=np.uint8)
    for fault in range(faults):
        matrix[rng.choice(checks, rng.choice(3, p=[0.1, 0.3, 0.6]), replace=False), fault] = 1
    observables = rng.integers(0, 2, (2, faults))
    # Faults with the very same effect are merged, which a search over errors would not do.
    distinct = np.unique(np.vstack([matrix, observables]), axis=1)
    rates = np.clip(rng.uniform(-0.15, 1.15, distinct.shape[1]), 0, 1)
    return problem_of(distinct[:checks], distinct[checks:], rates)


@pytest.mark.parametrize("seed", range(30))
def test_matching_finds_the_likeliest_error(seed):
    problem = random_graph(np.random.default_rng(seed))
    errors = class_bits(np.arange(2**problem.num_faults), problem.num_faults)
    chance = np.where(errors, problem.probabilities, 1 - problem.probabilities).prod(axis=1)
    caused = errors @ problem.checks.T % 2
    matching = BASELINES["mwpm"](problem, None)
    for syndrome in class_bits(np.arange(16), 4):
        weights = chance * (caused == syndrome).all(axis=1)
        assert matching.explains(syndrome[None])[0] == weights.any()
        if weights.any():
            likeliest = problem.observables @ errors[weights.argmax()] % 2
            assert predict(matching, [syndrome]) == [likeliest.tolist()]


def test_matching_weighs_edges_by_their_marginals():
    # X alone is rarest on qubit 0, but with Y that qubit is by far the likeliest to flip.
    noise = cd.PauliNoise([0.001, 0.2, 0.2], [0.4, 0, 0], 0)
    matching = BASELINES["mwpm"](DecodingProblem.from_code(lattices.repetition(3), noise), None)
    assert predict(matching, [[1, 0]])[0][0] == 1


def test_equal_edges_add_up_against_a_parallel_one():
    assert predict(from_model("mwpm", "error(0.15) D0\nerror(0.1) D0 L0"), [[1]]) == [[0]]
    twice = "error(0.15) D0\nerror(0.1) D0 L0\nerror(0.1) D0 L0"
    assert predict(from_model("mwpm", twice), [[1]]) == [[1]]


@pytest.mark.parametrize("name", ["mwpm", "mwpm-correlated"])
def test_a_decomposed_circuit_decodes_as_in_pymatching(name):
    circuit = stim.Circuit.generated(
        "surface_code:rotated_memory_x", distance=3, rounds=3, after_clifford_depolarization=0.01
    )
    model = circuit.detector_error_model(decompose_errors=True)
    syndromes = circuit.compile_detector_sampler(seed=1).sample(2000).view(np.uint8)
    correlated = {"enable_correlations": name != "mwpm"}
    theirs = pymatching.Matching.from_detector_error_model(model, **correlated)
    ours = BASELINES[name](problem_from_model(model), model).predict(syndromes)
    # Equal weights may be broken either way.
    assert (ours != theirs.decode_batch(syndromes, **correlated)).sum() <= 2


@pytest.mark.parametrize("name", ["mwpm", "mwpm-correlated"])
def test_a_hyperedge_is_refused_rather_than_dropped(name):
    with pytest.raises(cd.UnsupportedError, match=r"flips 3 checks.*split"):
        from_model(name, "error(0.1) D0 D1 D2 L0\nerror(0.1) D0")
    assert predict(from_model(name, "error(0) D0 D1 D2\nerror(0.1) D0 L0"), [[1, 0, 0]]) == [[1]]


@pytest.mark.parametrize(
    ("text", "reason"),
    [("error(0.6) D0 L0", "above 1/2"), ("error(0.1) D0\nerror(0.2) D0 L0", "different obs")],
)
def test_correlated_matching_refuses_what_it_would_misweigh(text, reason):
    with pytest.raises(cd.UnsupportedError, match=reason):
        from_model("mwpm-correlated", text)


def test_independent_rates_compose_to_the_channel():
    table = cd.PauliNoise([0.05, 0.1, 0.2], [0.05, 0.03, 0], [0.05, 0.2, 0]).probabilities(3)
    composed = np.tile([1.0, 0, 0, 0], (3, 1))
    for flip, q in enumerate(_independent_rates(table).T, start=1):
        composed = (1 - q[:, None]) * composed + q[:, None] * composed[:, np.arange(4) ^ flip]
    np.testing.assert_allclose(composed, table, atol=1e-15)


def test_correlated_matching_lies_between_ml_and_matching():
    names = ["ml", "mwpm-correlated", "mwpm"]
    results = cd.compare(lattices.planar(3), cd.Depolarizing(0.1), decoders=names, exact=True)
    ml, correlated, plain = (results.row(name).value for name in names)
    assert ml < correlated < 0.95 * plain


@pytest.mark.parametrize("p", [0.02, 0.98])
def test_bposd_corrects_most_shots_of_a_code_without_matching(p):
    problem = DecodingProblem.from_code(lattices.color(5), cd.BitFlip(p))
    syndromes, flips = sample_shots(problem, 500, seed=1)
    # Ignoring the syndrome fails on about 45 of these shots.
    assert (BASELINES["bposd"](problem, None).predict(syndromes) != flips).any(axis=1).sum() < 15


def test_bposd_takes_a_matrix_without_free_columns():
    baseline = from_model("bposd", "error(0.1) D0 L0\nerror(0.1) D0 D1")
    assert predict(baseline, [[1, 0], [0, 1], [1, 1]]) == [[1], [1], [0]]


def test_bposd_says_how_to_install_it(monkeypatch):
    monkeypatch.setitem(sys.modules, "ldpc", None)
    with pytest.raises(cd.UnsupportedError, match="pip install ldpc"):
        from_model("bposd", "error(0.1) D0 L0")


NESTED = """
    error(0.1) D0 L0
    error(0) D0 D1 D2
    repeat 3 {
        error[a tag](0.05) D0 D1 ^ D2 D2 L1
        error(0.02) D1 D0
        repeat 2 {
            error(0.1) D1 D2 ^ D0 D1
            detector(1, 2) D0
            shift_detectors(0, 1) 1
        }
        error(0.03) D0 D1
        shift_detectors 1
    }
    repeat 4 {
        shift_detectors(1) 0
    }
    error(0.2) D0 ^ D0 D1
    detector D3
"""


def test_the_pieces_of_a_folded_model_are_those_of_the_unrolled_one():
    model = stim.DetectorErrorModel(NESTED)
    assert is_same_noise(merged_pieces(model), pieces_as_faults(model)[0])


@pytest.mark.parametrize("name", ["mwpm", "mwpm-correlated"])
def test_a_folded_model_decodes_as_the_flat_one(name):
    model = stim.DetectorErrorModel(NESTED)
    syndromes = model.compile_sampler(seed=0).sample(300)[0]
    folded, flat = (
        predict(from_model(name, str(m)), syndromes) for m in (model, model.flattened())
    )
    assert folded == flat
    assert np.any(folded)


def test_parallel_edges_of_two_repeats_are_found():
    text = "repeat 20 {\nerror(0.1) D0 D1\nerror(0.1) D1 D2 L0\nshift_detectors 1\n}"
    with pytest.raises(cd.UnsupportedError, match="D1 and D2 but different observables"):
        from_model("mwpm-correlated", text)


def test_two_likely_errors_do_not_hide_each_other_from_correlated_matching():
    with pytest.raises(cd.UnsupportedError, match="above 1/2"):
        from_model("mwpm-correlated", "error(0.9) D0 L0\nerror(0.9) D0 L0")


def test_a_long_run_is_matched_without_unrolling_its_model(monkeypatch):
    rounds, flattened = 3000, stim.DetectorErrorModel.flattened

    def only_short(model):
        assert model.num_detectors < rounds
        return flattened(model)

    monkeypatch.setattr(stim.DetectorErrorModel, "flattened", only_short)
    circuit = stim.Circuit.generated(
        "surface_code:rotated_memory_z",
        distance=3,
        rounds=rounds,
        after_clifford_depolarization=0.001,
    )
    detectors, flips = circuit.compile_detector_sampler(seed=0).sample(
        200, separate_observables=True
    )
    run = partial(cd.compare, circuit, decoders=["mwpm", "mwpm-correlated"], workers=1)
    assert [row.shots for row in run(shots=64).rows] == [64, 64]
    model = circuit.detector_error_model(decompose_errors=True)
    for row in run(recorded=(detectors, flips)).rows:
        correlated = {"enable_correlations": row.quantity != "mwpm"}
        theirs = pymatching.Matching.from_detector_error_model(model, **correlated)
        mistakes = (theirs.decode_batch(detectors, **correlated) != flips).sum()
        # Equal weights may be broken either way.
        assert abs(row.failures - mistakes) <= 2 < mistakes


@pytest.mark.parametrize("name", ["mwpm", "mwpm-correlated"])
def test_a_graph_too_large_for_the_memory_is_refused_at_once(name):
    text = "repeat 50000000 {\nerror(0.1) D0 D1 L0\nshift_detectors 1\n}"
    with pytest.raises(cd.UnsupportedError, match="fewer rounds"):
        from_model(name, text)
