"""The threshold of one series, as it is reported."""

from dataclasses import asdict, dataclass, field
from typing import Any

from css_decoders.analysis.scaling.ansatz import NoThresholdError
from css_decoders.analysis.scaling.crossing_fit import ScalingFit, first_crossing, fit_crossing
from css_decoders.analysis.scaling.curves import Curves, find_crossings
from css_decoders.analysis.series import Series, curves_of

_Z_95 = 1.959964


@dataclass(frozen=True, kw_only=True)
class Fit:
    """A finite-size scaling fit. Where the data give no threshold, every number is None.

    Attributes:
        quantity, code, noise, variant, student_noise, student_p, metadata: which rows were fitted.
        threshold, stderr: the crossing and its bootstrap error, which is widened if χ² is large
            or the grid is coarse.
        low, high: the 95% interval.
        nu, nu_stderr: the exponent ν and its bootstrap error.
        chi_squared, degrees_of_freedom: the quality of the fit.
        p_min, p_max: the ends of the fit window.
        window_shift, smallest_size_shift, correction_shift: how far the threshold moves with half
            the window, without the smallest distance, and with a correction to scaling in
            1/distance. Each is None if the data are too few to tell.
        note: why there is no threshold, or what to beware of.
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

    def as_dict(self) -> dict[str, Any]:
        """Return the fields as plain values, ready for JSON or a data frame."""
        return asdict(self)


def fit_series(series: Series) -> Fit:
    """Return the fit of the first crossing of a series, or the reason why there is none."""
    names: dict[str, Any] = series.names | {"metadata": series.metadata}
    if series.ambiguous:
        keys = ", ".join(series.ambiguous)
        return Fit(
            **names, note=f"rows at one distance and p differ in {keys}; choose with --where"
        )
    curves = curves_of(series.rows)
    try:
        scaling = fit_crossing(curves, first_crossing(curves))
    except NoThresholdError as error:
        return Fit(**names, note=str(error))
    return Fit(
        **names,
        threshold=scaling.threshold,
        stderr=scaling.stderr,
        low=scaling.threshold - _Z_95 * scaling.stderr,
        high=scaling.threshold + _Z_95 * scaling.stderr,
        nu=scaling.ansatz.nu,
        nu_stderr=scaling.nu_stderr,
        chi_squared=scaling.chi_squared,
        degrees_of_freedom=scaling.degrees_of_freedom,
        p_min=float(scaling.points.p.min()),
        p_max=float(scaling.points.p.max()),
        window_shift=scaling.shifts["window"],
        smallest_size_shift=scaling.shifts["smallest_size"],
        correction_shift=scaling.shifts["correction"],
        note=_cautions(series, curves, scaling),
    )


def _cautions(series: Series, curves: Curves, scaling: ScalingFit) -> str:
    later = ", ".join(f"{crossing.p:.3g}" for crossing in find_crossings(curves)[1:])
    cautions = {
        "χ² is large, so the error is widened; mind the shifts": scaling.rejected,
        "the grid is coarse, so the error is widened; add rates near the crossing": scaling.coarse,
        f"the curves cross again near {later}": bool(later),
        "the rows are approximate": any(row.approximate for row in series.rows),
    }
    return "; ".join(text for text, applies in cautions.items() if applies)
