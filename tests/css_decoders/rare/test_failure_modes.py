"""Rare-event sampling where a few scarce faults fail more often than many common ones."""

from functools import partial

import numpy as np
import pytest
import stim
from support.enumeration import joint_table
from support.random_problems import random_problem

import css_decoders as cd
import lattices
from benchmarks.failure_modes import random_model
from css_decoders.problems.error_space import ErrorSpace
from css_decoders.problems.logical_search import search_logicals
from css_decoders.problems.problem import DecodingProblem
from css_decoders.rare.light_logicals import LightLogicals

run = partial(cd.compare, decoders=["ml"], workers=1, progress=False)


def chain(rate, faults, first=0, observable=0):
    """Return the errors of a repetition code whose detectors start at `first`."""
    names = [f"L{observable}", *(f"D{first + check}" for check in range(faults - 1)), ""]
    return "".join(f"error({rate}) {names[i]} {names[i + 1]}\n" for i in range(faults))


TWO_MODES = stim.DetectorErrorModel(chain(1e-3, 9) + chain(1e-6, 3, 8, 1) + "error(1e-30) D0 D1 D2")
BURST = stim.DetectorErrorModel(
    chain(1e-3, 9) + "error(1e-11) D0 D2 D4 D6 L0\nerror(1e-11) D0 D2 D4 D6"
)
CASES = {
    "two modes": ((TWO_MODES,), 3.1256e-12),
    "burst": ((BURST,), 1.01256e-11),
    "rectangle": ((lattices.rotated(3, 7), cd.Biased(1e-5, 10_000)), 5.4738e-17),
}


def assert_estimates(exact, *subject, **keywords):
    row = run(*subject, sampling="rare", **keywords).row("ml")
    assert row.flags == ()
    assert abs(row.value - exact) < 4 * row.stderr + 1e-9 * exact < 0.5 * exact


@pytest.mark.parametrize("name", CASES)
def test_a_second_way_to_fail_is_found(name):
    subject, exact = CASES[name]
    assert_estimates(exact, *subject)


@pytest.mark.parametrize(
    "model", [BURST, stim.DetectorErrorModel(chain(1e-3, 9) + "error(2e-13) L0")]
)
def test_the_chains_find_it_without_the_light_logicals(model, monkeypatch):
    monkeypatch.setattr(LightLogicals, "are_near", lambda _, e, risks: np.zeros(len(risks), bool))
    assert_estimates(run(model, exact=True).row("ml").value, model, relative_error=0.1)


def test_a_graph_is_not_sampled_by_its_undetectable_fault_alone():
    # That fault has nearly all of the weight 2√p, and next to none of the failures.
    model = stim.DetectorErrorModel(chain(1e-7, 4) + "error(1e-16) L0")
    assert_estimates(run(model, exact=True).row("ml").value, model)


@pytest.mark.parametrize("seed", range(4, 9))
def test_random_models_match_their_exact_sums(seed):
    model = random_model(seed)
    assert_estimates(run(model, exact=True).row("ml").value, model, relative_error=0.1)


@pytest.mark.parametrize("seed", range(30))
def test_light_logicals_are_logical_and_bound_the_rate_from_below(seed):
    problem, rng = random_problem(seed), np.random.default_rng(seed)
    space, joint = ErrorSpace.of(problem), joint_table(problem)
    for logical in search_logicals(space, rng):
        flips = space.effects[:, sorted(logical)].sum(axis=1) % 2
        assert not flips[: space.num_checks].any()
        assert flips.any()
    assert LightLogicals(space, rng).lower_bound <= 1 - joint.max(axis=1).sum() + 1e-12


def test_the_bound_of_a_lone_chain_is_its_failure_rate():
    problem = DecodingProblem.from_code(lattices.repetition(3), cd.BitFlip(0.01))
    light = LightLogicals(ErrorSpace.of(problem), np.random.default_rng(0))
    assert light.lower_bound == pytest.approx(3 * 0.01**2 * 0.99 + 0.01**3)


def test_an_estimate_below_the_bound_is_an_error(monkeypatch):
    monkeypatch.setattr(LightLogicals, "lower_bound", 1e-6)
    with pytest.raises(cd.AccuracyError, match="one logical error alone"):
        run(BURST, sampling="rare", shots=4096)
