"""The beam with its shortcuts, beside slower decodings of the same shots, on generated models.

`python -m benchmarks.differential FIRST STOP` takes those seeds, and prints a line for each model.
"""

import math
import sys
import warnings
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
from scipy.special import expit
from scipy.stats import binom, poisson
from threadpoolctl import threadpool_limits

from benchmarks.harness import Row, print_table
from benchmarks.varied_models import Model, varied_model
from css_decoders.arrays import BitArray, BoolArray, FloatArray, IntArray
from css_decoders.decoding.inference import Inference
from css_decoders.decoding.whole import WholeInference
from css_decoders.decoding.window_layout import WindowLayout
from css_decoders.decoding.windows import WindowedInference
from css_decoders.engines.stages import Need
from css_decoders.errors import UnsupportedError
from css_decoders.problems.outcomes import Outcomes
from css_decoders.problems.problem import DecodingProblem
from css_decoders.problems.timeline import extents
from lattices.arrays import ones_at

GAPS = np.array([2, 4.6, 7, 10])
# A model loses if its shots favour the reference with a chance this small. Of 500 models that are
# as good as their references, one would do so in at most one run of twenty.
CHANCE = 1e-4
# A class that is this far behind the reference's best is no tie.
_CLEAR_LEAD = 2.0
_MOST_SHOTS, _MOST_BITS, _MOST_FAULTS = 200_000, 2**24, 400


@dataclass(frozen=True)
class Trial:
    """What one model showed.

    Attributes:
        shortcuts, reference: how each side decoded.
        failures: ours, the reference's, and ours on the model flattened.
        only: the shots that only we failed, and those that only the reference did.
        faults, miscorrected: single faults, and those on which the reference clearly differs.
        seen, predicted: the mistakes above each of GAPS, and those that the gaps predict.
        overstated: the gaps over 2 nats above an exact engine's, and the gaps compared.
    """

    name: str
    shortcuts: str
    reference: str
    shots: int
    failures: tuple[int, int, int]
    only: tuple[int, int]
    faults: int
    miscorrected: int
    seen: IntArray
    predicted: FloatArray
    overstated: tuple[int, int]

    @property
    def chance(self) -> float:
        """That of losing so many of the shots on which the two differ, by tossing a coin."""
        return float(binom.sf(self.only[0] - 1, sum(self.only), 0.5))

    @property
    def calibration(self) -> float:
        """The least chance of so many mistakes above one of GAPS, if the gaps are right."""
        return float(poisson.sf(self.seen - 1, self.predicted).min())


def with_shortcuts(problem: DecodingProblem) -> Inference:
    """Return what `auto` runs if no exact engine is affordable. Small models often have one."""
    with suppress(UnsupportedError):
        return WindowedInference(problem, WindowLayout.of(problem), None)
    return WholeInference(problem, engine="beam")


