"""The figures of an experiment: its error per round, and whether its model fits."""

from collections.abc import Sequence
from functools import partial

import numpy as np
from matplotlib.axes import Axes

from css_decoders.analysis.comparison import Comparison
from css_decoders.analysis.decay import DecayCurve
from css_decoders.analysis.model_check import ModelCheck
from css_decoders.analysis.series import Series, shared_name
from css_decoders.analysis.suppression import factor_text, suppression_of
from css_decoders.plots import style
from css_decoders.plots.markers import draw_rows, key_to_marks
from css_decoders.plots.panels import Panel, Panels, share_failure_axis
from css_decoders.results.rows import failure_rate, grouped
from css_decoders.results.tally import Diagnostics, binomial_interval
from css_decoders.results.text import listed, rate_words, with_error

_SMOOTH = 100
# Bins of the calibration are joined until they predict this many mistakes.
_FEWEST_PREDICTED = 5
_MOST_NAMED = 5


def decay_panels(results: Comparison) -> Panels:
    """Return failure rates against rounds with their fits, and then ε against distance."""
    curves, by_distance = results._decay_curves, results._decay_series
    several = len({curve.decay.distance for curve in curves}) > 1

    def title(curve: DecayCurve) -> str:
        p = rate_words(results.parameter, curve.decay.p)
        decoder = style.quantity_name(curve.decay.quantity) * several
        return listed([style.plain(listed([curve.decay.series, p])), decoder])

    panels: list[Panel] = [
        partial(_draw_decays, curves=group, title=name, by_distance=several)
        for name, group in grouped(curves, title).items()
    ]
    if several and by_distance:
        panels.append(partial(_draw_per_round, series=by_distance, parameter=results.parameter))
    return Panels(panels, shared_name(results._series), (4.9, 3.9), share_failure_axis)


def _draw_decays(axes: Axes, curves: Sequence[DecayCurve], title: str, by_distance: bool) -> None:
    curves = sorted(curves, key=lambda curve: curve.decay.distance or 0)
    looks = style.decoder_styles([curve.decay.quantity for curve in curves])
    for index, (decay, rows, line) in enumerate(curves):
        look = style.size_style(index, len(curves)) if by_distance else looks[index]
        name = f"$d$ = {decay.distance}" if by_distance else style.short_name(decay.quantity)
        fitted = (
            "no fit"
            if line is None
            else f"ε = {with_error(decay.per_round or 0, decay.stderr or 0)}"
        )
        rounds = [row.rounds or 0 for row in rows]
        draw_rows(axes, rounds, rows, label=f"{name}: {fitted}", **look | {"linestyle": "none"})
        if line is not None:
            x = np.linspace(rounds[0], rounds[-1], _SMOOTH)
            rates = [failure_rate(y, rows[0].noisy_observables or 1)[0] for y in line(x)]
            axes.plot(x, rates, color=look["color"], linewidth=1.1, zorder=1)
    axes.set_ylim(bottom=0)
    style.label(
        axes,
        x="rounds $r$",
        y=style.FAILURE_LABEL,
        title=title,
        subtitle=r"lines: $1 - 2P = A\,(1 - 2\varepsilon)^r$",
        warning=key_to_marks(axes, [row for curve in curves for row in curve.rows]),
    )
    style.legend(axes)


def _draw_per_round(axes: Axes, series: Sequence[Series], parameter: str) -> None:
    axes.set_yscale("log")
    curves = [
        (each, *item) for each in series for item in grouped(each.rows, lambda r: r.p).items()
    ]
    looks = style.decoder_styles([each.quantity for each, _, _ in curves])
    for (each, p, rows), look in zip(curves, looks, strict=True):
        words = [word for key, word in each.own_words.items() if key != "mark"]
        name = listed([*words, rate_words(parameter, p)])
        name = listed([style.short_name(each.quantity), style.plain(name)])
        factors = (f": Λ = {factor_text(f)}" for f in suppression_of(each) if f.p == p)
        draw_rows(
            axes, [r.distance or 0 for r in rows], rows, label=name + "".join(factors), **look
        )
    rows = [row for each in series for row in each.rows]
    axes.set_xticks(sorted({row.distance or 0 for row in rows}))
    style.label(axes, x="distance $d$", y="error per round ε", title="suppression with distance")
    style.legend(axes)


