import argparse
import pickle

import numpy as np
import pytest

from css_decoders.cli.noise_options import add_noise_arguments, noise_family, student_noise_family
from css_decoders.experiments.sources.registry import variants_of


def parse(line):
    parser = argparse.ArgumentParser()
    add_noise_arguments(parser, student=True)
    return parser.parse_args(line.split())


@pytest.mark.parametrize(
    ("line", "label", "xzy"),
    [
        ("", "", [0.36, 0, 0]),
        ("--noise phaseflip", "", [0, 0.36, 0]),
        ("--noise independent", "", [0.2304, 0.2304, 0.1296]),
        ("--noise depolarizing", "", [0.12, 0.12, 0.12]),
        ("--noise biased --bias 2", "", [0.06, 0.24, 0.06]),
        ("--noise pauli --ratios 1:2:3", "", [0.06, 0.18, 0.12]),
        ("--qubit-factors 1,0.5", "", [0.18, 0, 0]),
        ("--noise amplitude-damping", "twirled", [0.09, 0.01, 0.09]),
        ("--noise generalized-damping --excited-population 0.3", "twirled", [0.09, 0.01, 0.09]),
        ("--noise rotation --mean 1", "undone", [(1 - np.exp(-2 * 0.36**2)) / 2, 0, 0]),
        ("--noise rotation --spread 0.1 --axis Z", "undone", [0, (1 - np.exp(-0.02)) / 2, 0]),
        ("--noise rotation --distribution fixed", "twirled", [np.sin(0.36) ** 2, 0, 0]),
        ("--noise rotation --distribution uniform", "undone", [0.5 - np.sin(0.72) / 1.44, 0, 0]),
        ("--noise rotation --distribution von-mises --spread 0", "undone", [0, 0, 0]),
        ("--noise rotation --distribution t:1", "undone", [(1 - np.exp(-0.72)) / 2, 0, 0]),
        ("--noise rotation --angles 0,1 --weights 3,1", "twirled", [np.sin(0.36) ** 2 / 4, 0, 0]),
        (
            "--noise rotation --distribution fixed --undo-angle 0,0.3",
            "undone-and-twirled",
            [np.sin(0.06) ** 2, 0, 0],
        ),
    ],
)
def test_options_give_the_noise_they_name(line, label, xzy):
    family = pickle.loads(pickle.dumps(noise_family(parse(line))))
    assert variants_of(family(0.36))[label].noise.probabilities(2)[1, 1:] == pytest.approx(xzy)


def test_a_kraus_file_is_applied_with_probability_p(tmp_path):
    np.save(tmp_path / "x.npy", [[[0, 1], [1, 0]]])
    family = noise_family(parse(f"--noise kraus --kraus {tmp_path / 'x.npy'}"))
    assert variants_of(family(0.2))["twirled"].noise.px == pytest.approx(0.2)


def test_teacher_and_student_each_take_their_own_options():
    args = parse("--noise biased --bias 10 --student-noise independent")
    assert str(noise_family(args)) == "biased (bias=10)"
    assert str(student_noise_family(args)) == "independent"


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("--bias 3", "--bias does not apply to bitflip"),
        ("--noise biased", "Give --bias"),
        ("--noise pauli --ratios 1:2", "three"),
        ("--noise rotation --mean 1 --spread 1", "nothing for p"),
        ("--noise rotation --mean 0,0,0 --qubit-factors 1,1", "numbers of qubits"),
        ("--noise rotation --distribution bell", "not a distribution"),
        ("--noise rotation --distribution t", "df"),
        ("--noise rotation --distribution discrete", "needs the angles"),
        ("--noise rotation --distribution fixed --spread 1", "no spread"),
        ("--noise rotation --angles missing.txt", "Cannot read missing.txt"),
    ],
)
def test_bad_options_are_explained(line, message):
    with pytest.raises((ValueError, OSError), match=message):
        noise_family(parse(line))
