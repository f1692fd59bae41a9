"""The error per round, from experiments that differ only in their rounds.

    1 − 2P = A (1 − 2ε)^r

A takes up the errors of preparation and readout, which a single experiment would blame on ε.
"""

import json
import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from css_decoders.analysis.grouping import best_of, has_several_experiments
from css_decoders.analysis.scaling.curves import SIGNIFICANT, LineFit
from css_decoders.analysis.series import notes_by_subject, split_into_series
from css_decoders.results.beam_versions import newest
from css_decoders.results.caveats import Caveats, fit_remarks
from css_decoders.results.results import FittedRecord
from css_decoders.results.rows import (
    BASELINE,
    COUNT,
    RARE,
    RULE,
    VERSION_FLAGS,
    Row,
    counted,
    decay_exponent,
    failure_rate,
    grouped,
    statistical_flags,
)
from css_decoders.results.tables import point_name, settings_of
from css_decoders.results.tally import Z_95
from css_decoders.results.text import (
    listed,
    number,
    paragraphs,
    titled,
    with_error,
    with_interval,
    wrapped,
)

_MOST_STEPS = 100
# Shorter runs are mostly preparation and readout, and often stray from the law.
_SETTLED_ROUNDS = 3
# An exact value has no error, but a fit needs a finite weight for it.
_LEAST_RELATIVE_ERROR = 1e-6


@dataclass(frozen=True, kw_only=True)
class Decay(FittedRecord):
    """A fit of 1 − 2P = A(1 − 2ε)^r to one decoder's failure rates P after r rounds.

    With several noisy observables the law is fitted to each one's share, and ε is the chance that
    a round flips any. A number that the data do not give is None, and the note says why.

    Attributes:
        per_round, stderr, low, high: ε, its error and its 95% interval. They are widened by
            √(χ²/dof) where that exceeds 1.
        amplitude: A.
        rounds: those that were fitted.
        series: what tells these rows from the decoder's others at this distance and p.
    """

    quantity: str
    series: str
    distance: int | None
    p: float | None
    per_round: float | None = None
    stderr: float | None = None
    low: float | None = None
    high: float | None = None
    amplitude: float | None = None
    chi_squared: float | None = None
    degrees_of_freedom: int | None = None
    rounds: tuple[int, ...]
    note: str = ""


class DecayCurve(NamedTuple):
    """A decay, the rows that it was fitted to, and their exponent's line against the rounds."""

    decay: Decay
    rows: list[Row]
    line: LineFit | None

    @property
    def one_round(self) -> Row:
        """The row of a single round with the fitted ε, from which Λ follows."""
        decay = self.decay
        flags = tuple(flag for flag in decay.flags if flag in VERSION_FLAGS)
        return replace(
            _without_rounds(self.rows[0]),
            rounds=1,
            value=decay.per_round or 0.0,
            stderr=decay.stderr or 0.0,
            **Caveats.of(self.rows)._replace(flags=flags)._asdict(),
        )


def decay_curves(rows: Iterable[Row]) -> list[DecayCurve]:
    """Return a fit for each decoder, code and noise that was run for several numbers of rounds."""
    timed = (row for row in newest(rows) if row.rounds and row.kind in (RULE, BASELINE))
    groups = grouped(timed, lambda row: _labels(_without_rounds(row)))
    groups = {key: group for key, group in groups.items() if len({r.rounds for r in group}) > 1}
    return [
        _curve(groups[_labels(row)], series.name_of(row))
        for series in split_into_series(_without_rounds(group[0]) for group in groups.values())
        for row in series.originals
    ]


def _without_rounds(row: Row) -> Row:
    """Return the row without all that changes with its rounds."""
    return replace(
        row,
        code=_without_sizes(row.code, row),
        student_noise=_without_sizes(row.student_noise, row),
        rounds=None,
        metadata=settings_of(row),
        family="",
        experiment="",
    )


def _without_sizes(name: str, row: Row) -> str:
    """Return "chip_d*_r*.dem" for "chip_d5_r07.dem", if those are the row's distance and rounds."""
    for word, size in (("r|rounds?|cycles?", row.rounds), ("d|distance", row.distance)):
        name = re.sub(rf"(?<![a-z])((?:{word})[-_=]?)0*{size}(?!\d)", r"\1*", name, flags=re.I)
    return name


def _labels(row: Row) -> tuple[Any, ...]:
    problem = (point_name(row), row.variant, row.sampling)
    decoder = (row.quantity, row.student_noise, row.student_p)
    return *problem, *decoder, json.dumps(row.metadata, sort_keys=True)


