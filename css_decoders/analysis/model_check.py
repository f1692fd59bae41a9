"""Whether a model describes recorded shots: its detection rates, and the failures it predicts."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from css_decoders.results.results import Record
from css_decoders.results.rows import Row
from css_decoders.results.tables import point_name
from css_decoders.results.tally import Diagnostics, chance_of_gap
from css_decoders.results.text import listed, with_error

# The most that each of the two tests, of the mistakes and of all detectors, misfires by chance.
_FALSE_ALARM = 0.02
_SIGNIFICANT = 4.0
_FEWEST_MISTAKES = 20
_MOST_NAMED = 5
_MOST_DESCRIBED = 3


@dataclass(frozen=True, kw_only=True)
class ModelCheck(Record):
    """One model against one set of recorded shots.

    Attributes:
        name: the experiment, and the student's model if it is not the main one.
        fits: whether chance explains both the count of mistakes and every detector's rate.
        failures, predicted, predicted_stderr: ML's mistakes, and the number that its posteriors
            predict.
        calibrated: whether chance explains the difference between those two.
        detectors: those whose rate chance does not explain, the furthest first.
        detection_rates, expected_rates: how often each detector fired, and the model's rate.
        inverted, unrelated: the observables that look so, when set against ML's predictions.
    """

    name: str
    fits: bool
    shots: int
    failures: int
    predicted: float
    predicted_stderr: float
    calibrated: bool
    detectors: tuple[int, ...]
    detection_rates: tuple[float, ...]
    expected_rates: tuple[float, ...]
    inverted: tuple[int, ...]
    unrelated: tuple[int, ...]


def check_model(row: Row, sums: Diagnostics) -> ModelCheck:
    """Return the verdict on the diagnostics of a row."""
    shots, failures = sum(sums.shots), sum(sums.failures)
    predicted, variance = sum(sums.predicted), sum(sums.variance)
    calibrated = chance_of_gap(failures, predicted, variance) > _FALSE_ALARM
    detectors = _outliers(sums, shots)
    # Far above threshold, observables are as unrelated to the shots as the model says.
    inverted, unrelated = ((), ()) if calibrated else doubtful_observables(sums, shots)
    assuming = row.student_noise and f"assuming {row.student_noise}"
    return ModelCheck(
        name=listed([point_name(row), assuming]),
        fits=calibrated and not detectors,
        shots=round(shots),
        failures=round(failures),
        predicted=predicted,
        predicted_stderr=math.sqrt(variance),
        calibrated=calibrated,
        detectors=detectors,
        detection_rates=tuple(count / shots for count in sums.fired),
        expected_rates=tuple(count / shots for count in sums.expected),
        inverted=inverted,
        unrelated=unrelated,
    )


def _outliers(sums: Diagnostics, shots: float) -> tuple[int, ...]:
    found = []
    for detector, (count, mean) in enumerate(zip(sums.fired, sums.expected, strict=True)):
        variance = max(mean * (1 - mean / shots), 1e-15)
        if chance_of_gap(count, mean, variance) < _FALSE_ALARM / len(sums.fired):
            found.append((-((count - mean) ** 2) / variance, detector))
    return tuple(detector for _, detector in sorted(found))


def doubtful_observables(sums: Diagnostics, shots: float) -> tuple[tuple[int, ...], ...]:
    """Return the observables that look inverted, and those that look unrelated to the shots.

    Each count of mistakes is set against that of predictions that were shuffled among the shots.
    """
    inverted, unrelated = [], []
    counts = zip(sums.corrected, sums.flipped, sums.wrong, strict=True)
    for index, (corrected, flipped, wrong) in enumerate(counts):
        a, b = corrected / shots, flipped / shots
        shuffled = shots * (a + b - 2 * a * b)
        spread = 2 * math.sqrt(shots * a * (1 - a) * b * (1 - b))
        # With too few shots, even sound predictions would pass for shuffled ones.
        is_telling = shuffled >= max(_FEWEST_MISTAKES, 10 * spread)
        if wrong > shots / 2 + _SIGNIFICANT * math.sqrt(shots) / 2:
            inverted.append(index)
        elif is_telling and wrong >= shuffled - _SIGNIFICANT * spread - 0.5:
            unrelated.append(index)
    return tuple(inverted), tuple(unrelated)


def observable_warnings(inverted: Sequence[int], unrelated: Sequence[int]) -> Iterator[str]:
    """Yield what to check for each kind of doubtful observable."""
    if inverted:
        yield (
            f"{_named('L', inverted)} looks inverted: ML is wrong in most shots. Check that the "
            "file holds flips, not outcomes, and that any sweep bits were applied."
        )
    if unrelated:
        yield (
            f"{_named('L', unrelated)} looks unrelated to the shots: ML does no better than on "
            "shuffled ones. Check that both files hold the same shots, in the same order."
        )


def model_warnings(checks: Sequence[ModelCheck]) -> list[str]:
    """Return what does not fit, and what to do about it. A model that fits gets no word."""
    warnings = [
        f"{check.name}: {warning}"
        for check in checks
        for warning in observable_warnings(check.inverted, check.unrelated)
    ]
    poor = [check for check in checks if any(_misfits(check))]
    warnings += [
        f"The model does not fit {check.name}: {'; '.join(_misfits(check))}."
        for check in poor[:_MOST_DESCRIBED]
    ]
    if len(poor) > _MOST_DESCRIBED:
        warnings.append(f"Nor does it fit {len(poor) - _MOST_DESCRIBED} more: see --format json.")
    advice = "The counted rates hold whatever the model. `learn` fits a better one to these shots."
    return warnings + [advice] * bool(poor)


def _misfits(check: ModelCheck) -> Iterator[str]:
    if not (check.calibrated or check.inverted or check.unrelated):
        predicted = with_error(check.predicted, check.predicted_stderr)
        yield f"it predicts {predicted} mistakes of ML, and {check.failures:,} occurred"
    if check.detectors:
        furthest = listed(
            f"D{at} ({check.detection_rates[at]:.3g} for {check.expected_rates[at]:.3g})"
            for at in check.detectors[:_MOST_NAMED]
        )
        count = f"{len(check.detectors):,} of {len(check.expected_rates):,}"
        yield f"{count} detectors fire at other rates than it says, most of all {furthest}"


def _named(letter: str, indices: Sequence[int]) -> str:
    names = listed(f"{letter}{index}" for index in indices)
    return f"Observable {names}" if len(indices) == 1 else f"Each of the observables {names}"
