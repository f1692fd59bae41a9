"""Figures from a factored posterior equal their definitions on the full table."""

import math
from functools import reduce

import mpmath
import numpy as np
import pytest
from support.enumeration import all_syndromes, joint_table, problem_of
from support.random_problems import random_problem

import css_decoders as cd
import lattices
from css_decoders.arrays import class_bits
from css_decoders.decoding import measures
from css_decoders.decoding.factor import Factor
from css_decoders.decoding.posterior import Posterior
from css_decoders.decoding.whole import WholeInference
from css_decoders.engines.base import ClassWeights
from css_decoders.engines.stages import Need
from css_decoders.problems.problem import DecodingProblem

RNG = np.random.default_rng(0)


def posterior_of(noise):
    problem = DecodingProblem.from_code(lattices.shor(), noise)
    return WholeInference(problem).posterior(all_syndromes(problem), RNG)


def test_parts_multiply_to_the_whole():
    for seed in range(150):
        problem = random_problem(seed)
        posterior = WholeInference(problem, evidence=True).posterior(all_syndromes(problem), RNG)
        joint = np.exp(posterior.log_table() + posterior.log_evidence[:, None])
        np.testing.assert_allclose(joint, joint_table(problem), rtol=1e-9, atol=1e-13)
        quick = WholeInference(problem).posterior(all_syndromes(problem), RNG)
        np.testing.assert_array_equal(quick.possible, posterior.possible)


def test_measures_match_their_definitions():
    posterior = posterior_of(cd.IndependentXZ(0.1, 0.8))
    p = np.exp(posterior.log_table())
    pure_minus_mixed = np.sqrt(p[:, :, None] * p[:, None, :]) - p[:, :, None] * np.eye(4)
    np.testing.assert_allclose(
        posterior.trace_distance(), np.abs(np.linalg.eigvalsh(pure_minus_mixed)).sum(axis=1) / 2
    )
    np.testing.assert_allclose(posterior.entropy_bits(), -(p * np.log2(p)).sum(axis=1))
    np.testing.assert_allclose(posterior.root_purity(), np.linalg.norm(p, axis=1))
    np.testing.assert_allclose(posterior.gap(), np.diff(np.log(np.sort(p)))[:, -1])


@pytest.mark.parametrize(
    "student", [cd.IndependentXZ(0.2, 0.7), cd.Depolarizing(0.3), cd.BitFlip(0.1)]
)
@pytest.mark.parametrize("teacher", [cd.IndependentXZ(0.1), cd.Depolarizing(0.1)])
def test_failure_of_a_student(teacher, student):
    teacher, student = posterior_of(teacher), posterior_of(student)
    q = np.exp(2 * student.log_table())
    q *= student.possible[:, None] / q.sum(axis=1, keepdims=True)
    expected = 1 - (np.exp(teacher.log_table()) * q).sum(axis=1)
    np.testing.assert_allclose(student.expected_failure(2.0, teacher), expected)
    truth = RNG.integers(4, size=len(q))
    given = student.failure_given(class_bits(truth, 2), 2.0)
    np.testing.assert_allclose(given, 1 - q[np.arange(len(q)), truth], atol=1e-15)


def test_a_tiny_failure_rate_survives():
    posterior = posterior_of(cd.IndependentXZ(1e-12))
    rest = np.exp(posterior.log_table()[0, 1:]).sum()
    assert 0 < rest < 1e-30
    assert posterior.expected_failure(np.inf)[0] == pytest.approx(rest, rel=1e-12, abs=0)
    assert posterior.expected_failure(1.0)[0] == pytest.approx(2 * rest, rel=1e-12, abs=0)


@pytest.mark.parametrize("log_weights", [[0, -70, -75, -200], [0, 0, 0, 0], [0, 0, -90, -np.inf]])
def test_measures_match_high_precision(log_weights):
    log_p, _ = measures.normalise(np.array([log_weights], dtype=float))
    with mpmath.workdps(120):
        weights = [mpmath.exp(w) for w in log_weights if w > -np.inf]
        p = [w / sum(weights) for w in weights]
        entropy = -sum(x * mpmath.log(x, 2) for x in p)
        root = mpmath.matrix(
            [[(i != j) * mpmath.sqrt(a * b) for i, a in enumerate(p)] for j, b in enumerate(p)]
        )
        distance = max(mpmath.eigsy(root, eigvals_only=True))
    np.testing.assert_allclose(measures.entropy_bits(log_p), float(entropy), rtol=1e-12)
    np.testing.assert_allclose(measures.trace_distance(log_p), float(distance), rtol=1e-12)


