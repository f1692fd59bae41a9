"""Rows as text for people to read."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import fields, replace
from functools import partial
from typing import Any

from css_decoders.engines.options import EngineOptions
from css_decoders.results.rows import (
    COLUMNS,
    DIRECT,
    EXACT,
    INFORMATION,
    MEASURE,
    POST_SELECTED,
    RARE,
    RECORDED,
    ROOT_PURITY,
    TRACE,
    TRACE_DISTANCE,
    TWIRLED,
    UNMIXED,
    WIDE_BRACKET,
    Row,
    counted,
    grouped,
    rescaled,
    statistical_flags,
)
from css_decoders.results.text import (
    duration,
    listed,
    number,
    paragraphs,
    pivoted,
    titled,
    with_error,
    with_interval,
)

SYMBOLS = {TRACE_DISTANCE: "T′", INFORMATION: "I′", ROOT_PURITY: "E√Σp²"}

_ENGINE_OPTIONS = {option.name for option in fields(EngineOptions)}
_TIE_BREAKERS: dict[str, Callable[[Row], str]] = {
    "experiment": lambda row: row.experiment[:8],
    "engine": lambda row: row.engine,
    "version": lambda row: row.engine_version,
}
_FIELD_OF_KEY = {"r": "rounds"} | {column.name: column.name for column in COLUMNS}


def value_text(row: Row) -> str:
    """Return a row's value and error, or as little as its flags allow to be said."""
    if UNMIXED in row.flags:
        return f"unmixed (~{row.value:.0e})" if row.value else "unmixed"
    # A count in which every shot failed has an interval, but no spread.
    all_failed = row.failures == row.shots and not row.stderr
    if not (all_failed or {RARE, WIDE_BRACKET} & {*row.flags}):
        return with_error(row.value, row.stderr)
    if row.high is None:
        return f"~{row.value:.2g}" if row.estimator == TRACE else "not resolved"
    if RARE not in row.flags:
        return "{} ({})".format(*with_interval(row.value, row.low or 0, row.high))
    if not row.low:
        return f"< {row.high:.2g}"
    return f"{counted(row).value:.2g} ({row.low:.2g} to {row.high:.2g})"


def marked_value(row: Row) -> str:
    """Return a row's value with all that qualifies it, for a cell with no remarks beside it."""
    text = value_text(row)
    flags = (flag for flag in row.flags if flag not in text and not (flag == RARE and row.low))
    discarded = [f"({_percent(row.discarded)} discarded)"] * bool(row.discarded)
    return " ".join([*["≈"] * row.approximate, text, *flags, *discarded])


def settings_of(row: Row) -> dict[str, Any]:
    """Return the metadata of a row, without what only repeats one of its fields."""
    return {
        key: value
        for key, value in row.metadata.items()
        if key not in _FIELD_OF_KEY or getattr(row, _FIELD_OF_KEY[key]) != value
    }


def point_name(row: Row) -> str:
    """Return the code and true noise of a row, as in "planar d=9, bitflip p=0.1"."""
    rounds = f"{row.rounds} round{'s' * (row.rounds > 1)}" if row.rounds else ""
    code = _with_setting(row.code, "d", row.distance)
    if _needs_qubits(row):
        code = _with_setting(code, "n", row.qubits)
    return listed([code, _with_setting(row.noise, "p", row.p), rounds, *_settings(row)])


def twirl_name(noise: str) -> str:
    """Return what ran in place of a channel, in words."""
    return f"Pauli twirl of {noise or 'the noise'}"


def is_sweep(rows: Iterable[Row]) -> bool:
    """Return whether the rows are of more than one point."""
    return len({*map(point_name, rows)}) > 1


def points_table(rows: Iterable[Row], *, verbose: bool) -> str:
    """Return titled tables for each code and rate, with a line for each row."""
    points = grouped(rows, point_name).values()
    return paragraphs(*(_point_tables(point, verbose=verbose) for point in points))


