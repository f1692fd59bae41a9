"""Thresholds as text for people to read."""

import textwrap
from collections.abc import Sequence

from css_decoders.analysis.series import grouped
from css_decoders.analysis.thresholds.fidelities import Fidelities, Interval
from css_decoders.analysis.thresholds.series_fit import Fit
from css_decoders.results.rows import INFORMATION, MEASURES, TRACE_DISTANCE, Row
from css_decoders.results.tables import aligned, with_error

_WIDTH = 100
_SYMBOLS = {TRACE_DISTANCE: "T′", INFORMATION: "I′"}
_SHIFTS = (
    "The error is statistical, unless a note says that it is widened. The last columns are how "
    "far the threshold moves with half the fit window, without the smallest distance, and with a "
    "correction to scaling."
)


def threshold_table(
    rows: Sequence[Row], bounds: Sequence[Fidelities], fits: Sequence[Fit], parameter: str
) -> str:
    """Return the failure rates, the bounds at the largest distance, and last the fits."""
    blocks = [_rates_table(rows, parameter), _bounds_table(bounds, parameter)]
    return "\n\n".join(filter(None, [*blocks, fits_table(fits, parameter)]))


def fits_table(fits: Sequence[Fit], parameter: str = "p") -> str:
    """Return one line for each fit, followed by their notes."""
    labels = series_labels(fits)
    header = ["", f"threshold in {parameter}", "ν", "χ²/dof", "window", "smallest", "correction"]
    lines = [[label, *_fit_cells(fit)] for label, fit in zip(labels, fits, strict=True)]
    notes = []
    for note, pairs in grouped(zip(labels, fits, strict=True), lambda pair: pair[1].note).items():
        subject = "all" if len(pairs) == len(fits) > 1 else "; ".join(label for label, _ in pairs)
        notes += [f"{subject}: {note}."] if note else []
    if any(fit.threshold is not None for fit in fits):
        notes.insert(0, _SHIFTS)
    wrapped = [textwrap.fill(note, _WIDTH, subsequent_indent="  ") for note in notes]
    title = ", ".join(filter(None, ["Thresholds", shared_name(fits)]))
    return "\n".join([title, aligned(header, lines), "", *wrapped])


def shared_name(fits: Sequence[Fit]) -> str:
    """Return what all the fits have in common, as in "planar, bitflip"."""
    return ", ".join(column[0] for column in _name_columns(fits) if len(set(column)) == 1)


def distinct_names(fits: Sequence[Fit]) -> list[str]:
    """Return what sets each fit apart from the others, besides its quantity."""
    columns = [column for column in _name_columns(fits) if len(set(column)) > 1]
    return [", ".join(filter(None, (column[i] for column in columns))) for i in range(len(fits))]


def series_labels(fits: Sequence[Fit]) -> list[str]:
    """Return a short name for each fit, as in "undone, ml"."""
    return [
        ", ".join(filter(None, (name, _SYMBOLS.get(fit.quantity, fit.quantity))))
        for name, fit in zip(distinct_names(fits), fits, strict=True)
    ]


def _name_columns(fits: Sequence[Fit]) -> list[tuple[str, ...]]:
    def names(fit: Fit) -> tuple[str, ...]:
        rate = "" if fit.student_p is None else f" {fit.student_p:g}"
        student = f"assuming {fit.student_noise}{rate}" if fit.student_noise else ""
        settings = " ".join(f"{key}={value}" for key, value in fit.metadata.items())
        return fit.code, fit.noise, fit.variant, student, settings

    return [column for column in zip(*map(names, fits), strict=True) if any(column)]


def _fit_cells(fit: Fit) -> list[str]:
    if fit.threshold is None:
        return ["none", *[""] * 5]
    shifts = (fit.window_shift, fit.smallest_size_shift, fit.correction_shift)
    threshold = with_error(fit.threshold, fit.stderr or 0)
    decimals = len(threshold.rpartition(".")[2])
    style = "+.1e" if "e" in threshold else f"+.{decimals}f"
    return [
        threshold,
        with_error(fit.nu or 0, fit.nu_stderr or 0),
        f"{fit.chi_squared:.1f}/{fit.degrees_of_freedom}",
        *("" if shift is None else format(shift, style) for shift in shifts),
    ]


def _rates_table(rows: Sequence[Row], parameter: str) -> str:
    decoded = [row for row in rows if row.quantity not in MEASURES]
    decoders = list(dict.fromkeys(row.quantity for row in decoded))
    points = grouped(decoded, lambda row: (row.variant, row.distance, row.p))
    lines = []
    for (variant, distance, p), group in points.items():
        cells = {row.quantity: _rate_cell(row) for row in group}
        shots = max(row.shots for row in group)
        point = [variant, str(distance), f"{p:g}", f"{shots:,}"]
        lines.append(point + [cells.get(decoder, "") for decoder in decoders])
    table = aligned(["noise", "d", parameter, "shots", *decoders], lines)
    return f"Failure rates 1−F_e²\n{table}" if lines else ""


def _rate_cell(row: Row) -> str:
    return " ".join([with_error(row.value, row.stderr), *row.flags])


def _bounds_table(bounds: Sequence[Fidelities], parameter: str) -> str:
    largest = max((point.distance or 0 for point in bounds), default=0)
    header = ["noise", parameter, "ml", "sw", "petz", "from T′", "from I′", "from petz"]
    lines = [
        [
            point.variant,
            f"{point.p:g}",
            *map(_number, (point.ml, point.sw, point.petz)),
            *map(_interval, (point.from_trace_distance, point.from_information, point.from_petz)),
            _number(point.average),
            _interval(point.worst_case),
        ]
        for point in bounds
        if point.distance == largest
    ]
    title = (
        f"Root fidelities F_e at d = {largest}, bounds on that of ml, and its Haar and worst case"
    )
    return f"{title}\n{aligned([*header, 'Haar', 'worst state'], lines)}" if lines else ""


def _number(value: float | None) -> str:
    return "" if value is None else f"{value:.4f}"


def _interval(interval: Interval | None) -> str:
    return "" if interval is None else "–".join(map(_number, interval))
