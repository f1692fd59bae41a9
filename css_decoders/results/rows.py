"""One measured quantity at one point, and the names that its fields take."""

from dataclasses import asdict, dataclass, field
from typing import Any

TRACE_DISTANCE = "mutual_trace_distance"
INFORMATION = "mutual_information_bits"
ROOT_PURITY = "root_purity"
MEASURES = (TRACE_DISTANCE, INFORMATION, ROOT_PURITY)

POSTERIOR = "posterior"
TRUE_CLASS = "true-class"
COUNT = "count"
EXACT = "exact"
ESTIMATORS = (POSTERIOR, TRUE_CLASS, COUNT, EXACT)

# Flags.
RARE = "rare"
NEAR_RESOLUTION = "near-resolution"
DISAGREES = "disagrees"


@dataclass(frozen=True, kw_only=True)
class Row:
    """One quantity at one point.

    Attributes:
        code, distance, noise, p: the code and the true noise.
        variant: how noise that is not Pauli was made so, such as "twirled"; otherwise empty.
        student_noise, student_p: what the decoder assumed, if not the true noise.
        quantity: a decoder's name, "mutual_trace_distance" (T′), "mutual_information_bits" (I′)
            or "root_purity" (E√Σp², a lower bound on the root fidelity of SW).
        value, stderr: the estimate and its standard error. A decoder's is its failure rate,
            1 − F_e².
        engine: what computed the posterior, or the library of a baseline.
        estimator: "posterior" averages over the exact posterior of each shot, "true-class" scores
            a posterior against the sampled class, "count" counts mistakes, and "exact" sums over
            every syndrome.
        approximate: whether the engine or the error model is approximate.
        shots: the shots sampled, or the syndromes summed.
        failures, low, high: the mistakes counted, and the 95% Clopper-Pearson interval of their
            rate.
        difference, difference_stderr: the value minus that of ML with the true noise, paired shot
            by shot.
        seconds_per_shot: processor time of the posterior, or of a baseline, without compilation.
        unconverged, convergence: the shots that an approximate engine did not trust, and the mean
            of its convergence figure.
        impossible: the shots whose syndrome the decoder's noise forbids. They count as failures.
        observables: the number of logical observables, 2k for a code.
        flags: "rare" if too few shots carry the value for stderr to be trusted, "near-resolution"
            if it is close to the engine's rounding error, and "disagrees" if the count
            contradicts it.
        metadata: the options of an approximate engine, or the other metadata of a sinter file.
    """

    code: str = ""
    distance: int | None = None
    noise: str = ""
    variant: str = ""
    p: float | None = None
    student_noise: str = ""
    student_p: float | None = None
    quantity: str
    value: float
    stderr: float
    engine: str = ""
    estimator: str = COUNT
    approximate: bool = False
    shots: int = 0
    failures: int | None = None
    low: float | None = None
    high: float | None = None
    difference: float | None = None
    difference_stderr: float | None = None
    seconds_per_shot: float | None = None
    unconverged: int = 0
    convergence: float | None = None
    impossible: int = 0
    observables: int | None = None
    flags: tuple[str, ...] = ()
    metadata: dict[str, Any] = field(default_factory=dict, hash=False)

    def as_dict(self) -> dict[str, Any]:
        """Return the fields as plain values, ready for JSON or a data frame."""
        return asdict(self) | {"flags": list(self.flags)}
