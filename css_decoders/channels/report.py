"""What `recover` returns."""

import math
from dataclasses import asdict, dataclass
from typing import Any

from css_decoders.channels.information import Information
from css_decoders.channels.measurement import MeasurementEffect
from css_decoders.columns import aligned
from css_decoders.decoding import bounds

_FAILURE = "failure rate 1−F_e²"
_MEASURE_NAMES = {
    "mutual_trace_distance": "T′",
    "mutual_information_bits": "I′ (bits)",
    "coherent_information_bits": "coherent information (bits)",
    "decoupling_fidelity": "F[ρ_RE, ρ_R ⊗ ρ_E]",
}
_COLUMNS = (
    "failure_rate",
    "entanglement_fidelity",
    "average_failure_rate",
    "lower_bound",
    "converged",
    "unreached_probability",
)
_BOUND_NAMES = {
    "trace_distance": "T′",
    "information": "I′",
    "decoupling": "F[ρ_RE, ρ_R ⊗ ρ_E]",
    "petz": "Petz",
}


@dataclass(frozen=True, kw_only=True)
class RecoveryResult:
    """How well one recovery does against the true noise.

    Attributes:
        failure_rate: 1 − F_e². Rounding can add up to about 1e-14 to it.
        lower_bound: for an optimised recovery that knows the true noise, a failure rate that the
            dual program proves none of its kind can beat; otherwise None.
        converged: False if the optimiser stopped at its iteration limit, short of a tight bound.
        unreached_probability: that of a state which the assumed noise cannot produce, or makes
            too rarely to resolve. The recovery answers it with the maximally mixed state.
        measured_first: with `structure`, the effect of measuring the "Z" or the "X" checks first.
        logical_dimension: d.
    """

    failure_rate: float
    lower_bound: float | None
    converged: bool
    unreached_probability: float
    measured_first: dict[str, MeasurementEffect]
    logical_dimension: int

    @property
    def entanglement_fidelity(self) -> float:
        """The paper's F_e, which is the root fidelity."""
        return float(bounds.root_fidelity(self.failure_rate))

    @property
    def average_failure_rate(self) -> float:
        """1 − F², averaged over Haar-random code states."""
        return self.worst_case_failure_rate[0]

    @property
    def worst_case_failure_rate(self) -> tuple[float, float]:
        """The least and the greatest value that 1 − F² can have for the worst code state."""
        qubits = math.log2(self.logical_dimension)
        return _pair(bounds.worst_case_bounds(self.failure_rate, logical_qubits=qubits))


@dataclass(frozen=True, kw_only=True)
class RecoveryReport:
    """The recoveries of one code from one noise.

    Attributes:
        recoveries: the result of each, by name.
        information: T′, I′ and their relatives for the true noise, unless left out.
        bounds: the paper's (lower, upper) bounds on the optimal failure rate, by their source:
            "trace_distance", "information", "decoupling" and "petz". All but the last also hold
            for SW when it knows the true noise.
        skipped: why each quantity that is computed by default was left out.
        engine: "blocks" or "dense".
    """

    recoveries: dict[str, RecoveryResult]
    information: Information | None
    bounds: dict[str, tuple[float, float]]
    skipped: dict[str, str]
    engine: str

    def __str__(self) -> str:
        notes = [f"{name} is left out: {reason}." for name, reason in self.skipped.items()]
        return "\n\n".join([tables(self), *notes])

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        printer.text(str(self))

    def to_dataframe(self) -> Any:
        """Return a pandas DataFrame with one line for each recovery."""
        try:
            import pandas as pd
        except ImportError:
            raise ImportError("A DataFrame needs pandas. Run: pip install pandas") from None
        return pd.DataFrame(
            {"recovery": name} | {column: getattr(result, column) for column in _COLUMNS}
            for name, result in self.recoveries.items()
        )


def paper_bounds(
    information: Information | None, petz: RecoveryResult | None, dimension: int
) -> dict[str, tuple[float, float]]:
    """Return the bounds that follow from the measures and from a Petz map that knows the noise."""
    found = {}
    if information is not None:
        distance, bits = information.mutual_trace_distance, information.mutual_information_bits
        qubits = math.log2(dimension)
        found["trace_distance"] = _pair(bounds.trace_distance_bounds(distance))
        found["information"] = _pair(bounds.information_bounds(bits, logical_qubits=qubits))
        found["decoupling"] = (0.0, 1 - information.decoupling_fidelity**2)
    if petz is not None:
        found["petz"] = _pair(bounds.petz_bounds(petz.failure_rate))
    return found


def _pair(interval: bounds.Bounds) -> tuple[float, float]:
    return float(interval.lower), float(interval.upper)


def answers(report: RecoveryReport) -> dict[str, str]:
    """Return each failure rate, and T′ and I′, as text by name."""
    cells = {
        name: f"{result.failure_rate:.5g}" + " (not converged)" * (not result.converged)
        for name, result in report.recoveries.items()
    }
    return cells | {name: f"{x:.5g}" for name, x in _measures(report, verbose=False).items()}


def tables(report: RecoveryReport, *, verbose: bool = True) -> str:
    """Return the failure rates, any structure, T′ and I′; `verbose` adds all the rest."""
    texts = [
        aligned(
            ["recovery", _FAILURE, "F_e (root)", "Haar mean", "worst state", "dual gap"],
            [[name, *_cells(result, verbose)] for name, result in report.recoveries.items()],
        ),
        aligned(
            ["recovery", "measured first", _FAILURE, "change of channel"],
            [
                [name, f"{checks} syndromes", f"{effect.failure_rate:.8g}", f"{effect.change:.2g}"]
                for name, result in report.recoveries.items()
                for checks, effect in result.measured_first.items()
            ],
        ),
        aligned(
            ["measure", "value"],
            [[name, f"{x:.8g}"] for name, x in _measures(report, verbose).items()],
        ),
        verbose
        * aligned(
            ["bound from", "optimal failure rate"],
            [[_BOUND_NAMES[name], _interval(*pair)] for name, pair in report.bounds.items()],
        ),
    ]
    return "\n\n".join(filter(None, texts))


def _measures(report: RecoveryReport, verbose: bool) -> dict[str, float]:
    values = asdict(report.information) if report.information else {}
    return {_MEASURE_NAMES[n]: x for n, x in values.items() if verbose or n.startswith("mutual")}


def _cells(result: RecoveryResult, verbose: bool) -> list[str]:
    bound = result.lower_bound
    return [
        f"{result.failure_rate:.8g}",
        f"{result.entanglement_fidelity:.10f}" * verbose,
        f"{result.average_failure_rate:.4g}" * verbose,
        _interval(*result.worst_case_failure_rate) * verbose,
        "" if bound is None else f"{result.failure_rate - bound:.1g}",
    ]


def _interval(lower: float, upper: float) -> str:
    return f"{lower:.4g} to {upper:.4g}"
