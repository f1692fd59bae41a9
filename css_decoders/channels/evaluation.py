"""Build recoveries for the assumed noise, and judge them against the true one."""

import warnings
from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np

from css_decoders.arrays import FloatArray
from css_decoders.channels.encoded_noise import EncodedNoise
from css_decoders.channels.encoding import Code
from css_decoders.channels.information import Information, information_sums
from css_decoders.channels.measurement import MeasurementEffect, measurement_effect
from css_decoders.channels.names import MEASURING, OPTIMISED, RECOVERIES
from css_decoders.channels.recovery_builder import (
    RecoveryBuilder,
    check_name,
    is_tight,
    warn_of_gap,
)
from css_decoders.channels.report import RecoveryReport, RecoveryResult, paper_bounds
from css_decoders.channels.sector_recovery import failure_rates, unreached_probability
from css_decoders.channels.sectors import RESOLUTION, Sectors
from css_decoders.noise.kraus import Noise
from lattices import StabilizerCode

# Up to this many qubits, physical and logical, structure is found without assuming any of it.
_DENSE_STRUCTURE_QUBITS = 8


def recover(
    code: Code,
    noise: Noise,
    *,
    student: Noise | None = None,
    recoveries: Iterable[str] | None = None,
    information: bool | None = None,
    structure: bool = False,
    engine: str = "auto",
    petz_rotation: float = 1.0,
    max_iterations: int | None = None,
    progress: bool = False,
) -> RecoveryReport:
    """Return the failure rates of recovery channels, and the paper's measures and bounds.

    >>> import css_decoders as cd, lattices
    >>> report = recover(lattices.leung(), cd.AmplitudeDamping(0.1))
    >>> [round(report.recoveries[name].failure_rate, 6) for name in ("petz", "sw", "optimal")]
    [0.017624, 0.012504, 0.012483]

    Args:
        code: a code from `lattices`, or a (2^n, d) isometry whose rows are in the order of np.kron.
            Gauge qubits start maximally mixed, and need not be restored.
        noise: the true channel on each qubit.
        student: the noise for which the recoveries are built, if not the true one.
        recoveries: any of "petz", "rotated-petz", "twirled-petz", "sw", "optimal",
            "measured-optimal" and "twirled-ml". By default, Petz and all that take under a minute.
        information: whether to compute T′ and I′. By default, if that takes under a minute.
        structure: also find how each recovery changes if the Z or X syndromes are measured first.
        engine: "blocks", "dense", or "auto" for blocks unless dense is clearly cheaper.
        petz_rotation: the t of "rotated-petz".
        max_iterations: the most steps of the optimiser. By default, about 20 seconds' worth.
        progress: show a progress bar if the work is long and stderr is a terminal.

    Raises:
        UnsupportedError: before any work, if something asked for is too large or does not apply.
    """
    encoded, names, skipped = plan(
        code,
        noise,
        student=student,
        recoveries=recoveries,
        information=information,
        structure=structure,
        engine=engine,
    )
    idle = {
        "petz_rotation (--petz-rotation)": petz_rotation != 1 and "rotated-petz" not in names,
        "max_iterations (--max-iterations)": max_iterations and not set(OPTIMISED) & set(names),
        "structure (--structure)": structure and set(names) <= {*MEASURING, "information"},
    }
    for option in filter(idle.get, idle):
        warnings.warn(f"{option} has no effect on the recoveries that are computed.", stacklevel=2)
    builder = RecoveryBuilder(encoded, petz_rotation=petz_rotation, max_iterations=max_iterations)
    totals = {name: _Totals() for name in names if name != "information"}
    sums = np.zeros(3)
    for teacher, assumed in encoded.batches(progress=progress):
        for name, total in totals.items():
            total.add(name, builder, teacher, assumed, encoded if structure else None)
        if "information" in names:
            sums += information_sums(teacher.operators)
    for name, total in totals.items():
        warn_of_gap(name, total.gap or 0.0, total.failure_rate)
    matched, dimension = student is None, encoded.dimension
    results = {name: total.result(dimension, matched) for name, total in totals.items()}
    measures = Information.from_sums(sums, dimension) if "information" in names else None
    return RecoveryReport(
        recoveries=results,
        information=measures,
        bounds=paper_bounds(measures, results.get("petz") if matched else None, dimension),
        skipped=skipped,
        engine=encoded.engine,
    )


def plan(
    code: Code,
    noise: Noise,
    *,
    student: Noise | None,
    recoveries: Iterable[str] | None,
    information: bool | None,
    structure: bool,
    engine: str,
) -> tuple[EncodedNoise, list[str], dict[str, str]]:
    """Return the problem, what to compute, and why the rest is left out, without doing the work.

    It refuses what was asked in vain.
    """
    # Blocks take the Z syndrome for granted, so structure prefers the dense engine.
    small = isinstance(code, StabilizerCode) and code.n + code.k <= _DENSE_STRUCTURE_QUBITS
    prefer_dense = structure and small and engine == "auto"
    encoded = EncodedNoise(code, noise, student, "dense" if prefer_dense else engine)
    asked = ["petz"] if recoveries is None else _checked_names(recoveries)
    optional = [name for name in RECOVERIES if recoveries is None and name not in asked]
    asked += ["information"] * bool(information)
    optional += ["information"] * (information is None)
    for quantity in asked + ["structure"] * structure:
        encoded.require(quantity)
    obstacles = {name: encoded.obstacle(name, asked=False) for name in optional}
    skipped = {name: reason for name, reason in obstacles.items() if reason}
    return encoded, asked + [name for name in optional if name not in skipped], skipped


def _checked_names(recoveries: Iterable[str]) -> list[str]:
    names = [recoveries] if isinstance(recoveries, str) else list(recoveries)
    for name in names:
        check_name(name)
    return names


@dataclass
class _Totals:
    """One recovery's figures, each a sum over sectors."""

    failure_rate: float = 0.0
    unreached: float = 0.0
    gap: float | None = None
    effects: dict[str, FloatArray] = field(default_factory=dict)

    def add(
        self,
        name: str,
        builder: RecoveryBuilder,
        teacher: Sectors,
        student: Sectors,
        structure_of: EncodedNoise | None,
    ) -> None:
        true = builder.seen_by(name, teacher)
        recovery = builder.build(
            name, true if student is teacher else builder.seen_by(name, student)
        )
        self.failure_rate += float(failure_rates(recovery, true.operators).sum())
        self.unreached += float(unreached_probability(recovery, true.operators).sum())
        if recovery.gap is not None:
            self.gap = (self.gap or 0.0) + recovery.gap
        if structure_of is not None and name not in MEASURING:
            for checks in "ZX":
                effect = np.array(measurement_effect(recovery, true, structure_of.basis, checks))
                self.effects[checks] = self.effects.get(checks, 0.0) + effect

    def result(self, dimension: int, matched: bool) -> RecoveryResult:
        gap = self.gap if matched else None
        return RecoveryResult(
            failure_rate=min(self.failure_rate, 1.0),
            lower_bound=None if gap is None else max(self.failure_rate - gap - RESOLUTION, 0.0),
            converged=is_tight(self.gap or 0.0, self.failure_rate),
            unreached_probability=self.unreached,
            measured_first={
                checks: MeasurementEffect(*sums.tolist()) for checks, sums in self.effects.items()
            },
            logical_dimension=dimension,
        )
