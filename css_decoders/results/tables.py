"""Results as text for people to read."""

import math
import textwrap
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import fields

from css_decoders.columns import aligned
from css_decoders.engines.options import EngineOptions
from css_decoders.results.rows import (
    DISAGREES,
    EXACT,
    INFORMATION,
    MEASURE,
    NEAR_RESOLUTION,
    POST_SELECTED,
    RARE,
    ROOT_PURITY,
    TRACE_DISTANCE,
    UNMIXED,
    Row,
    rate_per_round,
)

_WRAPPER = textwrap.TextWrapper(100, subsequent_indent="  ", break_on_hyphens=False)
_NAMES = {TRACE_DISTANCE: "T′", INFORMATION: "I′ (bits)", ROOT_PURITY: "E√Σp²"}
_FLAG_MEANINGS = {
    RARE: "Rare syndromes carry the value, and too few were sampled to trust it or its error bar. "
    "The table shows the 95% upper limit of the count instead. Use --sampling rare, or take more "
    "shots.",
    UNMIXED: "Rare-event sampling has not converged: its chains did not mix, or a few samples "
    "carry the estimate. The value may be far too low, so the table gives only its order. Take "
    "more --shots; if it stays, see docs/tasks/rare-failures.md.",
    NEAR_RESOLUTION: "Rounding may make up much of the value. Either it is close to the smallest "
    "that the engine resolves (the trellis has no such limit), or an ML student assumes a rate so "
    "near 1/2 that its classes all but tie.",
    DISAGREES: "The counted failures contradict the posterior average, so do not use the value. "
    "Please report this.",
}


def with_error(value: float, stderr: float) -> str:
    """Return a value to the precision of its error, which is given to two figures.

    >>> with_error(0.088123, 0.00041), with_error(3.21e-9, 4.5e-10), with_error(0.25, 0)
    ('0.08812 ± 0.00041', '(3.21 ± 0.45)e-09', '0.25')
    """
    if not 0 < stderr < math.inf:
        return f"{value:.10g}"
    size = max(abs(value), stderr)
    exponent = math.floor(math.log10(size)) if size < 1e-4 else 0
    value, stderr = value / 10.0**exponent, stderr / 10.0**exponent
    decimals = min(max(1 - math.floor(math.log10(stderr)), 0), 10)
    text = f"{value:.{decimals}f} ± {stderr:.{decimals}f}"
    return f"({text})e{exponent:03d}" if exponent else text


def value_text(row: Row) -> str:
    """Return a row's value and error, or as little as its flags allow to be said."""
    if UNMIXED in row.flags:
        return f"unmixed (~{row.value:.0e})" if row.value else "unmixed"
    if RARE not in row.flags:
        return with_error(row.value, row.stderr)
    return "not resolved" if row.high is None else f"< {row.high:.2g}"


def duration(seconds: float) -> str:
    """Return a time to three figures, in a fitting unit."""
    units = {"years": 31_557_600, "days": 86_400, "h": 3600, "min": 60, "s": 1, "ms": 1e-3}
    for unit, size in units.items():
        if seconds >= size:
            return f"{seconds / size:.3g} {unit}"
    return f"{seconds / 1e-6:.3g} µs"


def results_table(rows: Iterable[Row]) -> str:
    """Return one titled table for each code and rate."""
    blocks = defaultdict(list)
    for row in rows:
        blocks[point_name(row)].append(row)
    return "\n\n".join(_block(name, block) for name, block in blocks.items())


def with_remarks(table: str, rows: Sequence[Row], notes: Sequence[str]) -> str:
    """Return a table followed by the notes, and the warnings about its rows."""
    remarks = [*notes, *row_warnings(rows)]
    wrapped = [_WRAPPER.fill(remark) for remark in remarks]
    return "\n\n".join(filter(None, [table, "\n".join(wrapped)]))


def row_warnings(rows: Sequence[Row]) -> list[str]:
    """Return a sentence or two for each reason not to take some of the rows at face value."""
    reasons = {
        flag: (sum(flag in row.flags for row in rows), meaning)
        for flag, meaning in _FLAG_MEANINGS.items()
    }
    reasons["approximate"] = (
        sum(row.approximate for row in rows),
        "The posterior is approximate. Failure rates are those of the decoder as it ran, which "
        "may fall short of the exact rule; T′, I′ and E√Σp² may be biased.",
    )
    reasons["unconverged"] = (
        sum(row.unconverged > 0 for row in rows),
        "The engine did not converge on some shots. Raise "
        "--beam-width, --bond-dimension or --sweeps, whichever it takes.",
    )
    reasons["impossible"] = (
        sum(row.impossible > 0 for row in rows),
        "Some syndromes cannot occur under the noise that the decoder assumes. Each counts as a "
        "failure.",
    )
    return [
        f"{name} ({count} of {len(rows)} rows): {meaning}"
        for name, (count, meaning) in reasons.items()
        if count
    ]