def model_check_panels(results: Comparison) -> Panels:
    """Return the calibration of the posteriors and the detection rates, for each model."""
    sums = [row.diagnostics for row in results.rows if row.diagnostics]
    panels: list[Panel] = []
    for check, each in zip(results.model_checks, sums, strict=True):
        panels.append(partial(_draw_calibration, check=check, sums=each))
        panels.append(partial(_draw_detection_rates, check=check))
    return Panels(panels, size=(4.7, 4.4), columns=2)


def _draw_calibration(axes: Axes, check: ModelCheck, sums: Diagnostics) -> None:
    shots, failures, predicted = _joined_bins(sums).T
    x, y = predicted / shots, failures / shots
    low, high = np.transpose(
        [binomial_interval(*map(round, pair)) for pair in zip(failures, shots, strict=True)]
    )
    _draw_diagonal(axes, np.concatenate([x, y, high]))
    look = style.series_style(0) | {"linestyle": "none"}
    style.error_bars(axes, x, y, low, high, label="counted, with 95% interval", **look)
    doubts = {"inverted": check.inverted, "unrelated to the shots": check.unrelated}
    expected = with_error(check.predicted, check.predicted_stderr)
    style.label(
        axes,
        x="chance of a mistake, by the posterior",
        y="rate of mistakes",
        title=style.plain(check.name),
        subtitle=f"{expected} mistakes predicted, {check.failures:,} counted",
        warning=listed(f"L{at} looks {how}" for how, found in doubts.items() for at in found),
    )
    style.legend(axes, loc="upper left")


def _joined_bins(sums: Diagnostics) -> np.ndarray:
    """Return (bins, 3) shots, mistakes and predicted mistakes, with thin bins joined."""
    joined = [np.zeros(3)]
    for each in np.transpose([sums.shots, sums.failures, sums.predicted]):
        if joined[-1][2] >= _FEWEST_PREDICTED:
            joined.append(np.zeros(3))
        joined[-1] += each
    return np.array([each for each in joined if each[0]])


def _draw_detection_rates(axes: Axes, check: ModelCheck) -> None:
    expected, seen, off = (
        np.array(check.expected_rates),
        np.array(check.detection_rates),
        [*check.detectors],
    )
    _draw_diagonal(axes, np.concatenate([expected, seen]))
    usual = np.delete(np.arange(len(seen)), off)
    for which, color, name in (
        (usual, style.MUTED, "within chance"),
        (off, style.WARNING, "beyond chance"),
    ):
        if len(which):
            axes.scatter(expected[which], seen[which], s=9, c=color, alpha=0.6, lw=0, label=name)
    furthest = listed(f"D{detector}" for detector in off[:_MOST_NAMED])
    style.label(
        axes,
        x="rate in the model",
        y="rate in the shots",
        title="detection rates",
        subtitle=f"{len(off):,} of {len(seen):,} detectors are off",
        warning=furthest and f"furthest: {furthest}",
    )
    style.legend(axes, loc="upper left")


def _draw_diagonal(axes: Axes, values: np.ndarray) -> None:
    """Draw where the points lie if the model is true, on equal axes that hold the values."""
    ends = [0, 1.08 * values.max(initial=0) or 1]
    if style.spans_decades(values) and values.min() > 0:
        axes.set(xscale="log", yscale="log")
        ends = [values.min() / 2, values.max() * 2]
    axes.plot(ends, ends, color=style.MUTED, linewidth=0.9, zorder=1, label="the model")
    axes.set(xlim=ends, ylim=ends)
