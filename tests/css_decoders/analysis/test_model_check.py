"""Whether a model describes recorded shots."""

import itertools

import numpy as np
import pytest
import stim

import css_decoders as cd
import lattices
from css_decoders.analysis.comparison import Comparison
from css_decoders.problems.problem import DecodingProblem
from css_decoders.problems.stim_models import model_from_circuit, problem_from_model
from css_decoders.results.diagnostics import detection_rates, noisy_observables

SHOTS = 10_000


def memory(rates=(0.03,) * 5):
    """Return four rounds of a repetition code, whose detectors 4t + i watch qubits i and i + 1."""
    lines = []
    for t, (qubit, p) in itertools.product(range(4), enumerate(rates)):
        detectors = [f"D{4 * t + i}" for i in (qubit - 1, qubit) if 0 <= i < 4]
        lines.append(f"error({p}) {' '.join(detectors)}" + " L0" * (qubit == 0))
    lines += [f"error(0.03) D{i} D{i + 4}" for i in range(12)]
    return stim.DetectorErrorModel("\n".join(lines))


def checked(truth, seed=0, change=lambda flips: flips, **options):
    syndromes, flips, _ = truth.compile_sampler(seed=seed).sample(SHOTS)
    shots = (syndromes, change(flips))
    return cd.compare(memory(), recorded=shots, decoders=["ml"], workers=1, **options)


def test_it_is_silent_on_shots_of_the_model():
    results = [checked(memory(), seed) for seed in range(20)]
    assert sum(each.model_checks[0].fits for each in results) >= 19
    assert sum("not fit" in str(each) for each in results) <= 1


def test_it_names_the_detectors_of_a_qubit_whose_noise_was_tripled(tmp_path):
    results = checked(memory((0.03, 0.03, 0.09, 0.03, 0.03)), store=tmp_path / "s")
    (check,) = results.model_checks
    assert sorted(check.detectors) == [4 * t + i for t in range(4) for i in (1, 2)]
    assert f"D{check.detectors[0]} (" in str(results)
    assert Comparison(tuple(cd.read_rows(tmp_path / "s"))).model_checks == (check,)
    assert results.row("ml").predicted == pytest.approx(check.predicted / SHOTS)
    assert "`learn`" in str(results)
    calibration, rates = cd.plot(results).axes
    assert f"{check.failures} counted" in calibration.texts[0].get_text()
    assert len(rates.collections[-1].get_offsets()) == 8


@pytest.mark.parametrize(
    ("change", "looks"),
    [(np.logical_not, "inverted"), (np.flipud, "unrelated"), (np.zeros_like, "unrelated")],
)
def test_it_warns_of_observables_that_are_not_those_of_the_shots(change, looks):
    said = str(checked(memory(), change=change))
    assert f"L0 looks {looks}" in said
    assert said.count("looks") == 1
    assert "learn" not in said


def test_detection_rates_are_those_of_stims_sampler_with_heralds_too():
    circuit = stim.Circuit("""
        HERALDED_ERASE(0.6) 0
        DETECTOR rec[-1]
        X_ERROR(0.2) 0 1
        M 0 1
        DETECTOR rec[-1] rec[-2]
        DETECTOR rec[-2]
    """)
    seen = circuit.compile_detector_sampler(seed=0).sample(10**5).mean(axis=0)
    rates = detection_rates(problem_from_model(model_from_circuit(circuit)))
    # The standard error is at most 0.0016.
    assert rates == pytest.approx(seen, abs=0.007)


def test_a_pairs_outcomes_exclude_each_other():
    problem = DecodingProblem.from_code(lattices.steane(), cd.Depolarizing(0.3))
    assert detection_rates(problem) == pytest.approx([(1 - 0.6**4) / 2] * 6)


@pytest.mark.parametrize(
    ("noise", "count"),
    [
        (cd.BitFlip(0.1), 2),
        (cd.Depolarizing(0.1), 4),
        (cd.PauliNoise(0, 0.1, 0), 4),
        (cd.BitFlip(0), 0),
    ],
)
def test_the_observables_that_the_noise_can_flip(noise, count):
    assert noisy_observables(DecodingProblem.from_code(lattices.toric(3), noise)) == count
