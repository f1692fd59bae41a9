"""Thresholds as text for people to read."""

from collections.abc import Sequence

from css_decoders.analysis.series import NOTE_SEPARATOR, notes_by_subject
from css_decoders.analysis.thresholds.fidelities import Fidelities, Interval, of_largest_codes
from css_decoders.analysis.thresholds.series_fit import Fit, doubts_about_rows
from css_decoders.results.caveats import fit_remarks
from css_decoders.results.tables import SYMBOLS
from css_decoders.results.text import (
    listed,
    number,
    paragraphs,
    titled,
    with_error,
    with_interval,
    wrapped,
)

_EXTRAPOLATED = (
    "Quote the threshold, which is extrapolated to infinite codes, with its interval. The crossing "
    "is that of these sizes alone."
)
_CROSSINGS = "A crossing is that of these sizes alone. The threshold can lie many errors away."


def fits_table(fits: Sequence[Fit], parameter: str, title: str, *, verbose: bool) -> str:
    """Return one line for each fit, followed by their notes."""
    extrapolated = any(fit.extrapolated is not None for fit in fits)
    order = list(dict.fromkeys(fit.series for fit in fits))
    lines, notes = [], []
    for fit in sorted(fits, key=lambda fit: (order.index(fit.series), fit.quantity in SYMBOLS)):
        symbol = SYMBOLS.get(fit.quantity, fit.quantity) + "/k" * fit.per_logical_qubit
        line = {"": listed([fit.series, symbol])}
        if extrapolated:
            threshold, interval = threshold_cells(fit)
            line |= {f"threshold in {parameter}": threshold, "95% interval": interval}
            line["crossing"] = "none"
            if fit.threshold is not None:
                line["crossing"] = with_error(fit.threshold, fit.stderr or 0)
        else:
            crossing, interval = crossing_cells(fit)
            line |= {f"crossing in {parameter}": crossing, "95% interval": interval}
        lines.append(line | _quality(fit, verbose=verbose))
        # The warnings about the rows follow every table, and need not be said twice.
        said, remarks = doubts_about_rows(fit), fit.note.split(NOTE_SEPARATOR)
        notes.append((line[""], NOTE_SEPARATOR.join(each for each in remarks if each not in said)))
    has_crossing = any(fit.threshold is not None for fit in fits)
    legend = [_EXTRAPOLATED if extrapolated else _CROSSINGS] * has_crossing
    return paragraphs(titled(title, lines), wrapped([*legend, *notes_by_subject(notes)]))


def threshold_cells(fit: Fit) -> tuple[str, str]:
    """Return the extrapolated threshold and its interval."""
    return _cells(fit.extrapolated, fit.extrapolated_low, fit.extrapolated_high)


def crossing_cells(fit: Fit) -> tuple[str, str]:
    """Return the crossing and its interval."""
    return _cells(fit.threshold, fit.low, fit.high)


def _cells(value: float | None, low: float | None, high: float | None) -> tuple[str, str]:
    return ("none", "") if value is None else with_interval(value, low or 0, high or 0)


def _quality(fit: Fit, *, verbose: bool) -> dict[str, str]:
    fitted = fit.threshold is not None
    return {
        "ν": with_error(fit.nu or 0, fit.nu_stderr or 0) if fitted else "",
        "χ²/dof": f"{fit.chi_squared:.1f}/{fit.degrees_of_freedom}" if fitted and verbose else "",
        "remarks": fit_remarks(fit.approximate, fit.flags),
    }


def bounds_table(bounds: Sequence[Fidelities], parameter: str) -> str:
    """Return the fidelities and their bounds for the largest code of each series."""
    lines = [
        {
            "": point.series,
            "d": number(point.distance),
            parameter: number(point.p),
            **{name: _fidelity(getattr(point, name)) for name in ("ml", "sw", "petz")},
            "from T′": _interval(point.from_trace_distance),
            "from I′": _interval(point.from_information),
            "from petz": _interval(point.from_petz),
            "Haar": _fidelity(point.average),
            "worst state": _interval(point.worst_case),
            "remarks": listed(["approximate" * point.approximate, *point.flags]),
        }
        for points in of_largest_codes(bounds)
        for point in points
    ]
    title = "Root fidelities F_e of the largest code, bounds on that of ml, and Haar and worst case"
    return titled(title, lines)


def _fidelity(value: float | None) -> str:
    return number(value, ".4f")


def _interval(interval: Interval | None) -> str:
    return "" if interval is None else "–".join(map(_fidelity, interval))
