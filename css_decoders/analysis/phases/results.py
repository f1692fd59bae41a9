"""The result of a phase-diagram run, and its table."""

from dataclasses import asdict, dataclass
from typing import Any

from css_decoders.analysis.phases.boundary import BoundaryPoint, Undetermined
from css_decoders.analysis.phases.proposition import Proposition
from css_decoders.results.results import Results
from css_decoders.results.rows import TWIRLED
from css_decoders.results.tables import twirl_name
from css_decoders.results.text import number, paragraphs, titled, with_error, wrapped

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

    def table(self, *, verbose: bool = False) -> str:
        order = list(dict.fromkeys(row.quantity for row in self.rows))
        points = sorted(self.boundary, key=lambda point: order.index(point.quantity))
        matched = [_point_cells(point) for point in points if point.along == "matched"]
        lines = [_point_cells(point) for point in points if point.along != "matched"]
        lines += map(_undetermined_cells, self.undetermined)
        lines.sort(key=lambda cells: order.index(cells["decoder"]))
        title = f"Boundaries, {phase_title(self)}"
        return paragraphs(
            titled(title, matched + lines) or f"{title}\nNone lies in range.",
            wrapped([str(self.proposition), _LEGEND]),
            super().table() if verbose else "",
        )

    def sections(self) -> dict[str, Any]:
        return {
            "boundary": [point.as_dict() for point in self.boundary],
            "undetermined": [asdict(stretch) for stretch in self.undetermined],
            "proposition": asdict(self.proposition),
        }


def phase_title(diagram: PhaseDiagram) -> str:
    """Return the codes and the noises, as in "planar, d = 9, 17: bitflip"."""
    first = diagram.rows[0]
    distances = ", ".join(map(str, sorted({row.distance or 0 for row in diagram.rows})))
    teacher = f"{first.noise} {first.variant}".strip()
    student = next((row.student_noise for row in diagram.rows if row.student_noise), teacher)
    spelled = twirl_name(first.noise) if first.variant == TWIRLED else teacher
    noises = spelled if student == teacher else f"{spelled} teacher, {student} student"
    return f"{first.code}, d = {distances}: {noises}"


def _point_cells(point: BoundaryPoint) -> dict[str, str]:
    teacher = with_error(point.teacher_p, point.stderr)
    student = "matched" if point.along == "matched" else number(point.student_p, "g")
    if point.along == "student":
        teacher, student = f"{point.teacher_p:g}", with_error(point.student_p or 0, point.stderr)
    return _place(point.quantity, teacher, student) | {
        "ν": "" if point.nu is None else with_error(point.nu, point.nu_stderr or 0),
        "drift": number(point.drift, "+.5f"),
        "remarks": "approximate" * point.approximate,
    }


def _undetermined_cells(stretch: Undetermined) -> dict[str, str]:
    span = f"undetermined, {stretch.low:g} to {stretch.high:g}"
    fixed = "matched" if stretch.at is None else f"{stretch.at:g}"
    return _place(
        stretch.quantity, *((fixed, span) if stretch.along == "student" else (span, fixed))
    )


def _place(decoder: str, teacher: str, student: str) -> dict[str, str]:
    return {"decoder": decoder, "teacher p*": teacher, "student p_s": student}
