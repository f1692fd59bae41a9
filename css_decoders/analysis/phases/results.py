"""The result of a phase-diagram run, and its table."""

import textwrap
from dataclasses import asdict, dataclass
from typing import Any

from css_decoders.analysis.caveats import Caveats
from css_decoders.analysis.phases.boundary import BoundaryPoint, Undetermined
from css_decoders.analysis.phases.proposition import Proposition
from css_decoders.columns import aligned
from css_decoders.results.results import Results
from css_decoders.results.tables import with_error

_WIDTH = 100
_HEADER = ("decoder", "teacher p*", "student p_s", "drift", "remarks")
_LEGEND = (
    "The drift is how far a point moves without the smallest distance. A grid line with no entry "
    "lies in one phase throughout."
)


@dataclass(frozen=True, kw_only=True, repr=False)
class PhaseDiagram(Results):
    """Rows, each decoder's boundary, and the test of the proposition. It prints as a table.

    In the rows, `p` is the teacher's rate. `teacher_grid` and `student_grid` are the rates that
    were asked for; the rows hold more, near the boundaries. `same_family` says whether a student
    with p_s = p* knows the true noise.
    """

    boundary: tuple[BoundaryPoint, ...]
    undetermined: tuple[Undetermined, ...]
    proposition: Proposition
    teacher_grid: tuple[float, ...]
    student_grid: tuple[float, ...]
    same_family: bool

    def table(self) -> str:
        return _phase_table(self)

    def sections(self) -> dict[str, Any]:
        return {
            "boundary": [asdict(point) | {"flags": list(point.flags)} for point in self.boundary],
            "undetermined": [asdict(stretch) for stretch in self.undetermined],
            "proposition": asdict(self.proposition),
        }


def phase_title(diagram: PhaseDiagram) -> str:
    """Return the codes and the noises, as in "planar, d = 9, 17: bitflip"."""
    first = diagram.rows[0]
    distances = ", ".join(map(str, sorted({row.distance or 0 for row in diagram.rows})))
    teacher = f"{first.noise} {first.variant}".strip()
    student = next((row.student_noise for row in diagram.rows if row.student_noise), teacher)
    noises = teacher if student == teacher else f"{teacher} teacher, {student} student"
    return f"{first.code}, d = {distances}: {noises}"


def _phase_table(diagram: PhaseDiagram) -> str:
    """Return every boundary point and undetermined stretch, and the verdict on the proposition."""
    lines = [*map(_point_cells, diagram.boundary), *map(_undetermined_cells, diagram.undetermined)]
    order = list(dict.fromkeys(row.quantity for row in diagram.rows))
    lines.sort(key=lambda cells: order.index(cells[0]))
    table = aligned(_HEADER, lines) if lines else "None lies in range."
    remarks = (textwrap.fill(text, _WIDTH) for text in (_LEGEND, str(diagram.proposition)))
    return "\n\n".join([f"Boundaries, {phase_title(diagram)}\n{table}", *remarks])


def _point_cells(point: BoundaryPoint) -> list[str]:
    drift = "" if point.drift is None else f"{point.drift:+.5f}"
    remarks = Caveats.of([point]).of_engine
    if point.along == "student":
        student = with_error(point.student_p or 0, point.stderr)
        return [point.quantity, f"{point.teacher_p:g}", student, drift, remarks]
    student = "matched" if point.along == "matched" else f"{point.student_p:g}"
    return [point.quantity, with_error(point.teacher_p, point.stderr), student, drift, remarks]


def _undetermined_cells(stretch: Undetermined) -> list[str]:
    span = f"undetermined, {stretch.low:g} to {stretch.high:g}"
    fixed = "matched" if stretch.at is None else f"{stretch.at:g}"
    rates = (fixed, span) if stretch.along == "student" else (span, fixed)
    return [stretch.quantity, *rates, "", ""]
