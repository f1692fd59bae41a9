"""One measured quantity at one point, and the names that its fields take."""

import math
from collections.abc import Callable, Hashable, Iterable
from copy import deepcopy
from dataclasses import dataclass, field, fields, replace
from typing import Any, TypeVar

from css_decoders.results.tally import Diagnostics

_Item = TypeVar("_Item")
_Key = TypeVar("_Key", bound=Hashable)

TRACE_DISTANCE = "mutual_trace_distance"
INFORMATION = "mutual_information_bits"
ROOT_PURITY = "root_purity"
MEASURES = (TRACE_DISTANCE, INFORMATION, ROOT_PURITY)

# The quantities of an error budget start with this.
SHARE = "share of "

# Kinds.
RULE = "rule"
BASELINE = "baseline"
MEASURE = "measure"
POST_SELECTED = "post-selected"

# Ways of sampling. The other is RARE.
DIRECT = "direct"
RECORDED = "recorded"

# The variant that replaces a channel by Pauli noise.
TWIRLED = "twirled"

POSTERIOR = "posterior"
TRUE_CLASS = "true-class"
COUNT = "count"
EXACT = "exact"
TRACE = "trace"
ESTIMATORS = (POSTERIOR, TRUE_CLASS, COUNT, EXACT, TRACE)

# Flags.
RARE = "rare"
NEAR_RESOLUTION = "near-resolution"
DISAGREES = "disagrees"
UNMIXED = "unmixed"
WIDE_BRACKET = "wide-bracket"
SUSPECT = "suspect"
SUSPECT_DIFFERENCE = "suspect-difference"
# These doubt the version that made a row, and not its statistics. Such rows are fitted as usual.
VERSION_FLAGS = (SUSPECT, SUSPECT_DIFFERENCE)

EXPERIMENT_DIGITS = 16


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
            a posterior against the sampled class, "count" counts mistakes, "exact" sums over every
            syndrome, and "trace" samples the terms of a trace, for coherent recoveries.
        approximate: whether the engine or the error model is approximate.
        shots: the shots sampled, or the syndromes summed.
        failures, low, high: the mistakes counted, and the 95% Clopper-Pearson interval of their
            rate. For a measure that is only bracketed, an interval that covers the bracket too.
        difference, difference_stderr: the value minus that of ML with the true noise, paired shot
            by shot.
        seconds_per_shot: processor time of the posterior, or of a baseline, without compilation.
        unconverged, convergence: the shots that an approximate engine did not trust, and the mean
            of its estimated error, which is 0 at convergence. Tables call that "engine error".
        impossible: the shots whose syndrome the decoder's noise forbids. They count as failures.
        observables: the number of logical observables, 2k for a code.
        flags: "rare" if too few shots carry the value for stderr to be trusted, "near-resolution"
            if it is close to the engine's rounding error, "disagrees" if the count contradicts it,
            "unmixed" if rare-event sampling has not converged, "wide-bracket" if a measure's
            bounds lie far apart, "suspect" if it rests on the beam of version 0.3.0, which is wrong
            on some models, and "suspect-difference" if only its `difference` does.
        metadata: free labels, as in sinter, which group rows into curves. It also holds the
            settings of the noise, such as a bias, and the options of an approximate engine.
        kind: "rule" for a decoder that works from the posterior, "baseline" for any other,
            "measure" for what is no failure rate, and "post-selected".
        experiment: a digest of the code or circuit with its true and its assumed noise, or the
            strong_id of a sinter file. Labels play no part in it.
        family: a digest of the noise as a function of p, which the rows of one curve share.
        rounds, per_round, per_round_stderr: the rounds of measurement, and the failure rate ε of
            each. With one noisy observable, 1 − 2·value = (1 − 2ε)^rounds; several are taken to
            flip independently and equally often. There is no ε once they are random.
        sampling: "direct", "recorded", or "rare" for weighted samples, which have no count.
        min_gap, discarded: the least gap of the shots that a post-selected row kept, and the share
            of all shots that it or a decoder of your own did not. `shots` counts those kept.
        noisy_observables: how many independent observables the noise can flip; sinter's `values`.
        qubits, logical_qubits: n and k of a code. A generated circuit has the qubits that it uses.
        per_logical_qubit, per_logical_qubit_stderr: for k > 1, the rate r with (1 − r)^k = 1 − ε,
            or with 1 − value if there are no rounds.
        predicted, predicted_stderr: for ML on recorded shots, the rate that the posteriors
            predict, and how far the counted rate would scatter about it if the model were true.
        partial: whether the run was stopped, so that it has fewer shots or points than were asked.
        engine_version: that of the beam, if the row or the ML that it is paired with used it, as in
            "beam-3" or "beam-3+windows-2". Otherwise empty.
        diagnostics: the sums behind `model_checks`. They are in stores, but not in CSV or JSON.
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
    noisy_observables: int | None = None
    qubits: int | None = None
    logical_qubits: int | None = None
    per_logical_qubit: float | None = None
    per_logical_qubit_stderr: float | None = None
    predicted: float | None = None
    predicted_stderr: float | None = None
    partial: bool = False
    engine_version: str = ""
    diagnostics: Diagnostics | None = field(default=None, repr=False, compare=False)

    def __post_init__(self) -> None:
        vars(self)["kind"] = self.kind or _kind_by_name(self.quantity)
        units = {"round": self.rounds, "logical_qubit": (self.logical_qubits or 0) > 1}
        for unit, has_unit in units.items():
            rate, slope = _per(unit, self, self.value) if has_unit else (None, 0.0)
            stderr = None if rate is None else self.stderr * slope
            vars(self).update({f"per_{unit}": rate, f"per_{unit}_stderr": stderr})

    def as_dict(self) -> dict[str, Any]:
        """Return the fields as plain values, ready for JSON or a data frame."""
        values = {column.name: getattr(self, column.name) for column in COLUMNS}
        return values | {"flags": list(self.flags), "metadata": deepcopy(self.metadata)}