def run_trial(model: Model, seed: int, seconds: float) -> Trial:
    """Take as many shots as the estimated costs allow in that time."""
    ours, reference = with_shortcuts(model.problem), _reference(model.flattened)
    cost = reference.cost * (1 if reference.exact else 0.3) + 0.3 * ours.cost
    shots = int(min(seconds / cost, _MOST_SHOTS, _MOST_BITS / model.problem.num_checks)) + 64
    syndromes, truth = model.sample(shots, seed)
    ours_wrong, theirs_wrong = (mistakes(each, syndromes, truth) for each in (ours, reference))
    flat_wrong, is_folded = ours_wrong, type(model.problem) is not DecodingProblem
    if is_folded and isinstance(ours, WindowedInference):
        flat_wrong = mistakes(with_shortcuts(model.flattened), syndromes, truth)

    some = slice(shots // 4)
    gaps, chosen, risks = _gaps(ours, syndromes[some])
    above = gaps[:, None] > GAPS
    exact_gaps = _gaps(reference, syndromes[some])[0] if reference.exact else gaps[:0]
    faults, _ = single_faults(model.flattened, ours, np.random.default_rng(seed))
    return Trial(
        name=model.name,
        shortcuts="windows" if isinstance(ours, WindowedInference) else "whole",
        reference="exact" if reference.exact else "beam alone",
        shots=shots,
        failures=tuple(int(wrong.sum()) for wrong in (ours_wrong, theirs_wrong, flat_wrong)),
        only=(int((ours_wrong & ~theirs_wrong).sum()), int((theirs_wrong & ~ours_wrong).sum())),
        faults=len(faults),
        miscorrected=_clear_differences(ours, reference, faults),
        seen=above[(chosen != truth[some]).any(axis=1)].sum(axis=0),
        predicted=risks @ above,
        overstated=(int((gaps[: len(exact_gaps)] > exact_gaps + 2).sum()), len(exact_gaps)),
    )


def _reference(problem: DecodingProblem) -> Inference:
    """Return an exact engine if it is quick, or else the whole-run beam with no first stage."""
    with suppress(UnsupportedError):
        if problem.num_faults < 6000:
            exact = WholeInference(problem, engine="trellis", shortcuts=False)
            if exact.cost < 3e-7 * problem.num_faults:
                return exact
    return WholeInference(problem, engine="beam", shortcuts=False)


def _choices(inference: Inference, syndromes: BitArray) -> BitArray:
    rng, chosen = np.random.default_rng(0), []
    for shots in inference.chunks(len(syndromes), Need.CHOICE):
        posterior = inference.posterior(syndromes[shots], rng, Need.CHOICE)
        if not posterior.possible.all():
            raise AssertionError("A shot of the model's own noise was called impossible.")
        chosen.append(posterior.choose(math.inf, rng))
    return np.concatenate(chosen)


def mistakes(inference: Inference, syndromes: BitArray, truth: BitArray) -> BoolArray:
    return (_choices(inference, syndromes) != truth).any(axis=1)


def _gaps(inference: Inference, syndromes: BitArray) -> tuple[FloatArray, BitArray, FloatArray]:
    """Return the gaps, the choices, and the chance that each is wrong, to any other class."""
    rng, chunks = np.random.default_rng(0), inference.chunks(len(syndromes), Need.TAILS)
    posteriors = (inference.posterior(syndromes[shots], rng, Need.TAILS) for shots in chunks)
    found = [(p.gap(), p.choose(math.inf, rng), p.expected_failure(math.inf)) for p in posteriors]
    gaps, chosen, risks = map(np.concatenate, zip(*found, strict=True))
    return gaps, chosen, np.maximum(risks, expit(-gaps))


def single_faults(
    problem: DecodingProblem, ours: Inference, rng: np.random.Generator
) -> tuple[BitArray, BitArray]:
    """Return shots of one fault: in the first and last rounds, and at the ends of each overlap."""
    outcomes, (first, last) = Outcomes(problem), extents(problem)
    span, places = int((last - first).max()) + 1, [0, problem.num_checks - 1]
    if isinstance(ours, WindowedInference):
        places += np.concatenate(ours.layout.overlaps).tolist()
    chosen = []
    for place in places:
        near = np.unique(outcomes.by_check[max(place - span, 0) : place + span].indices)
        near = rng.permutation(near[outcomes.odds[near] > 0])
        chosen += near[: _MOST_FAULTS // len(places)].tolist()
    errors = ones_at(range(len(chosen)), chosen, (len(chosen), len(outcomes.odds)))
    return outcomes.effects(errors)


def _clear_differences(ours: Inference, reference: Inference, syndromes: BitArray) -> int:
    chosen = _choices(ours, syndromes)
    differ = (chosen != _choices(reference, syndromes)).any(axis=1)
    if not differ.any():
        return 0
    rng = np.random.default_rng(0)
    posterior = reference.posterior(syndromes[differ], rng)
    best, own = map(posterior.log_probability, (posterior.choose(math.inf, rng), chosen[differ]))
    return int((best > own + _CLEAR_LEAD).sum())


def _trial_of(seed: int) -> Trial:
    with threadpool_limits(1), warnings.catch_warnings(action="ignore"):
        trial = run_trial(varied_model(seed), seed, seconds=1.0)
    sys.stderr.write(" | ".join(map(str, [seed, *vars(trial).values()])) + "\n")
    return trial


def summary(seeds: range) -> Iterator[Row]:
    with ProcessPoolExecutor() as pool:
        trials = list(pool.map(_trial_of, seeds))
    for kind in sorted({(trial.shortcuts, trial.reference) for trial in trials}):
        own = [trial for trial in trials if (trial.shortcuts, trial.reference) == kind]
        yield _failures("{}, beside {}".format(*kind), own)
    yield _failures("all", trials)
    seen, predicted = (sum(getattr(t, name) for t in trials) for name in ("seen", "predicted"))
    for gap, count, expected in zip(GAPS, seen, predicted, strict=True):
        yield Row(
            f"mistakes above a gap of {gap:g}, and predicted", f"{count:,}", f"{expected:,.1f}"
        )
    chances = [trial.calibration for trial in trials]
    remark = f"least chance {min(chances):.2g}"
    yield Row("models with too many of them", str(sum(c < CHANCE for c in chances)), remark=remark)
    overstated, compared = np.sum([trial.overstated for trial in trials], axis=0)
    yield Row("gaps over 2 nats above exact ones", f"{overstated:,}", remark=f"of {compared:,}")
    wrong, faults = np.sum([(trial.miscorrected, trial.faults) for trial in trials], axis=0)
    yield Row("single faults miscorrected", f"{wrong:,}", remark=f"of {faults:,}")


def _failures(work: str, trials: list[Trial]) -> Row:
    ours, theirs, flat = np.sum([trial.failures for trial in trials], axis=0)
    chances = [trial.chance for trial in trials]
    remark = (
        f"{len(trials)} models, {sum(trial.shots for trial in trials):,} shots; {flat:,} "
        f"flattened; {sum(c < CHANCE for c in chances)} lose, least chance {min(chances):.2g}"
    )
    return Row(work, f"{ours:,}", f"{theirs:,}", remark=remark)


def measure(quick: bool) -> Iterator[Row]:
    return summary(range(24 if quick else 500))


if __name__ == "__main__":
    print_table(summary(range(*map(int, sys.argv[1:]))))