def sweep_table(rows: Sequence[Row], parameter: str) -> str:
    """Return one table of failure rates, with a line for each point and a column for each decoder.

    What all the points share is in the title.
    """
    if not rows:
        return ""
    places = _places(rows, parameter)
    shared = {key: text for key, text in places[0].items() if all(p[key] == text for p in places)}
    cells = [
        (
            {key: text for key, text in place.items() if key not in shared} | {"per": unit},
            SYMBOLS.get(row.quantity, row.quantity),
            marked_value(scaled),
        )
        for row, place in zip(rows, places, strict=True)
        for unit, scaled in _in_each_unit(row)
    ]
    by_unit = grouped(pivoted(cells), lambda line: line["per"])
    lines = [line for block in by_unit.values() for line in block]
    if len(by_unit) == 1:
        lines = [line | {"per": ""} for line in lines]
    if shared.get("variant") == TWIRLED:
        shared |= {"noise": twirl_name(shared.get("noise", "")), "variant": ""}
    if shared.get("shots") == "all":
        shared |= {"shots": "", "exact": "summed exactly"}
    spelled = {"shots": "{} shots", "assumes": "assuming {}", "sampling": "{} sampling"}
    spelled |= dict.fromkeys(("code", "noise", "variant", "settings", "exact"), "{}")
    words = (spelled.get(key, f"{key}={{}}").format(text) for key, text in shared.items() if text)
    return titled(listed(["Failure rates", *words]), lines)


def _places(rows: Sequence[Row], parameter: str) -> list[dict[str, str]]:
    """Return the cells that place each row, and what tells apart those that would tie."""
    pairs = [(_place(row, parameter), row) for row in rows]
    for column, cell in _TIE_BREAKERS.items():
        alike = grouped(pairs, lambda pair: (*pair[0].values(), pair[1].quantity)).values()
        if any(len({cell(row) for _, row in group}) > 1 for group in alike):
            pairs = [(place | {column: cell(row)}, row) for place, row in pairs]
    at_place = grouped(pairs, lambda pair: tuple(pair[0].values()))
    shots = {key: _shots([row for _, row in group]) for key, group in at_place.items()}
    return [place | {"shots": shots[tuple(place.values())]} for place, _ in pairs]


def _place(row: Row, parameter: str) -> dict[str, str]:
    return {
        "code": row.code,
        "noise": row.noise,
        "variant": row.variant,
        "settings": " ".join(_settings(row)),
        "d": number(row.distance),
        "n": number(row.qubits) if _needs_qubits(row) else "",
        "rounds": number(row.rounds),
        parameter: number(row.p),
        "assumes": _with_setting(row.student_noise, "p", row.student_p),
        "min gap": number(row.min_gap),
        "sampling": "" if row.sampling == DIRECT else row.sampling,
    }


def _shots(rows: Sequence[Row]) -> str:
    """Return the shots that the rows at one place took, before any were discarded."""
    sampled = (row for row in rows if row.estimator != EXACT and row.discarded != 1)
    counts = sorted({round(row.shots / (1 - (row.discarded or 0))) for row in sampled})
    return "–".join(f"{count:,}" for count in dict.fromkeys(counts[:1] + counts[-1:])) or "all"


def _in_each_unit(row: Row) -> Iterator[tuple[str, Row]]:
    yield "shot", row
    if each_round := rescaled(row, "round"):
        yield "round", each_round
    if each_qubit := rescaled(row, "logical_qubit"):
        yield "logical qubit" + " and round" * bool(row.rounds), each_qubit


def _needs_qubits(row: Row) -> bool:
    """A code without a distance, or one of several under a joint name, is known by its size."""
    return row.qubits is not None and (row.distance is None or "/" in row.code)


def _settings(row: Row) -> list[str]:
    return [f"{k}={value}" for k, value in settings_of(row).items() if k not in _ENGINE_OPTIONS]


def _with_setting(name: str, symbol: str, value: float | None) -> str:
    return name if value is None else f"{name} {symbol}={value:.10g}".strip()


