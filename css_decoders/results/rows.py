"""One measured quantity at one point, and the names that its fields take."""

import math
from dataclasses import asdict, dataclass, field
from typing import Any

TRACE_DISTANCE = "mutual_trace_distance"
INFORMATION = "mutual_information_bits"
ROOT_PURITY = "root_purity"
MEASURES = (TRACE_DISTANCE, INFORMATION, ROOT_PURITY)

# Kinds.
RULE = "rule"
BASELINE = "baseline"
MEASURE = "measure"
POST_SELECTED = "post-selected"

# Ways of sampling. The other is RARE.
DIRECT = "direct"

POSTERIOR = "posterior"
TRUE_CLASS = "true-class"
COUNT = "count"
EXACT = "exact"
ESTIMATORS = (POSTERIOR, TRUE_CLASS, COUNT, EXACT)

# Flags.
RARE = "rare"
NEAR_RESOLUTION = "near-resolution"
DISAGREES = "disagrees"
UNMIXED = "unmixed"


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
            if it is close to the engine's rounding error, "disagrees" if the count contradicts it,
            and "unmixed" if rare-event sampling has not converged.
        metadata: free labels, as in sinter, which group rows into curves. It also holds the
            settings of the noise, such as a bias, and the options of an approximate engine.
        kind: "rule" for a decoder that works from the posterior, "baseline" for any other,
            "measure" for what is no failure rate, and "post-selected".
        experiment: a digest of the code or circuit with its true and its assumed noise, or the
            strong_id of a sinter file. Labels play no part in it.
        family: a digest of the noise as a function of p, which the rows of one curve share.
        rounds, per_round, per_round_stderr: the rounds of measurement, and the failure rate ε of
            each, from 1 − 2·value = (1 − 2ε)^rounds. There is no ε from a value of 1/2 on.
        sampling: "direct", or "rare" for weighted samples, which have no count of failures.
        min_gap, discarded: of a post-selected row, the least gap of the shots that were kept, and
            the share of all shots that were not. `shots` counts those kept.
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
    kind: str = ""
    experiment: str = ""
    family: str = ""
    rounds: int | None = None
    per_round: float | None = None
    per_round_stderr: float | None = None
    sampling: str = DIRECT
    min_gap: float | None = None
    discarded: float | None = None

    def __post_init__(self) -> None:
        vars(self)["kind"] = self.kind or _kind_by_name(self.quantity)
        rate = stderr = None
        if self.rounds and self.kind != MEASURE and self.value < 0.5:
            rate = rate_per_round(self.value, self.rounds)
            stderr = self.stderr * (1 - 2 * rate) / (1 - 2 * self.value) / self.rounds
        vars(self).update(per_round=rate, per_round_stderr=stderr)

    def as_dict(self) -> dict[str, Any]:
        """Return the fields as plain values, ready for JSON or a data frame."""
        return asdict(self) | {"flags": list(self.flags)}


def rate_per_round(rate: float, rounds: int) -> float:
    """Return ε with 1 − 2·rate = (1 − 2ε)^rounds, for a rate below 1/2.

    >>> round(rate_per_round(0.18, 2), 12)
    0.1
    """
    return abs(math.expm1(math.log1p(-2 * rate) / rounds)) / 2


def _kind_by_name(quantity: str) -> str:
    """Return the kind of a row from a file that does not say."""
    if quantity in (*MEASURES, "coherent_information_bits", "decoupling_fidelity"):
        return MEASURE
    return RULE if quantity in ("ml", "petz", "sw") or quantity.startswith("alpha=") else BASELINE
