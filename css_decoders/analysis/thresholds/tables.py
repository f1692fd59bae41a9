"""Thresholds as text for people to read."""

import math
from collections.abc import Callable, Iterator, Sequence

from css_decoders.analysis.caveats import Caveats
from css_decoders.analysis.grouping import grouped
from css_decoders.analysis.series import Series, listed
from css_decoders.analysis.suppression import each_round
from css_decoders.analysis.text import number, paragraphs, titled, wrapped
from css_decoders.analysis.thresholds.fidelities import Fidelities, Interval
from css_decoders.analysis.thresholds.series_fit import NOTE_SEPARATOR, Fit
from css_decoders.results.rows import (
    INFORMATION,
    TRACE_DISTANCE,
    Row,
)
from css_decoders.results.tables import value_text, with_error

_SYMBOLS = {TRACE_DISTANCE: "T′", INFORMATION: "I′"}
_LEGEND = (
    "The threshold is extrapolated to infinite codes: quote it, with its interval. The crossing is "
    "that of these distances alone, and can lie many errors away."
)


def fits_table(fits: Sequence[Fit], parameter: str, name: str) -> str:
    """Return one line for each fit, followed by their notes."""
    labels = [listed([fit.series, _SYMBOLS.get(fit.quantity, fit.quantity)]) for fit in fits]
    header = ["", f"threshold in {parameter}", "95% interval", "crossing", "ν", "χ²/dof", "remarks"]
    lines = [
        [label, *threshold_cells(fit), *_crossing_cells(fit), Caveats.of([fit]).of_engine]
        for label, fit in zip(labels, fits, strict=True)
    ]
    legend = [_LEGEND] * any(fit.threshold is not None for fit in fits)
    table = titled(listed(["Thresholds", name]), header, lines)
    return paragraphs(table, wrapped([*legend, *_notes(fits, labels)]))


def _notes(fits: Sequence[Fit], labels: Sequence[str]) -> Iterator[str]:
    """Yield each remark once, after the fits that it concerns."""
    remarks = [
        (remark, label)
        for fit, label in zip(fits, labels, strict=True)
        for remark in fit.note.split(NOTE_SEPARATOR)
        if remark
    ]
    for remark, pairs in grouped(remarks, lambda pair: pair[0]).items():
        subject = "all" if len(pairs) == len(fits) > 1 else "; ".join(label for _, label in pairs)
        yield f"{subject}: {remark}."


def threshold_cells(fit: Fit) -> tuple[str, str]:
    """Return the extrapolated threshold and its interval, to two figures of the width."""
    if fit.extrapolated is None or fit.extrapolated_low is None or fit.extrapolated_high is None:
        return "none", ""
    low, high = fit.extrapolated_low, fit.extrapolated_high
    style = f".{max(1 - math.floor(math.log10(high - low)), 0)}f"
    return format(fit.extrapolated, style), f"{low:{style}} to {high:{style}}"


def _crossing_cells(fit: Fit) -> list[str]:
    if fit.threshold is None:
        return ["none", "", ""]
    return [
        with_error(fit.threshold, fit.stderr or 0),
        with_error(fit.nu or 0, fit.nu_stderr or 0),
        f"{fit.chi_squared:.1f}/{fit.degrees_of_freedom}",
    ]


def rates_table(series: Sequence[Series], parameter: str) -> str:
    """Return every decoder's failure rate at every point, for each shot and for each round."""
    named = [(each.name_of(row), row) for each in series if each.is_decoder for row in each.rows]
    repeated = [(name, row) for name, row in named if row.per_round is not None]
    return paragraphs(
        _pivoted("Failure rates 1−F_e²", named, parameter, _rate_cell),
        _pivoted(
            "Failure rates per round", repeated, parameter, lambda r: _rate_cell(each_round(r))
        ),
    )


def _pivoted(
    title: str, named: Sequence[tuple[str, Row]], parameter: str, cell: Callable[[Row], str]
) -> str:
    decoders = list(dict.fromkeys(row.quantity for _, row in named))
    points = grouped(named, lambda pair: (pair[0], pair[1].distance, pair[1].rounds, pair[1].p))
    lines = []
    for (name, distance, rounds, p), pairs in points.items():
        rows = [row for _, row in pairs]
        cells, shots = {row.quantity: cell(row) for row in rows}, max(row.shots for row in rows)
        place = [name, number(distance), number(rounds), number(p), f"{shots:,}"]
        remarks = Caveats.on_shared_shots(rows).of_engine
        lines.append([*place, *(cells.get(decoder, "") for decoder in decoders), remarks])
    return titled(title, ["", "d", "rounds", parameter, "shots", *decoders, "remarks"], lines)


def _rate_cell(row: Row) -> str:
    text = value_text(row)
    return " ".join([text, *(flag for flag in row.flags if flag not in text)])


def bounds_table(bounds: Sequence[Fidelities], parameter: str) -> str:
    """Return the fidelities and their bounds at the largest distance."""
    largest = max((point.distance or 0 for point in bounds), default=0)
    header = ["", parameter, "ml", "sw", "petz", "from T′", "from I′", "from petz"]
    lines = [
        [
            point.series,
            number(point.p),
            *map(_fidelity, (point.ml, point.sw, point.petz)),
            *map(_interval, (point.from_trace_distance, point.from_information, point.from_petz)),
            _fidelity(point.average),
            _interval(point.worst_case),
            str(Caveats.of([point])),
        ]
        for point in bounds
        if point.distance == largest
    ]
    title = (
        f"Root fidelities F_e at d = {largest}, bounds on that of ml, and its Haar and worst case"
    )
    return titled(title, [*header, "Haar", "worst state", "remarks"], lines)


def _fidelity(value: float | None) -> str:
    return number(value, ".4f")


def _interval(interval: Interval | None) -> str:
    return "" if interval is None else "–".join(map(_fidelity, interval))