def _point_tables(rows: list[Row], *, verbose: bool) -> str:
    name, variants = point_name(rows[0]), {row.variant for row in rows}
    if variants == {TWIRLED}:
        name = point_name(replace(rows[0], noise=twirl_name(rows[0].noise)))
        rows = [replace(row, variant="") for row in rows]
    extents = dict.fromkeys(
        f"{_extent(row)} {row.variant * (len(variants) > 1)}".strip()
        for row in rows
        if row.discarded is None
    )
    if not verbose:
        rows = [row for row in rows if row.quantity != ROOT_PURITY]
    by_kind = grouped(rows, lambda row: row.kind if row.kind in _COLUMNS else "")
    mixed = len({row.engine_version for row in rows} - {""}) > 1
    cells = partial(_cells, verbose=verbose, with_version=mixed)
    tables = (
        titled("", [cells(row, columns) for row in by_kind.get(kind, ())])
        for kind, columns in _COLUMNS.items()
    )
    return paragraphs(f"{name}: {'; '.join(extents)}", *tables)


def _cells(
    row: Row, columns: dict[str, Callable[[Row], str]], *, verbose: bool, with_version: bool
) -> dict[str, str]:
    error = number(row.convergence, ".2g") if verbose else ""
    counts = {"unconverged": row.unconverged * verbose, "impossible": row.impossible}
    remarks = [
        "approximate" * row.approximate,
        *row.flags,
        *(f"{count:,} {name}" for name, count in counts.items() if count),
    ]
    return (
        {"noise": row.variant, "assumes": _with_setting(row.student_noise, "p", row.student_p)}
        | {name: cell(row) for name, cell in columns.items()}
        | {"version": row.engine_version * with_version}
        | {"engine error": error, "remarks": listed(remarks)}
    )


def _extent(row: Row) -> str:
    kind = {RARE: "weighted sample", RECORDED: "recorded shot"}.get(row.sampling, "shot")
    if row.estimator == EXACT:
        return "exact sum" + f" over {row.shots:,} syndromes" * (row.shots > 1)
    return f"{row.shots:,} {kind}{'s' * (row.shots != 1)}"


def _percent(share: float | None) -> str:
    return "" if share is None else f"{100 * share:.3g}%"


def _difference(row: Row) -> str:
    if row.difference is None or (row.quantity == "ml" and not row.student_noise):
        return ""
    if {RARE, UNMIXED} & {*row.flags}:
        return ""
    text = with_error(row.difference, row.difference_stderr or 0)
    return text if text[0] in "-(" or row.difference == 0 else f"+{text}"


def _per(unit: str, row: Row) -> str:
    scaled = None if UNMIXED in row.flags else rescaled(row, unit)
    return value_text(scaled) if scaled else ""


def _predicted(row: Row) -> str:
    if row.predicted is None:
        return ""
    return with_error(row.predicted * row.shots, (row.predicted_stderr or 0) * row.shots)


def _interval(row: Row) -> str:
    """Return the interval of a count that is itself the estimate, or of a bracketed measure."""
    if row.low is None or row.high is None or statistical_flags(row.flags):
        return ""
    is_shown = row.sampling == RECORDED or (row.kind == MEASURE and row.sampling == DIRECT)
    return with_interval(row.value, row.low, row.high)[1] if is_shown else ""


_COLUMNS: dict[str, dict[str, Callable[[Row], str]]] = {
    "": {
        "decoder": lambda row: row.quantity,
        "failure rate 1−F_e²": value_text,
        "95% interval": _interval,
        "per round": partial(_per, "round"),
        "per logical qubit": partial(_per, "logical_qubit"),
        "minus ML": _difference,
        "counted": lambda row: number(row.failures, ","),
        "predicted": _predicted,
        "discarded": lambda row: _percent(row.discarded),
        "time/shot": lambda row: duration(row.seconds_per_shot) if row.seconds_per_shot else "",
        "engine": lambda row: row.engine,
    },
    MEASURE: {
        "measure": lambda row: (
            SYMBOLS.get(row.quantity, row.quantity) + " (bits)" * (row.quantity == INFORMATION)
        ),
        "value": value_text,
        "95% interval": _interval,
    },
    POST_SELECTED: {
        "post-selected": lambda row: f"{row.quantity}, gap ≥ {row.min_gap:g}",
        "discarded": lambda row: _percent(row.discarded),
        "failure rate of the rest": value_text,
        "counted": lambda row: number(row.failures, ","),
    },
}