def point_name(row: Row) -> str:
    """Return the code and true noise of a row, as in "planar d=9, bitflip p=0.1"."""
    rounds = f"{row.rounds} round{'s' * (row.rounds > 1)}" if row.rounds else ""
    parts = [_with_setting(row.code, "d", row.distance), _with_setting(row.noise, "p", row.p)]
    engine_options = {option.name for option in fields(EngineOptions)}
    settings = (
        f"{key}={value}" for key, value in row.metadata.items() if key not in engine_options
    )
    return ", ".join(filter(None, [*parts, rounds, *settings]))


def _with_setting(name: str, symbol: str, value: float | None) -> str:
    return name if value is None else f"{name} {symbol}={value:.10g}".strip()


def _block(name: str, rows: list[Row]) -> str:
    extents = dict.fromkeys(_extent(row) for row in rows if row.kind != POST_SELECTED)
    groups = (
        (_DECODER_COLUMNS, [row for row in rows if row.kind not in (MEASURE, POST_SELECTED)]),
        (_MEASURE_COLUMNS, [row for row in rows if row.kind == MEASURE]),
        (_POST_SELECTION_COLUMNS, [row for row in rows if row.kind == POST_SELECTED]),
    )
    tables = [
        aligned(list(columns), ([cell(row) for cell in columns.values()] for row in group))
        for columns, group in groups
        if group
    ]
    return "\n\n".join([f"{name}: {'; '.join(extents)}", *tables])


def _extent(row: Row) -> str:
    plural = "" if row.shots == 1 else "s"
    exact = row.estimator == EXACT
    extent = f"exact sum over {row.shots:,} syndrome" if exact else f"{row.shots:,} shot"
    if row.sampling == RARE:
        extent = f"{row.shots:,} weighted sample"
    return f"{extent}{plural} {row.variant}".strip()


def _difference(row: Row) -> str:
    if row.difference is None or (row.quantity == "ml" and not row.student_noise):
        return ""
    if {RARE, UNMIXED} & {*row.flags}:
        return ""
    text = with_error(row.difference, row.difference_stderr or 0)
    return text if text[0] in "-(" or row.difference == 0 else f"+{text}"


def _interval(row: Row) -> str:
    return f"{row.low:.2g} to {row.high:.2g}" if RARE in row.flags and row.high else ""


def _per_round(row: Row) -> str:
    if row.per_round is None or not row.rounds or UNMIXED in row.flags:
        return ""
    if RARE not in row.flags:
        return with_error(row.per_round, row.per_round_stderr or 0)
    return f"< {rate_per_round(row.high, row.rounds):.2g}" if row.high and row.high < 0.5 else ""


def _remarks(row: Row) -> str:
    counts = {"unconverged": row.unconverged, "impossible": row.impossible}
    remarks = [
        *(["approximate"] if row.approximate else []),
        *row.flags,
        *(f"{count:,} {name}" for name, count in counts.items() if count),
    ]
    return ", ".join(remarks)


_DECODER_COLUMNS: dict[str, Callable[[Row], str]] = {
    "noise": lambda row: row.variant,
    "assumes": lambda row: _with_setting(row.student_noise, "p", row.student_p),
    "decoder": lambda row: row.quantity,
    "failure rate 1−F_e²": value_text,
    "per round": _per_round,
    "minus ML": _difference,
    "counted": lambda row: "" if row.failures is None else f"{row.failures:,}",
    "95% interval": _interval,
    "time/shot": lambda row: duration(row.seconds_per_shot) if row.seconds_per_shot else "",
    "engine": lambda row: row.engine,
    "convergence": lambda row: "" if row.convergence is None else f"{row.convergence:.2g}",
    "remarks": _remarks,
}
_MEASURE_COLUMNS: dict[str, Callable[[Row], str]] = {
    "noise": lambda row: row.variant,
    "measure": lambda row: _NAMES.get(row.quantity, row.quantity),
    "value": value_text,
    "convergence": _DECODER_COLUMNS["convergence"],
    "remarks": _remarks,
}
_POST_SELECTION_COLUMNS: dict[str, Callable[[Row], str]] = {
    "noise": _DECODER_COLUMNS["noise"],
    "assumes": _DECODER_COLUMNS["assumes"],
    "post-selected": lambda row: f"{row.quantity}, gap ≥ {row.min_gap:g}",
    "discarded": lambda row: f"{100 * (row.discarded or 0):.3g}%",
    "failure rate of the rest": value_text,
    "counted": _DECODER_COLUMNS["counted"],
    "convergence": _DECODER_COLUMNS["convergence"],
    "remarks": _remarks,
}