COLUMNS = tuple(column for column in fields(Row) if column.name != "diagnostics")


def grouped(items: Iterable[_Item], key: Callable[[_Item], _Key]) -> dict[_Key, list[_Item]]:
    """Return the items by key, in order of first appearance."""
    groups: dict[_Key, list[_Item]] = {}
    for item in items:
        groups.setdefault(key(item), []).append(item)
    return groups


def is_share(row: Row) -> bool:
    """Return whether a row is a share of an error budget. Its `shots` are the failures of ML."""
    return row.kind == MEASURE and row.quantity.startswith(SHARE)


def statistical_flags(flags: Iterable[str]) -> tuple[str, ...]:
    """Return the flags that change how a value is fitted and drawn."""
    return tuple(flag for flag in flags if flag not in VERSION_FLAGS)


def counted(row: Row) -> Row:
    """Return the row with the value that is shown: its count, if the average is flagged rare."""
    if RARE in row.flags and row.failures is not None and row.shots:
        return replace(row, value=row.failures / row.shots)
    return row


def counted_and_averaged(rows: Iterable[Row]) -> list[str]:
    """Return the rules that one run counted on some code, and another averaged over posteriors."""
    sampled = (row for row in rows if row.kind == RULE and row.estimator != EXACT)
    alike = grouped(sampled, lambda row: (row.quantity, row.code, row.variant, row.sampling))
    mixed = (own for own in alike.values() if len({row.estimator == COUNT for row in own}) > 1)
    return [*dict.fromkeys(own[0].quantity for own in mixed)]


def rescaled(row: Row, unit: str) -> Row | None:
    """Return the row with its value, error and interval for one "round" or "logical_qubit"."""
    row = counted(row)
    if (value := getattr(row, f"per_{unit}")) is None:
        return None
    low, high = (None if end is None else _per(unit, row, end)[0] for end in (row.low, row.high))
    stderr = getattr(row, f"per_{unit}_stderr")
    without_units: dict[str, Any] = {"rounds": None, "logical_qubits": None, "failures": None}
    return replace(row, value=value, stderr=stderr, low=low, high=high, **without_units)


def decay_exponent(rate: float, observables: int) -> float:
    """Return y = −ln(1 − 2q), which adds up over rounds, where 1 − rate = (1 − q)^observables.

    It is infinite once the observables are random.
    """
    flip = -math.expm1(math.log1p(-rate) / observables) if rate < 1 else 1.0
    return abs(math.log1p(-2 * flip)) if flip < 0.5 else math.inf


def failure_rate(exponent: float, observables: int) -> tuple[float, float]:
    """Return the rate that has this `decay_exponent`, and its derivative by the exponent.

    >>> round(failure_rate(decay_exponent(1 - 0.756**2, 2) / 3, 2)[0], 12)
    0.19
    """
    log_kept = math.log1p(math.expm1(-exponent) / 2)
    slope = observables * math.exp((observables - 1) * log_kept - exponent) / 2
    return 0.0 - math.expm1(observables * log_kept), slope


def _per(unit: str, row: Row, rate: float) -> tuple[float | None, float]:
    """Return a failure rate of a row in another unit, if it has one, and the derivative by it."""
    if row.kind == MEASURE or not rate < 1:
        return None, 0.0
    rate, slope = max(rate, 0.0), 1.0
    if row.rounds:
        observables = row.noisy_observables or 1
        if (exponent := decay_exponent(rate, observables)) == math.inf:
            return None, 0.0
        rate, slope = failure_rate(exponent / row.rounds, observables)
        slope /= row.rounds * failure_rate(exponent, observables)[1]
    if unit == "logical_qubit" and (k := row.logical_qubits):
        slope *= (1 - rate) ** (1 / k - 1) / k
        rate = abs(math.expm1(math.log1p(-rate) / k))
    return rate, slope


def _kind_by_name(quantity: str) -> str:
    """Return the kind of a row from a file that does not say."""
    if quantity in (*MEASURES, "coherent_information_bits", "decoupling_fidelity"):
        return MEASURE
    return RULE if quantity in ("ml", "petz", "sw") or quantity.startswith("alpha=") else BASELINE
