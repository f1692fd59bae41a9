"""A shortcut is checked, and settles only what its trial on the model in hand allows."""

from dataclasses import replace

import numpy as np
import pytest
from support.enumeration import sample_shots

import css_decoders as cd
import lattices
from css_decoders.engines.matching import MatchingShortcut
from css_decoders.engines.options import EngineOptions
from css_decoders.engines.shortcut import CheckedStage
from css_decoders.engines.stages import Need, PartShots, run_stages
from css_decoders.engines.trellis import TrellisEngine
from css_decoders.problems.outcomes import Outcomes
from css_decoders.problems.parts import decompose
from css_decoders.problems.problem import DecodingProblem

RNG = np.random.default_rng(0)
EVEN, BIASED = cd.Depolarizing(0.05), cd.PauliNoise(0.001, 0.06, 0.001)


class Altered(MatchingShortcut):
    """Matching, with a flaw."""

    def __init__(self, outcomes, alter):
        super().__init__(outcomes)
        self._alter = alter

    def propose(self, shots, need, widening):
        return self._alter(lambda nats: MatchingShortcut.propose(self, shots, need, nats), widening)


class Bench:
    def __init__(self, noise, alter):
        self.problem = (
            decompose(DecodingProblem.from_code(lattices.rotated(5), noise)).parts[0].problem
        )
        self.engine, outcomes = TrellisEngine(self.problem, EngineOptions()), Outcomes(self.problem)
        self.stage = CheckedStage(Altered(outcomes, alter), outcomes, self.judge)
        syndromes, self.truth = sample_shots(self.problem, 30_000, 1)
        self.shots = PartShots(syndromes)

    def judge(self, shots, need):
        return self.engine.weigh(shots.syndromes, RNG)

    def failures(self, weights):
        held = weights.holds(self.truth)
        return (~held[np.arange(len(held)), weights.log_weights.argmax(axis=1)]).sum()

    def with_stage(self):
        return self.failures(run_stages([self.stage, self.engine], self.shots, Need.CHOICE, RNG))

    def alone(self):
        return self.failures(self.judge(self.shots, Need.CHOICE))


def sound(propose, widening):
    return propose(widening)


@pytest.mark.parametrize("noise", [EVEN, BIASED])
def test_a_sound_margin_is_kept(noise):
    bench = Bench(noise, sound)
    assert bench.stage.widening(Need.CHOICE) == 0
    assert bench.with_stage() <= 1.02 * bench.alone() + 1


def test_a_margin_that_is_too_small_is_widened():
    bench = Bench(BIASED, lambda propose, widening: propose(widening - 25))
    untried = bench.stage.settle_with(bench.shots, Need.CHOICE, 0)
    assert not untried.left.size or bench.failures(untried.weights) > 2 * bench.alone()
    assert bench.stage.widening(Need.CHOICE) > 0
    assert bench.with_stage() <= 1.1 * bench.alone() + 1


def test_a_shortcut_that_no_margin_mends_steps_aside():
    bench = Bench(BIASED, lambda propose, widening: propose(-1e3 + widening))
    for need in Need:
        assert bench.stage.widening(need) == np.inf
        assert len(bench.stage.settle(bench.shots[:50], need, RNG).left) == 50
    assert bench.with_stage() == bench.alone()


def test_gaps_that_are_too_high_are_not_accepted():
    def boastful(propose, widening):
        found = propose(widening - 12)
        return found if found.gaps.max() > 0 else propose(widening)

    bench = Bench(cd.Depolarizing(0.01), boastful)
    shots = bench.shots[:3000]
    exact = np.sort(bench.judge(shots, Need.POSTERIOR).log_weights)
    small = np.flatnonzero(exact[:, -1] - exact[:, -2] < 7.5)
    assert not np.isin(small, bench.stage.settle_with(shots, Need.POSTERIOR, 0).left).all()
    assert np.isin(small, bench.stage.settle(shots, Need.POSTERIOR, RNG).left).all()


def test_an_error_of_the_wrong_class_is_an_error():
    def flipped(propose, widening):
        found = propose(widening)
        return replace(found, classes=found.classes ^ 1)

    bench = Bench(EVEN, flipped)
    with pytest.raises(cd.AccuracyError, match="does not explain its shot"):
        bench.stage.settle_with(bench.shots[:200], Need.CHOICE, np.inf)