@pytest.mark.parametrize("sizes", [(2,) * 12, (64, 2, 40), (3000,), (1, 1), (33, 33)])
@pytest.mark.parametrize("spread", [0, 1, 10, 100])
def test_the_trace_distance_of_many_parts_needs_no_table(sizes, spread):
    rng = np.random.default_rng(0)
    weights = [spread * rng.normal(size=(6, size)) for size in sizes]
    weights[0][0, 1:] = -np.inf
    factors = [measures.normalise(table)[0] for table in weights]
    p = np.exp(reduce(lambda a, b: (a[:, :, None] + b[:, None]).reshape(6, -1), factors))
    p.sort(axis=1)
    for root, others, top in zip(
        measures.trace_distance(*factors), p[:, :-1], p[:, -1], strict=True
    ):
        assert (others / (root + others + 1e-320)).sum() == pytest.approx(
            root / (root + top), 1e-11, 0
        )


def test_the_trace_distance_of_two_hundred_observables():
    """The classes with j unlikely bits number C(200, j), and are equally likely."""
    (root,) = measures.trace_distance(*[np.log([[0.999, 0.001]])] * 200)
    p = [0.001**j * 0.999 ** (200 - j) for j in range(201)]
    assert sum(math.comb(200, j) * p[j] / (root + p[j]) for j in range(201)) == pytest.approx(
        1, 1e-12
    )


def kept(log_weights, floor, observables, classes=None):
    weights = ClassWeights(np.array(log_weights, float), classes, floor=np.array(floor, float))
    factor, total = Factor.of(weights, np.arange(observables), "beam")
    sure = np.ones(len(total), bool)
    return Posterior([factor], np.zeros(observables, np.uint8), sure, total, 0 * total, sure)


def test_a_class_that_was_not_reached_is_bounded_and_not_impossible():
    never = -np.inf
    posterior = kept([[3, never], [3, -9], [3, never], [never, 3]], [-7, -10, never, 5], 1)
    gap, is_bound = posterior.gap_and_bound()
    np.testing.assert_allclose(gap, [10, 12, np.inf, 0])
    assert is_bound.tolist() == [True, False, False, True]
    table = posterior.log_table()
    np.testing.assert_allclose(np.abs(table[:, 0] - table[:, 1]), gap)
    np.testing.assert_allclose(np.exp(table).sum(axis=1), 1)


def test_a_floor_above_a_class_that_was_reached_in_part_limits_only_the_gap():
    posterior = kept([[3, -9]], [-7], 1)
    assert [own.tolist() for own in posterior.gap_and_bound()] == [[pytest.approx(10)], [True]]
    assert -np.diff(posterior.log_table()) == pytest.approx(12)


def test_runs_do_not_shrink_as_parts_are_added():
    def size(parts):
        problem = problem_of(np.empty((0, parts)), np.eye(parts), np.full(parts, 0.1))
        return next(WholeInference(problem).chunks(10**6, Need.POSTERIOR)).stop

    assert size(256) > 0.7 * size(64)


def test_kept_classes_of_seventy_observables():
    classes = np.zeros((2, 2, 70), np.uint8)
    classes[:, 0, 69] = classes[:, 1, 5] = 1
    posterior = kept(np.log([[0.8, 0.2], [0.8, 0.2]]), np.log([0.01, 0.4]), 70, classes)
    np.testing.assert_array_equal(posterior.choose(np.inf, RNG), classes[:, 0])
    np.testing.assert_allclose(posterior.failure_given(classes[:, 1], 1), 0.8)
    np.testing.assert_allclose(posterior.trace_distance(), 0.4)
    np.testing.assert_allclose(posterior.expected_failure(np.inf), 0.2)
    np.testing.assert_allclose(posterior.gap(), np.log([4, 2]))
    assert posterior.gap_and_bound()[1].tolist() == [False, True]