def _curve(rows: list[Row], name: str) -> DecayCurve:
    first, mixed = rows[0], has_several_experiments(rows)
    if not mixed:
        rows = [best_of(repeats) for repeats in grouped(rows, lambda row: row.rounds).values()]
    rows = sorted(rows, key=lambda row: row.rounds or 0)
    usable = [row for row in rows if not statistical_flags(row.flags) or _is_counted(row)]
    line = None if mixed else _fitted_line(usable)
    decay = Decay(
        quantity=first.quantity,
        series=name,
        distance=first.distance,
        p=first.p,
        rounds=tuple(row.rounds or 0 for row in usable),
        **Caveats.of(rows)._asdict(),
    )
    if mixed:
        note = "different experiments have the same rounds, so tell them apart with --metadata"
    elif line is None:
        note = "that needs failures, but not yet at random, at two numbers of rounds"
    elif line.slope < SIGNIFICANT * line.slope_stderr:
        note = "the rate does not grow clearly with the rounds, so take more shots or rounds"
    else:
        note = _poor_fit(decay.rounds) if line.rejected else ""
        return DecayCurve(replace(decay, **_estimates(line, first), note=note), rows, line)
    return DecayCurve(replace(decay, note=f"no ε: {note}"), rows, None)


def _is_counted(row: Row) -> bool:
    """Return whether a row's count is its estimate. A count is sound however small it is."""
    flags = statistical_flags(row.flags)
    return row.failures is not None and (flags == (RARE,) or (row.estimator == COUNT and not flags))


def _fitted_line(rows: Sequence[Row]) -> LineFit | None:
    """Return the likeliest line of the decay exponent, by iteratively reweighted least squares.

    Fitting the rates, and not their logarithms, lets in points with no failure or at saturation.
    A count has the variance of the fitted rate: its own would favour points that came out low.
    """
    if not rows:
        return None
    observables = rows[0].noisy_observables or 1
    rounds, shots, values, errors, is_count = np.array(
        [(r.rounds, r.shots or 1, counted(r).value, r.stderr, _is_counted(r)) for r in rows], float
    ).T
    exponents = np.array([decay_exponent(value, observables) for value in values])
    if np.count_nonzero(np.isfinite(exponents) & (values > 0)) < 2:
        return None
    exponents = np.minimum(exponents, exponents[np.isfinite(exponents)].max())
    for _ in range(_MOST_STEPS):
        rates, slopes = np.transpose([failure_rate(y, observables) for y in exponents])
        binomial = np.maximum(rates, 0.5 / shots) * (1 - rates) / shots
        variances = np.where(
            is_count, binomial, np.maximum(errors, _LEAST_RELATIVE_ERROR * values) ** 2
        )
        line = LineFit.through(rounds, exponents + (values - rates) / slopes, slopes**2 / variances)
        # Far beyond this, a rate is saturated to the last digit. Below zero it is no rate.
        before, exponents = exponents, np.clip(line(rounds), -0.1, 30)
        if np.allclose(exponents, before, rtol=1e-9, atol=0):
            return line
    return None


def _estimates(line: LineFit, row: Row) -> dict[str, Any]:
    observables, margin = row.noisy_observables or 1, Z_95 * line.slope_stderr
    rate, derivative = failure_rate(line.slope, observables)
    return {
        "per_round": rate,
        "stderr": derivative * line.slope_stderr,
        "low": failure_rate(line.slope - margin, observables)[0],
        "high": failure_rate(line.slope + margin, observables)[0],
        "amplitude": math.exp(-line(0)),
        "chi_squared": line.chi_squared,
        "degrees_of_freedom": line.freedom,
    }


def _poor_fit(rounds: Sequence[int]) -> str:
    """Advise leaving out the shortest of three or more runs, but never all but one."""
    least = min(max(rounds[1], _SETTLED_ROUNDS), rounds[-2])
    return f"χ² is large, so the error is widened; try --where 'r>={least}'"


def decay_table(decays: Sequence[Decay], parameter: str) -> str:
    """Return a line for each fit, followed by their notes."""
    lines, notes = [], []
    for each in decays:
        name = listed([each.series, each.quantity])
        line = {"": name, "d": number(each.distance), parameter: number(each.p), "ε": "none"}
        if each.per_round is not None:
            line |= {
                "ε": with_error(each.per_round, each.stderr or 0),
                "95% interval": with_interval(each.per_round, each.low or 0, each.high or 0)[1],
                "A": f"{each.amplitude:.4f}",
                "χ²/dof": f"{each.chi_squared:.1f}/{each.degrees_of_freedom}",
                "rounds": f"{each.rounds[0]} to {each.rounds[-1]}",
            }
        lines.append(line | {"remarks": fit_remarks(each.approximate, each.flags)})
        place = [f"{key} = {line[key]}" for key in ("d", parameter) if line[key]]
        notes.append((listed([name, *place]), each.note))
    table = titled("Error per round ε, from 1 − 2P = A(1 − 2ε)^r", lines)
    return paragraphs(table, wrapped(notes_by_subject(notes)))
