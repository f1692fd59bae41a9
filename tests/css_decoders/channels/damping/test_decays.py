"""The blocks of amplitude damping against their definition, and their figures against `recover`."""

import itertools

import numpy as np
import pytest

import css_decoders as cd
import lattices
from css_decoders.channels.damping import measured
from css_decoders.channels.damping.amplitudes import DampedCode
from css_decoders.channels.damping.coherent import DecayScores, drawing_probabilities
from css_decoders.channels.damping.lanczos import Lanczos

TWO_QUBITS = lattices.CSSCode([[1, 1, 1, 1, 0]], [[1, 1, 1, 1, 0], [0, 0, 1, 1, 1]], name="k2")
UNEVEN = [0.1, 0.5, 0.3, 0.0, 0.8]


def bit_rows(length):
    return np.array(list(itertools.product([0, 1], repeat=length)), np.uint8)[:, ::-1]


def z_syndromes(code):
    return np.unique(bit_rows(code.n) @ code.hz.T % 2, axis=0)


def dense(block):
    units = np.eye(len(block.left))
    return np.vstack([np.array([block.rows(m, x) for x in units]).T for m in range(block.classes)])


@pytest.mark.parametrize("code", [lattices.steane(), lattices.toric(2), TWO_QUBITS], ids=str)
def test_a_block_holds_the_amplitudes_of_the_kraus_operators(code):
    gamma = np.random.default_rng(1).random(code.n)
    damped = DampedCode(code, cd.AmplitudeDamping(gamma))
    codewords = bit_rows(len(damped.generators)) @ damped.generators % 2
    total = 0
    syndromes = z_syndromes(code)
    for syndrome, (block, _) in zip(syndromes, damped.blocks(syndromes), strict=True):
        words = codewords ^ (block.pattern.forms >> len(damped.generators))
        assert (words @ code.hz.T % 2 == syndrome).all()
        classes = words @ code.lz.T % 2 @ 2 ** np.arange(code.k)
        assert (classes == np.arange(damped.words) * damped.classes // damped.words).all()
        a, e = words[:, None], words[None]
        expected = np.sqrt(((1 - gamma) ** a * gamma**e * (1 - a * e)).prod(axis=2) / damped.words)
        matrix = dense(block)
        assert matrix * np.sqrt(block.probability) == pytest.approx(expected, abs=1e-14)
        x, logical = np.arange(damped.words) - 3.0, classes[:, None] == classes
        assert block.environment(x) == pytest.approx((matrix.T @ matrix * logical) @ x)
        total += block.probability
    assert total == pytest.approx(1)


def test_gauss_and_radau_bracket_a_root_and_close_in_on_it():
    values, start = np.geomspace(1e-9, 1, 200), np.full(200, 0.3)
    run, exact = Lanczos(lambda x: values * x, start, 80), start**2 @ np.sqrt(values)
    for steps, width in (3, 2), (20, 0.2), (80, 0.01):
        low, high = (q.mean(np.sqrt(q.positive)) for q in (run.radau(steps), run.gauss(steps)))
        assert low < exact < high < low + width


def summed(code, gamma, figures, assumed=None):
    """Return the mean value and error of some figures, over every syndrome and decay."""
    damped, total = DampedCode(code, cd.AmplitudeDamping(gamma)), 0
    student = damped if assumed is None else DampedCode(code, cd.AmplitudeDamping(assumed))
    for block, _ in damped.blocks(z_syndromes(code)):
        chances = drawing_probabilities(block)
        for word in np.flatnonzero(chances):
            estimates = figures(DecayScores(block, word), student.block(block.pattern))
            total += block.probability * chances[word] * np.array(estimates)
    return total.T


@pytest.mark.parametrize(
    ("code", "gamma"),
    [
        (lattices.leung(), 0.001),
        (lattices.leung(), 1),
        (lattices.steane(), 0.3),
        (TWO_QUBITS, UNEVEN),
    ],
    ids=str,
)
def test_the_sum_over_decays_is_what_recover_finds(code, gamma):
    def figures(decay, block):
        recoveries = decay.recovery(block, sw=True), decay.recovery(block, rotation=1)
        distance = np.mean([decay.trace_distance(m) for m in range(block.classes)], axis=0)
        return [decay.petz(), *recoveries, distance, decay.information()]

    values, errors = summed(code, gamma, figures)
    report = cd.recover(code, cd.AmplitudeDamping(gamma), recoveries=["petz", "sw", "rotated-petz"])
    exact = [result.failure_rate for result in report.recoveries.values()]
    exact += [report.information.mutual_trace_distance, report.information.mutual_information_bits]
    assert (np.abs(values - exact) <= errors + 1e-12).all()
    assert (errors <= 0.01 * values + 1e-12).all()


@pytest.mark.parametrize("assumed", [0, 0.05, 0.7, 1])
@pytest.mark.parametrize("code", [lattices.leung(), TWO_QUBITS], ids=str)
def test_a_student_fails_as_recover_finds_even_where_it_must_guess(code, assumed):
    def figures(decay, block):
        return [decay.recovery(block), decay.recovery(block, sw=True)]

    values, errors = summed(code, 0.2, figures, assumed)
    student = cd.AmplitudeDamping(assumed)
    report = cd.recover(code, cd.AmplitudeDamping(0.2), student=student, recoveries=["petz", "sw"])
    exact = [result.failure_rate for result in report.recoveries.values()]
    assert (np.abs(values - exact) <= errors + 1e-9).all()
    assert (errors <= 0.01 * values).all()


def test_the_lanczos_error_covers_the_truth_where_the_steps_stop_early():
    damped = DampedCode(lattices.rotated(4), cd.AmplitudeDamping(0.45))
    for block, _ in damped.blocks(damped.draw_syndromes(np.random.default_rng(2), 3)):
        word = int(block.decay_probabilities.argmax())
        columns = []
        for rows in np.split(dense(block), 2):
            _, values, vectors = np.linalg.svd(rows, full_matrices=False)
            columns.append(vectors.T @ (values * vectors[:, word]))
        same = sum(columns)[block.words_of(word // 256)]
        exact = (block.decay_probabilities.flat[word] - same @ same / 2) / drawing_probabilities(
            block
        )[word]
        value, error = DecayScores(block, word).petz()
        assert 1e-9 < abs(value - exact) < error < 0.01 * value


def test_measured_syndromes_are_drawn_with_the_probabilities_that_they_are_weighed_with():
    code, shots = lattices.leung(), 4000
    damped = DampedCode(code, cd.AmplitudeDamping(0.3))
    syndromes, table = measured.draw_shots(damped, np.random.default_rng(3), shots)
    assert table == pytest.approx(measured.weigh(damped, syndromes))
    probabilities = measured.weigh(damped, bit_rows(3)).sum(axis=1)
    counts = np.bincount(syndromes @ [1, 2, 4], minlength=8)
    assert probabilities.sum() == pytest.approx(1)
    assert (np.abs(counts - shots * probabilities) < 4 * np.sqrt(shots * probabilities)).all()


@pytest.mark.parametrize(
    "code", [lattices.rotated(5), lattices.toric(3), lattices.color(5)], ids=str
)
def test_the_estimate_of_the_largest_block_is_within_a_factor_of_two(code):
    damped = DampedCode(code, cd.AmplitudeDamping(0.1))
    block, _ = next(damped.blocks(np.zeros((1, len(code.hz)), np.uint8)))
    entries = len(block.pattern.partners)
    assert abs(np.log2(entries) - damped.log2_entries) < 1
