"""The figures of a threshold run."""

from collections.abc import Callable, Sequence
from functools import partial

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from css_decoders.analysis.series import grouped, split_into_series
from css_decoders.analysis.thresholds.results import Thresholds
from css_decoders.analysis.thresholds.tables import distinct_names, shared_name
from css_decoders.baselines.registry import BASELINES
from css_decoders.plots import style
from css_decoders.plots.crossings import Fitted, draw_collapse, draw_curves
from css_decoders.plots.sandwich import draw_sandwich
from css_decoders.results.rows import TRACE_DISTANCE

Panel = Callable[[Axes], None]

_SUMMARY_CURVES = 3
_NEEDS = {"collapse": "a threshold", "sandwich": "T′ and I′, which only a posterior gives"}


def threshold_figure(results: Thresholds, kind: str = "summary") -> Figure:
    """Return the "curves" or the "collapse" of every series, the "sandwich", or a "summary"."""
    series, fits = split_into_series(results.rows), results.fits
    fitted = [Fitted(*each) for each in zip(series, fits, distinct_names(fits), strict=True)]
    chosen = _FIGURES[kind](results, fitted)
    if not chosen:
        needed = _NEEDS.get(kind, "rows with a distance and a p")
        raise ValueError(f"The {kind} figure needs {needed}. Choose another --figure.")
    columns = 2 if len(chosen) == 4 else 3
    figure, axes = style.panels(len(chosen), columns=columns, title=shared_name(fits))
    for draw, panel in zip(chosen, axes, strict=True):
        draw(panel)
    _share_failure_axis(axes)
    return figure


def _curves(results: Thresholds, fitted: Sequence[Fitted]) -> list[Panel]:
    return [partial(draw_curves, fitted=each, parameter=results.parameter) for each in fitted]


def _collapses(results: Thresholds, fitted: Sequence[Fitted]) -> list[Panel]:
    placed = [each for each in fitted if each.fit.threshold is not None]
    return [partial(draw_collapse, fitted=each, parameter=results.parameter) for each in placed]


def _sandwiches(results: Thresholds, _: Sequence[Fitted]) -> list[Panel]:
    """Return a panel for the largest code under each noise."""
    largest = max((point.distance or 0 for point in results.bounds), default=0)
    points = (point for point in results.bounds if point.distance == largest)
    groups = grouped(points, lambda point: (point.code, point.noise, point.variant)).values()
    return [partial(draw_sandwich, points=group, parameter=results.parameter) for group in groups]


def _summary(results: Thresholds, fitted: Sequence[Fitted]) -> list[Panel]:
    """Return the most telling curves, one collapse, one sandwich, and all thresholds."""
    leaders = [group[0] for group in grouped(fitted, lambda each: each.name).values()]
    contrasts = [
        each
        for quantity in (*BASELINES, TRACE_DISTANCE)
        for each in fitted
        if each.fit.quantity == quantity and each not in leaders
    ]
    shown = leaders + contrasts[: max(0, _SUMMARY_CURVES - len(leaders))]
    placed = [each for each in fitted if each.fit.threshold is not None]
    estimates = partial(_draw_estimates, placed=placed, parameter=results.parameter)
    return [
        *_curves(results, shown),
        *_collapses(results, placed[:1]),
        *_sandwiches(results, fitted)[:1],
        *([estimates] if len(placed) > 1 else []),
    ]


def _draw_estimates(axes: Axes, placed: Sequence[Fitted], parameter: str) -> None:
    placed = sorted(placed, key=lambda each: each.fit.quantity in BASELINES)
    groups = list(dict.fromkeys((each.name, each.fit.quantity in BASELINES) for each in placed))
    labels = []
    for height, (_, fit, name) in enumerate(placed):
        look = style.series_style(groups.index((name, fit.quantity in BASELINES)))
        half = ((fit.high or 0) - (fit.low or 0)) / 2
        look |= {"linestyle": "none", "markersize": 6, "capsize": 3}
        axes.errorbar(fit.threshold or 0, height, xerr=half, **look)
        labels.append(", ".join(filter(None, [style.plain(name), style.short_name(fit.quantity)])))
    axes.set_yticks(range(len(placed)), labels)
    axes.set_ylim(len(placed) - 0.5, -0.5)
    name = style.parameter_name(parameter)
    style.label(axes, x=name, title="all thresholds", subtitle="with their 95% intervals")


def _share_failure_axis(panels: Sequence[Axes]) -> None:
    """Put the failure curves on one scale, so that decoders can be compared by eye."""
    alike = [axes for axes in panels if axes.get_ylabel() == style.FAILURE_LABEL]
    if alike and all(axes.get_yscale() == "linear" for axes in alike):
        limits = [limit for axes in alike for limit in axes.get_ylim()]
        for axes in alike:
            axes.set_ylim(min(limits), max(limits))


_FIGURES: dict[str, Callable[[Thresholds, Sequence[Fitted]], list[Panel]]] = {
    "summary": _summary,
    "curves": _curves,
    "collapse": _collapses,
    "sandwich": _sandwiches,
}
