"""The figure of a phase diagram, in the rates, in their inverses, and as an Ising model."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import LinearSegmentedColormap, Normalize
from numpy.typing import ArrayLike

from css_decoders.analysis.phases.boundary import BoundaryPoint, Undetermined
from css_decoders.analysis.phases.results import PhaseDiagram, phase_title
from css_decoders.arrays import FloatArray
from css_decoders.plots import style
from css_decoders.plots.panels import NotebookFigure, Panels
from css_decoders.results.caveats import Caveats
from css_decoders.results.rows import BASELINE, RARE, RULE, Row

_SMOOTH = 160
_BOUNDARY: dict[str, Any] = {"zorder": 4, "clip_on": False, "in_layout": False}
_REFERENCE: dict[str, Any] = {"marker": "", "linewidth": 1.1}
_UNDETERMINED: dict[str, Any] = {"linewidth": 5, "alpha": 0.18, "solid_capstyle": "butt"}
_FAILURE_COLORS = LinearSegmentedColormap.from_list("failure", ["#ffffff", "#f3e9d2", "#d3bf9c"])


class _Coordinates(NamedTuple):
    """`place` takes arrays of teacher and student rates to x and y, which may be infinite."""

    x_name: str
    y_name: str
    place: Callable[[FloatArray, FloatArray], tuple[FloatArray, FloatArray]]
    logarithmic: bool = False

    def __call__(self, teacher: ArrayLike, student: ArrayLike) -> FloatArray:
        """Return x and y along the first axis, with NaN for points that these axes cannot show."""
        with np.errstate(divide="ignore", invalid="ignore"):
            points = np.array(self.place(*np.array(np.broadcast_arrays(teacher, student), float)))
        return np.where(np.isfinite(points).all(axis=0), points, np.nan)


def _temperature(student: FloatArray) -> FloatArray:
    return np.where(student < 0.5, 2 / np.log((1 - student) / student), np.nan)


_COORDINATES = {
    "rates": _Coordinates("student $p_s$", "teacher $p_*$", lambda t, s: (s, t)),
    "inverse": _Coordinates("$1/p_s$", "$1/p_*$", lambda t, s: (1 / s, 1 / t), logarithmic=True),
    "ising": _Coordinates(
        "disorder $p = p_*$",
        r"temperature $T = 2\,/\,\ln((1 - p_s)/p_s)$",
        lambda t, s: (t, _temperature(s)),
    ),
}


def phase_panels(diagram: PhaseDiagram, kind: str) -> Panels:
    """Return the failure rate of the first rule as a map, under every decoder's boundary."""
    rows = [row for row in diagram.rows if row.kind in (RULE, BASELINE)]
    decoders = list(dict.fromkeys(row.quantity for row in rows))
    largest = max(row.distance or 0 for row in rows)
    failure_map = _failure_map(diagram, decoders[0], largest)
    colors = ScalarMappable(Normalize(0, max(0.5, failure_map[2].max())), _FAILURE_COLORS)
    looks = style.decoder_styles(decoders)
    looks[0] |= style.BOLD | {"linestyle": "-"}

    def draw_panel(axes: Axes, coordinates: _Coordinates) -> None:
        _draw_map(axes, coordinates, failure_map, colors)
        for decoder, look in zip(decoders, looks, strict=True):
            _draw_decoder(axes, coordinates, diagram, decoder, look)
        _draw_guides(axes, coordinates, diagram)
        style.label(axes, x=coordinates.x_name, y=coordinates.y_name)

    def finish(panels: Sequence[Axes]) -> None:
        name = f"failure rate of {style.short_name(decoders[0])} at $d$ = {largest}"
        figure = panels[0].figure
        bar = figure.colorbar(colors, ax=list(panels), label=name, aspect=30, pad=0.015)
        bar.outline.set_visible(False)
        if isinstance(figure, NotebookFigure):
            entries, columns = panels[0].get_legend_handles_labels(), 3 * min(len(panels), 2)
            figure.legend(*entries, loc="outside lower center", ncols=columns, frameon=False)
        else:
            style.legend(panels[0])

    chosen = list(_COORDINATES.values()) if kind == "all" else [_COORDINATES[kind]]
    size = (4.3, 4.5) if kind == "all" else (6.2, 5.0)
    panels = [partial(draw_panel, coordinates=coordinates) for coordinates in chosen]
    return Panels(panels, phase_title(diagram), size, finish, _flagged(rows))


def _flagged(rows: Sequence[Row]) -> list[str]:
    """A rare value is as pale as the truth would be, but no other flagged one can be trusted."""
    flags = " or ".join(flag for flag in Caveats.of(rows).flags if flag != RARE)
    return [f"rows flagged {flags} are shaded, but not fitted"] * bool(flags)


