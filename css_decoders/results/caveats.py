"""The doubts about some rows, which whatever is printed, fitted or drawn from them repeats."""

from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple, Self

from css_decoders.results.rows import (
    DIRECT,
    DISAGREES,
    MEASURE,
    NEAR_RESOLUTION,
    POST_SELECTED,
    RARE,
    SUSPECT,
    SUSPECT_DIFFERENCE,
    TRACE,
    TWIRLED,
    UNMIXED,
    WIDE_BRACKET,
    Row,
    is_share,
)
from css_decoders.results.tables import point_name
from css_decoders.results.text import listed

PARTIAL = "PARTIAL: the run was stopped, so it has fewer shots or points than were asked for."

REPEAT_SUSPECT = "Repeat the run: the beam of version 0.3.0 is wrong on some models."

# With fewer failures than this, the error bars of a budget's shares are themselves in doubt.
FAILURES_FOR_SHARES = 100

_EFFORT_FLAGS = {"beam": "--beam-width", "mps": "--bond-dimension", "monte-carlo": "--sweeps"}
_FLAG_MEANINGS = {
    RARE: "Under ten failures are expected, too few for an error bar or a fit.",
    UNMIXED: "Rare-event sampling has not converged: its chains did not mix, or a few samples "
    "carry the estimate. The value may be far too low, so the table gives only its order. Take "
    "more --shots; if it stays, see docs/tasks/rare-failures.md.",
    NEAR_RESOLUTION: "Rounding may make up much of the value. Either it is close to the smallest "
    "that the engine resolves (the trellis has no such limit), or an ML student assumes a rate so "
    "near 1/2 that its classes all but tie.",
    DISAGREES: "The counted failures contradict the posterior average, so do not use the value. "
    "Please report this.",
    WIDE_BRACKET: "The engine only brackets this measure, and the ends lie far apart. Quote the "
    "interval, or use an exact engine. With many observables, raising --beam-width narrows it.",
    SUSPECT: f"{REPEAT_SUSPECT} See docs/tasks/long-runs.md.",
    SUSPECT_DIFFERENCE: "The rate is sound, but repeat the run before you quote its difference "
    "from ML, which came from the beam of version 0.3.0.",
}


class Caveats(NamedTuple):
    """Whether any row is approximate, their largest engine error, and all their flags.

    `unconverged` counts among `shots`. Shots that several rows share are counted once.
    """

    approximate: bool
    convergence: float | None
    unconverged: int
    shots: int
    flags: tuple[str, ...]

    @classmethod
    def of(cls, rows: Iterable[Row]) -> Self:
        rows = list(rows)
        # Of the rows at one point, that with the most unconverged shots speaks for all.
        ranked = sorted(rows, key=lambda r: (r.kind != POST_SELECTED, r.unconverged, r.shots))
        points = {(point_name(row), row.variant, row.sampling): row for row in ranked}.values()
        errors = [row.convergence for row in rows if row.convergence is not None]
        return cls(
            approximate=any(row.approximate for row in rows),
            convergence=max(errors, default=None),
            unconverged=sum(row.unconverged for row in points),
            shots=sum(row.shots for row in points),
            flags=tuple(dict.fromkeys(flag for row in rows for flag in row.flags)),
        )


def fit_remarks(approximate: bool, flags: Sequence[str]) -> str:
    """Return what a table says beside a number that was fitted to rows with these caveats."""
    return listed(["approximate" * approximate, SUSPECT * (SUSPECT in flags)])


def engine_doubts(rows: Iterable[Row]) -> str:
    """Return how far the approximate rows are from converged, or "" if nothing is known of it.

    >>> row = Row(quantity="ml", value=0, stderr=0, shots=1000, unconverged=15, convergence=0.0213)
    >>> engine_doubts([row])
    'engine error up to 0.021; unconverged on 15 of 1,000 shots (1.5%)'
    """
    found = Caveats.of(row for row in rows if row.approximate or row.unconverged)
    doubts = []
    if found.convergence is not None:
        doubts.append(f"engine error up to {found.convergence:.2g}")
    if found.unconverged:
        share = float(f"{100 * found.unconverged / max(found.shots, found.unconverged):.2g}")
        doubts.append(f"unconverged on {found.unconverged:,} of {found.shots:,} shots ({share:g}%)")
    return "; ".join(doubts)


def row_warnings(rows: Sequence[Row]) -> list[str]:
    """Return a sentence or two for each reason not to take some of the rows at face value."""

    def count(applies: Callable[[Row], object]) -> int:
        return sum(bool(applies(row)) for row in rows)

    reasons = {
        flag: (sum(flag in row.flags for row in rows), meaning)
        for flag, meaning in _FLAG_MEANINGS.items()
    }
    reasons[RARE] = (reasons[RARE][0], _rare([row for row in rows if RARE in row.flags]))
    reasons["approximate"] = (count(lambda r: r.approximate or r.unconverged), _approximate(rows))
    reasons["impossible"] = (
        count(lambda row: row.impossible),
        "Some syndromes cannot occur under the noise that the decoder assumes. Each counts as a "
        "failure.",
    )
    reasons["shares"] = (
        count(lambda row: is_share(row) and row.shots < FAILURES_FOR_SHARES),
        "Too few failures were seen for reliable shares and error bars. Add --failures 1000.",
    )
    reasons["per round"] = (
        count(lambda r: r.per_round and r.noisy_observables is None and (r.observables or 1) > 1),
        "An earlier release stored these without the number of observables that the noise can "
        "flip, so one is assumed. Repeat their run with its store to mend that; only the beam "
        "redoes its shots.",
    )
    twirl = (
        "These rates are for the Pauli twirl of the noise. Those of the channel itself can differ "
        "severalfold: see --variants, and `recover`."
    )
    return [twirl] * ({row.variant for row in rows} == {TWIRLED}) + [
        f"{name} ({number} of {len(rows)} rows): {meaning}"
        for name, (number, meaning) in reasons.items()
        if number
    ]


def _rare(rows: Sequence[Row]) -> str:
    sentences = [_FLAG_MEANINGS[RARE]]
    if any(row.failures is not None for row in rows):
        sentences.append("Tables give the counted rate with its 95% interval.")
    if any(row.sampling == DIRECT and not row.variant for row in rows):
        sentences.append("Take more shots, or use --sampling rare.")
    elif any(row.sampling == DIRECT for row in rows):
        sentences.append("Take more shots.")
    return " ".join(sentences)


def _approximate(rows: Sequence[Row]) -> str:
    sampled = [row for row in rows if row.approximate and row.estimator != TRACE]
    sentences, kinds = [], {row.kind for row in sampled if not is_share(row)}
    if kinds - {MEASURE}:
        sentences.append(
            "The decoder ran on an approximate posterior, so the exact rule may do better."
        )
    if MEASURE in kinds:
        sentences.append("T′ and I′ may be biased.")
    if any(map(is_share, sampled)):
        sentences.append("The shares are those of the decoder as it ran, on Stim's error model.")
    if any(row.approximate and row.estimator == TRACE for row in rows):
        sentences.append("Lanczos stops early, so a value may be off by its engine error.")
    if doubts := engine_doubts(rows):
        sentences.append(f"{doubts[0].upper()}{doubts[1:]}.")
    engines = " ".join(row.engine for row in rows if row.unconverged)
    sentences += [f"Raise {flag}." for engine, flag in _EFFORT_FLAGS.items() if engine in engines]
    return " ".join(sentences)
