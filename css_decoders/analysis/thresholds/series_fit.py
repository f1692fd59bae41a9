"""The threshold of one series, as it is reported."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any

from css_decoders.analysis.scaling.ansatz import NoThresholdError
from css_decoders.analysis.scaling.crossing_fit import (
    ScalingFit,
    first_crossing,
    fit_crossing,
    usable_points,
)
from css_decoders.analysis.scaling.curves import Curves, find_crossings
from css_decoders.analysis.scaling.extrapolation import SmoothCurves, drift, extrapolate
from css_decoders.analysis.series import NOTE_SEPARATOR, Series, curves_of
from css_decoders.results.caveats import Caveats
from css_decoders.results.results import Record
from css_decoders.results.rows import (
    DIRECT,
    INFORMATION,
    SUSPECT,
    TRACE_DISTANCE,
    WIDE_BRACKET,
    statistical_flags,
)
from css_decoders.results.tally import Z_95

_SIGNIFICANT_DRIFT = 3.0
_NOT_EXTRAPOLATED = "not extrapolated to infinite codes"


@dataclass(frozen=True, kw_only=True)
class Fit(Record):
    """The threshold of infinite codes, and the crossing of those that were run.

    A number that the data do not give is None, and the note says why.

    Attributes:
        extrapolated: the threshold of infinite codes. This is the number to quote.
        extrapolated_low, extrapolated_high: its 95% interval, which includes the uncertainty of the
            correction for finite size and of that correction's exponent.
        threshold, stderr: the crossing of these distances and its bootstrap error, which is
            widened if χ² is large or the grid is coarse.
        low, high: the 95% interval of the crossing.
        drift, drift_stderr: where the middle distance crosses the largest, minus where it crosses
            the smallest.
        nu, nu_stderr: the exponent ν and its bootstrap error.
        chi_squared, degrees_of_freedom: the quality of the fit.
        p_min, p_max: the ends of the fit window.
        window_shift, smallest_size_shift, correction_shift: how far the crossing moves with half
            the window, without the smallest distance, and with a correction to scaling in
            1/distance.
        note: why a number is missing, or what to beware of.
        quantity, code, noise, family, variant, student_noise, student_p, sampling: as in the rows.
        rounds: their number, such as "5" or "3d", if one rule gives it for every distance.
        metadata: that which tells this series from others.
        series: all that tells this series from others, as the table prints it.
        approximate, convergence, unconverged, shots, flags: those of all the rows together, with
            the largest engine error.
        size: "d", or "n" if the codes are ordered by their qubits. ν is then the exponent in n.
        per_logical_qubit: whether I′/k was fitted, since k grows along the family.
    """

    quantity: str
    code: str
    noise: str
    variant: str
    student_noise: str
    student_p: float | None
    threshold: float | None = None
    stderr: float | None = None
    low: float | None = None
    high: float | None = None
    nu: float | None = None
    nu_stderr: float | None = None
    chi_squared: float | None = None
    degrees_of_freedom: int | None = None
    p_min: float | None = None
    p_max: float | None = None
    window_shift: float | None = None
    smallest_size_shift: float | None = None
    correction_shift: float | None = None
    note: str = ""
    metadata: dict[str, Any] = field(default_factory=dict, hash=False)
    extrapolated: float | None = None
    extrapolated_low: float | None = None
    extrapolated_high: float | None = None
    drift: float | None = None
    drift_stderr: float | None = None
    series: str = ""
    family: str = ""
    rounds: str = ""
    sampling: str = DIRECT
    approximate: bool = False
    convergence: float | None = None
    unconverged: int = 0
    shots: int = 0
    flags: tuple[str, ...] = ()
    size: str = "d"
    per_logical_qubit: bool = False

    @property
    def drifts(self) -> bool:
        """Whether the crossing moves significantly with distance."""
        return abs(self.drift or 0) > _SIGNIFICANT_DRIFT * (self.drift_stderr or 0)


def can_be_fitted(series: Series) -> bool:
    """Return whether a series has distances and rates, and is of a decoder, of T′ or of I′."""
    first = series.rows[0]
    has_threshold = series.is_decoder or first.quantity in (TRACE_DISTANCE, INFORMATION)
    return has_threshold and bool(first.distance) and first.p is not None


def fit_series(series: Series) -> Fit:
    """Return the fit of the first crossing of a series, or the reason why there is none."""
    fit = Fit(
        **series.names,
        **Caveats.of(series.rows)._asdict(),
        series=series.name,
        size=series.size,
        per_logical_qubit=series.per_logical_qubit,
    )
    if series.ambiguous:
        return _noted(fit, series.why_ambiguous)
    joined = "some rows record no family of noise, and were joined to the rest by their label"
    doubts = [*doubts_about_rows(fit), joined * series.joined_by_label]
    curves = curves_of(series.rows)
    try:
        crossing = first_crossing(curves)
        scaling = fit_crossing(curves, crossing)
    except NoThresholdError as error:
        return _noted(fit, str(error).replace(" d = ", f" {series.size} = "), *doubts)
    fit = _with_crossing(fit, scaling)
    if series.size == "d":
        fit = _with_limit(fit, scaling, usable_points(curves, crossing))
    else:
        fit = _noted(fit, f"{_NOT_EXTRAPOLATED}: that needs a different distance for each code")
    return _noted(fit, *_doubts_about_fit(curves, scaling), *doubts)


def _with_crossing(fit: Fit, scaling: ScalingFit) -> Fit:
    low = scaling.threshold - Z_95 * scaling.stderr
    return replace(
        fit,
        threshold=scaling.threshold,
        stderr=scaling.stderr,
        low=max(low, 0.0) if scaling.points.p.min() >= 0 else low,
        high=scaling.threshold + Z_95 * scaling.stderr,
        nu=scaling.ansatz.nu,
        nu_stderr=scaling.nu_stderr,
        chi_squared=scaling.chi_squared,
        degrees_of_freedom=scaling.degrees_of_freedom,
        p_min=float(scaling.points.p.min()),
        p_max=float(scaling.points.p.max()),
        window_shift=scaling.shifts["window"],
        smallest_size_shift=scaling.shifts["smallest_size"],
        correction_shift=scaling.shifts["correction"],
    )


def _with_limit(fit: Fit, scaling: ScalingFit, points: Curves) -> Fit:
    """Add the drift of the crossing, and the threshold to which it leads."""
    try:
        smooth = SmoothCurves.near(scaling.ansatz, points)
        if moved := drift(smooth):
            fit = replace(fit, drift=moved.last - moved.first, drift_stderr=moved.stderr)
            if fit.drifts:
                fit = _noted(fit, f"the crossing drifts with distance, {moved}")
        if scaling.coarse:
            raise NoThresholdError("the rates are too far apart")
        limit = extrapolate(smooth)
    except NoThresholdError as error:
        return _noted(fit, f"{_NOT_EXTRAPOLATED}: {error}")
    if limit.smallest > points.distance.min():
        fit = _noted(fit, f"the threshold uses d ≥ {limit.smallest} only")
    low, high = limit.low, limit.high
    return replace(fit, extrapolated=limit.threshold, extrapolated_low=low, extrapolated_high=high)


def _doubts_about_fit(curves: Curves, scaling: ScalingFit) -> Iterator[str]:
    if scaling.rejected:
        yield "χ² is large, so the error of the crossing is widened"
    if scaling.coarse:
        yield "the grid is coarse, which widens the error, so add rates near the crossing"
    if later := ", ".join(f"{crossing.p:.3g}" for crossing in find_crossings(curves)[1:]):
        yield f"the curves cross again near {later}"


def doubts_about_rows(fit: Fit) -> list[str]:
    """Return the remarks of a fit that only repeat the warnings about its rows."""
    doubts = []
    if fit.unconverged:
        doubts.append(
            "some shots are unconverged, so this describes the engine, not the exact rule"
        )
    elif fit.approximate:
        doubts.append("the rows are approximate")
    if flags := [flag for flag in statistical_flags(fit.flags) if flag != WIDE_BRACKET]:
        doubts.append(f"rows flagged {' or '.join(flags)} are left out")
    if SUSPECT in fit.flags:
        doubts.append("some rows are suspect, so repeat their runs")
    return doubts


def _noted(fit: Fit, *notes: str) -> Fit:
    return replace(fit, note=NOTE_SEPARATOR.join(filter(None, [fit.note, *notes])))
