"""With its shortcuts, the beam decodes as well as a reference, however the noise is shaped."""

from dataclasses import replace

import numpy as np
import pytest
import stim

import css_decoders as cd
import lattices
from benchmarks.differential import CHANCE, mistakes, run_trial, with_shortcuts
from benchmarks.hard_errors import (
    connected,
    halves_of,
    main_part,
    miscorrections,
    shortest_logicals,
)
from benchmarks.memories import SURFACE, memory
from benchmarks.varied_models import Model, varied_model
from css_decoders.decoding.whole import WholeInference
from css_decoders.decoding.windows import WindowedInference
from css_decoders.problems.phenomenological import with_rounds
from css_decoders.problems.problem import DecodingProblem

pytestmark = pytest.mark.filterwarnings("ignore::css_decoders.ApproximationWarning")


# Small models of every kind.
@pytest.mark.parametrize("seed", [2, 3, 5, 6, 7, 40, 68, 320])
def test_a_generated_model(seed):
    trial = run_trial(varied_model(seed), seed, seconds=0.05)
    assert trial.chance > CHANCE
    assert trial.faults > trial.miscorrected == 0
    assert trial.calibration > CHANCE


def added_mistakes(model, shots, engine):
    """Return the mistakes that only the beam with shortcuts makes, less those of the reference."""
    reference = WholeInference(model.problem, engine=engine, shortcuts=False)
    ours, theirs = (
        mistakes(each, *model.sample(shots, 1))
        for each in (with_shortcuts(model.problem), reference)
    )
    return ours.sum() - theirs.sum()


def test_y_biased_noise():
    problem = DecodingProblem.from_code(lattices.rotated(7), cd.PauliNoise(0.0005, 0.099, 0.0005))
    # The trellis makes about 25 mistakes, and 0.3.0 made ten times as many.
    assert added_mistakes(Model("", problem), 20_000, "trellis") <= 5


def test_y_biased_noise_with_faulty_measurements():
    noise = cd.PauliNoise(*0.035 * np.array([1, 200, 1]) / 202)
    problem = with_rounds(DecodingProblem.from_code(lattices.rotated(7), noise), 3, 0.002)
    assert added_mistakes(Model("", problem), 8000, "beam") <= 2


def test_y_biased_noise_in_windows():
    noise = cd.PauliNoise(0.0003, 0.03, 0.0003)
    problem = with_rounds(DecodingProblem.from_code(lattices.rotated(7), noise), 150, 0.01)
    assert isinstance(with_shortcuts(problem), WindowedInference)
    # The beam makes about 2 mistakes. With matching at the seams, windows add twice as many.
    assert added_mistakes(Model("", problem), 250, "beam") <= 1


def test_a_few_hot_faults():
    rng, model = np.random.default_rng(0), stim.DetectorErrorModel()
    for error in memory(SURFACE, 3, 3, 0.001).detector_error_model().flattened():
        if error.type == "error":
            p = 0.35 if rng.random() < 0.02 else error.args_copy()[0]
            model.append("error", p, error.targets_copy())
    # The trellis makes about 650 mistakes.
    assert added_mistakes(Model("", model), 100_000, "trellis") <= 15


def test_gaps_under_y_errors_on_the_data():
    data = " 1 3 5 8 10 12 15 17 19"
    even = str(memory(SURFACE, 3, 3, 0.0003))
    circuit = stim.Circuit(even.replace("DEPOLARIZE1(0.0003)" + data, "Y_ERROR(0.02)" + data))
    assert "Y_ERROR" in str(circuit)
    syndromes = circuit.compile_detector_sampler(seed=1).sample(50_000)
    beam, exact = (
        cd.Decoder.from_stim_circuit(circuit, engine=engine).decode_with_confidence(syndromes).gap
        for engine in ("beam", "trellis")
    )
    assert (beam - exact).max() < 2


@pytest.mark.parametrize(
    ("code", "noise"),
    [
        (lattices.toric(4), cd.PauliNoise(0.005, 0.08, 0.004)),
        (lattices.xzzx(4), cd.PauliNoise(0.0008, 0.034, 0.001)),
        (lattices.color(5), cd.PauliNoise(0.004, 0.05, 0.005)),
        (lattices.toric(4), cd.PauliNoise(0, 0.1, 0)),
        (lattices.planar(6), cd.PauliNoise(0, 0.2, 0)),
    ],
    ids=["torus", "xzzx", "colour", "torus, Y alone", "planar, Y alone"],
)
def test_gaps_where_a_string_of_y_errors_is_the_next_class(code, noise):
    syndromes, _ = Model("", DecodingProblem.from_code(code, noise)).sample(2000, 1)
    beam, exact = (
        cd.Decoder(code, noise, engine=engine).decode_with_confidence(syndromes).gap
        for engine in ("beam", "trellis")
    )
    # Without the allowance for bias, it is up to 27% of them.
    assert (beam > exact + 2).mean() < 0.005


def test_priors_that_leave_each_qubit_one_error():
    code, rng = lattices.color(7), np.random.default_rng(0)
    paulis, hit = rng.integers(3, size=(2000, code.n)), rng.random((2000, code.n)) < 0.2
    x, z = (hit * (paulis != absent).astype(int) for absent in (2, 0))
    syndromes, priors = np.hstack([x @ code.hz.T, z @ code.hx.T]) % 2, 0.2 * np.eye(3)[paulis]
    beam, exact = (
        cd.Decoder(code, cd.Depolarizing(0.05), engine=engine) for engine in ("beam", "trellis")
    )
    ours, right = (each.decode_with_confidence(syndromes, priors=priors) for each in (beam, exact))
    assert (ours.gap > right.gap + 2).sum() <= 4
    differ = (beam.decode_batch(syndromes, priors=priors) != right.predictions).any(axis=1)
    assert not differ[right.gap > 0.5].any()


def test_the_allowance_for_bias_does_not_blunt_the_floor():
    problem = main_part(DecodingProblem.from_code(lattices.color(11), cd.BitFlip(1e-3)))
    halves = halves_of(shortest_logicals(problem), 5, 5000)
    errors = np.vstack([connected(problem, 5, 5000), halves])
    for factor in 1, 0.1, 1e-6:
        scaled = replace(problem, probabilities=factor * problem.probabilities)
        assert miscorrections(scaled, errors) == (0, 0)
