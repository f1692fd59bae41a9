"""Long runs beside published thresholds: python -m benchmarks.published [OPTION ...].

Options such as --store and --workers go to every command. The whole takes over half an hour of one
core, so `benchmarks.run` leaves it out unless it is named.
"""

import json
import subprocess
import sys
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from benchmarks.harness import Row
from css_decoders.columns import aligned
from css_decoders.results.text import with_error


@dataclass(frozen=True)
class Case:
    """The options of one `css-decoders threshold` command, and the value in the literature."""

    code: str
    noise: str
    distances: str
    rates: str
    shots: int
    published: str
    options: str = ""

    @property
    def arguments(self) -> list[str]:
        return (
            f"threshold --code {self.code} --distance {self.distances} --noise {self.noise} "
            f"--p {self.rates} --shots {self.shots} --decoders ml {self.options}"
        ).split()


# Each window spans 5 to 8% on either side of the published value, where a quadratic scaling form
# still holds at these sizes. The sizes are the largest that such a run allows.
CASES = [
    Case("toric", "bitflip", "8,12,16,24", "0.103:0.115:7", 20_000, "0.1092212(4)"),
    Case("toric-triangular", "bitflip", "8,12,16,24", "0.156:0.172:5", 15_000, "0.1640"),
    Case("toric-honeycomb", "bitflip", "8,12,16,20", "0.063:0.072:5", 10_000, "0.0674"),
    Case("color", "bitflip", "9,13,17,21", "0.101:0.117:5", 60_000, "0.109(2)"),
    Case(
        "rotated",
        "depolarizing",
        "13,17,21,25",
        "0.175:0.203:5",
        8_000,
        "0.189(3)",
        "--bond-dimension 12",
    ),
]


def measure(quick: bool) -> Iterator[Row]:
    for case in CASES:
        yield _fitted(replace(case, shots=case.shots // 20) if quick else case, [])


def _fitted(case: Case, options: Sequence[str]) -> Row:
    command = [sys.executable, "-m", "css_decoders", *case.arguments, *options, "--format", "json"]
    run = subprocess.run(command, stdout=subprocess.PIPE, check=False)
    if run.returncode:
        raise SystemExit(run.returncode)
    result = json.loads(run.stdout)
    fit = next(fit for fit in result["fits"] if fit["quantity"] == "ml")
    rows = [row for row in result["rows"] if row["quantity"] == "ml"]
    work = f"{case.code}, {case.noise}"
    if fit["threshold"] is None:
        return Row(work, "none", case.published, remark=fit["note"])
    remarks = [
        f"crossing {with_error(fit['threshold'], fit['stderr'])}",
        f"ν = {with_error(fit['nu'], fit['nu_stderr'])}",
        f"χ²/dof = {fit['chi_squared']:.0f}/{fit['degrees_of_freedom']}",
        " and ".join(sorted({row["engine"] for row in rows})),
        f"{sum(row['unconverged'] for row in rows)} shots unconverged",
        fit["note"],
    ]
    threshold = "none"
    if fit["extrapolated"] is not None:
        threshold = "{extrapolated:.4f} ({extrapolated_low:.4f} to {extrapolated_high:.4f})"
    threshold = threshold.format(**fit)
    return Row(work, threshold, case.published, remark="; ".join(filter(None, remarks)))


def main() -> None:
    lines = []
    for case in CASES:
        print("css-decoders", *case.arguments, *sys.argv[1:], flush=True)
        row = _fitted(case, sys.argv[1:])
        lines.append([row.work, row.ours, row.peer, row.remark])
    print(aligned(["code, noise", "threshold", "published", "fit"], lines))


if __name__ == "__main__":
    main()