def _failure_map(
    diagram: PhaseDiagram, decoder: str, distance: int
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """Return (teachers,) and (students,) rates, and the failure rate interpolated between them."""
    measured = {
        (row.p, row.student_p): row.value
        for row in diagram.rows
        if row.quantity == decoder and row.distance == distance and row.student_p is not None
    }

    def along_student(teacher: float) -> FloatArray:
        known = sorted((s, value) for (t, s), value in measured.items() if t == teacher)
        rates, values = np.transpose(known)
        return np.asarray(np.interp(student, rates, values))

    teacher, student = _fine(diagram.teacher_grid), _fine(diagram.student_grid)
    lines = np.array([along_student(rate) for rate in diagram.teacher_grid])
    columns = [np.interp(teacher, diagram.teacher_grid, column) for column in lines.T]
    return teacher, student, np.transpose(columns)


def _fine(grid: Sequence[float]) -> FloatArray:
    """Return rates that include the grid and are dense on both linear and inverse axes."""
    even = np.linspace(grid[0], grid[-1], _SMOOTH)
    positive = [rate for rate in grid if rate > 0]
    if not positive:
        return even
    spread = np.geomspace(positive[0], positive[-1], _SMOOTH // 4)
    # Rates just above zero would stretch an inverse axis over nothing but interpolation.
    return np.unique(np.concatenate([grid, spread, even[(even <= 0) | (even >= positive[0] / 2)]]))


def _draw_map(
    axes: Axes,
    coordinates: _Coordinates,
    failure_map: tuple[FloatArray, FloatArray, FloatArray],
    colors: ScalarMappable,
) -> None:
    teacher, student, failure = failure_map
    x, y = coordinates(teacher[:, None], student)
    shown = np.ix_(np.isfinite(x).any(axis=1), np.isfinite(x).any(axis=0))
    if coordinates.logarithmic:
        axes.set(xscale="log", yscale="log")
        for axis in (axes.xaxis, axes.yaxis):
            style.tick_in_decimals(axis)
    axes.grid(visible=False)
    if min(x[shown].shape) > 1:
        look: dict[str, Any] = {"cmap": colors.cmap, "norm": colors.norm, "rasterized": True}
        axes.pcolormesh(x[shown], y[shown], failure[shown], shading="gouraud", **look)
        axes.autoscale_view()
        axes.set_autoscale_on(False)


def _draw_decoder(
    axes: Axes, coordinates: _Coordinates, diagram: PhaseDiagram, decoder: str, look: dict[str, Any]
) -> None:
    points = [point for point in diagram.boundary if point.quantity == decoder]
    name = style.quantity_name(decoder)
    if any(row.student_noise for row in diagram.rows if row.quantity == decoder):
        placed = _in_order([point for point in points if point.student_p is not None], diagram)
        teacher, student = np.reshape([(p.teacher_p, p.student_p) for p in placed], (-1, 2)).T
        axes.plot(*coordinates(teacher, student), label=name, **look | _BOUNDARY)
        for point in placed:
            axes.plot(*_error_bar(coordinates, point), color=look["color"], linewidth=0.9)
    else:
        for point in points:
            line = coordinates(point.teacher_p, _fine(diagram.student_grid))
            axes.plot(*line, label=f"{name}, true noise", **look | _REFERENCE)
    for stretch in diagram.undetermined:
        if stretch.quantity == decoder and stretch.at is not None:
            axes.plot(*_stretch(coordinates, stretch), color=look["color"], **_UNDETERMINED)


def _in_order(points: Sequence[BoundaryPoint], diagram: PhaseDiagram) -> list[BoundaryPoint]:
    """Sort by the angle about a point deep in the recovering phase, since a boundary bends back."""
    width, height = np.ptp(diagram.student_grid) or 1, np.ptp(diagram.teacher_grid) or 1
    _, middle = max(((point.teacher_p, point.student_p or 0) for point in points), default=(0, 0))

    def angle(point: BoundaryPoint) -> float:
        across = ((point.student_p or 0) - middle) / width
        return float(np.arctan2(across, (point.teacher_p - diagram.teacher_grid[0]) / height))

    return sorted(points, key=angle)


def _error_bar(coordinates: _Coordinates, point: BoundaryPoint) -> FloatArray:
    """Return the ends of a bar that holds the drift with size as well as the statistical error."""
    reach = np.array([-1, 1]) * np.hypot(point.stderr, point.drift or 0)
    teacher = point.teacher_p + reach * (point.along != "student")
    return coordinates(teacher, (point.student_p or 0) + reach * (point.along != "teacher"))


def _stretch(coordinates: _Coordinates, stretch: Undetermined) -> FloatArray:
    rates, fixed = np.linspace(stretch.low, stretch.high), stretch.at or 0
    return coordinates(fixed, rates) if stretch.along == "student" else coordinates(rates, fixed)


def _draw_guides(axes: Axes, coordinates: _Coordinates, diagram: PhaseDiagram) -> None:
    """Draw the Bayes-optimal line or, if no student is on it, the height of its threshold."""
    guide: dict[str, Any] = {"color": style.MUTED, "linewidth": 0.9, "zorder": 2}
    rates, optimum = _fine(diagram.student_grid), diagram.proposition.matched_threshold
    if diagram.same_family:
        axes.plot(*coordinates(rates, rates), label="Bayes-optimal line, $p_s = p_*$", **guide)
    elif optimum is not None:
        axes.plot(*coordinates(optimum, rates), label="optimal threshold", **guide)
    if any(stretch.at is not None for stretch in diagram.undetermined):
        axes.plot([], [], color=style.INK, label="undetermined", **_UNDETERMINED)
