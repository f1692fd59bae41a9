"""From the name of a recovery to its operators on a batch of sectors."""

import math
import warnings
from functools import cached_property
from numbers import Integral

from css_decoders.arrays import FloatArray
from css_decoders.channels.encoded_noise import EncodedNoise
from css_decoders.channels.measurement import class_probabilities, maximum_likelihood, measured
from css_decoders.channels.names import MEASURING, RECOVERIES
from css_decoders.channels.optimum import optimal
from css_decoders.channels.petz import petz, rotated_petz, schumacher_westmoreland, twirled_petz
from css_decoders.channels.sector_recovery import SectorRecovery
from css_decoders.channels.sectors import Sectors
from css_decoders.errors import ApproximationWarning

_TIGHT_RELATIVE_GAP = 1e-6
_TIGHT_GAP = 1e-12


class RecoveryBuilder:
    """Builds each recovery for the noise that the student assumes."""

    def __init__(
        self, encoded: EncodedNoise, *, petz_rotation: float, max_iterations: int | None
    ) -> None:
        if not math.isfinite(petz_rotation):
            raise ValueError(f"The Petz rotation is {petz_rotation}. Give a finite number.")
        if max_iterations is not None and not (
            isinstance(max_iterations, Integral) and max_iterations > 0
        ):
            raise ValueError(f"The iteration limit is {max_iterations}. Give a positive integer.")
        self._encoded = encoded
        self._petz_rotation = petz_rotation
        self._max_iterations = max_iterations

    def seen_by(self, name: str, sectors: Sectors) -> Sectors:
        """Return the sectors on which a recovery acts: split further if it measures first."""
        if name not in MEASURING:
            return sectors
        # A Pauli correction discards the gauge qubits, which is to measure and forget them.
        return measured(sectors, self._encoded.basis, "XZG" if name == "twirled-ml" else "XZ")

    def build(self, name: str, sectors: Sectors) -> SectorRecovery:
        """Return a recovery for sectors that came from seen_by."""
        noise, shape = sectors.operators, self._encoded.shape
        match name:
            case "petz":
                return petz(noise)
            case "rotated-petz":
                return rotated_petz(noise, self._petz_rotation)
            case "twirled-petz":
                return twirled_petz(noise)
            case "sw":
                return schumacher_westmoreland(noise)
            case "optimal":
                return optimal(noise, self._max_iterations or shape.iterations())
            case "measured-optimal":
                return optimal(noise, self._max_iterations or shape.measured().iterations())
            case _:
                return maximum_likelihood(self._twirl, self._encoded.basis, sectors.positions)

    @cached_property
    def _twirl(self) -> FloatArray:
        encoded = self._encoded
        return class_probabilities(encoded.basis, encoded.twirl(encoded.assumed))


def check_name(name: str) -> None:
    if name not in RECOVERIES:
        raise ValueError(f"There is no recovery {name!r}. Choose from {', '.join(RECOVERIES)}.")


def is_tight(gap: float, failure_rate: float) -> bool:
    return gap <= _TIGHT_GAP + _TIGHT_RELATIVE_GAP * failure_rate


def warn_of_gap(name: str, gap: float, failure_rate: float) -> None:
    """Warn, on behalf of the caller's caller, if the optimiser stopped short of a tight bound."""
    if not is_tight(gap, failure_rate):
        warnings.warn(
            f"The search for the {name} recovery stopped at its iteration limit. Its failure rate "
            f"is certified to be within {gap:.2g} of the best; raise the limit to tighten that.",
            ApproximationWarning,
            stacklevel=3,
        )
