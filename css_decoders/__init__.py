"""Optimal decoding of CSS codes: maximum likelihood, Petz and Schumacher-Westmoreland recovery."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from css_decoders.analysis.thresholds.saved import fit as fit
    from css_decoders.channels.evaluation import recover as recover
    from css_decoders.channels.operators import encoding_isometry as encoding_isometry
    from css_decoders.channels.operators import recovery_operators as recovery_operators
    from css_decoders.coherent.measured import measure_rotation as measure_rotation
    from css_decoders.decoding.decoder import Decoder as Decoder
    from css_decoders.decoding.sinter_plugin import sinter_decoders as sinter_decoders
    from css_decoders.errors import AccuracyError as AccuracyError
    from css_decoders.errors import ApproximationWarning as ApproximationWarning
    from css_decoders.errors import ImpossibleSyndromeError as ImpossibleSyndromeError
    from css_decoders.errors import UnsupportedError as UnsupportedError
    from css_decoders.experiments.budget import budget as budget
    from css_decoders.experiments.comparison import compare as compare
    from css_decoders.experiments.decode import decode as decode
    from css_decoders.experiments.phase_diagram import phase_diagram as phase_diagram
    from css_decoders.experiments.recoveries import recover_sweep as recover_sweep
    from css_decoders.experiments.threshold import threshold as threshold
    from css_decoders.learning.learn import learn as learn
    from css_decoders.noise.heralded import GKP as GKP
    from css_decoders.noise.heralded import Erasure as Erasure
    from css_decoders.noise.kraus import AmplitudeDamping as AmplitudeDamping
    from css_decoders.noise.kraus import KrausNoise as KrausNoise
    from css_decoders.noise.pauli import Biased as Biased
    from css_decoders.noise.pauli import BitFlip as BitFlip
    from css_decoders.noise.pauli import Depolarizing as Depolarizing
    from css_decoders.noise.pauli import IndependentXZ as IndependentXZ
    from css_decoders.noise.pauli import PauliNoise as PauliNoise
    from css_decoders.noise.pauli import PhaseFlip as PhaseFlip
    from css_decoders.noise.rotation import Rotation as Rotation
    from css_decoders.plots.drawing import plot as plot
    from css_decoders.problems.recorded_shots import ShotFiles as ShotFiles
    from css_decoders.results.storage.reading import read_rows as read_rows

__version__ = "0.3.1"

# Each name is imported on first use, so that the command line starts without numba.
_HOME = {
    "AccuracyError": "errors",
    "AmplitudeDamping": "noise.kraus",
    "ApproximationWarning": "errors",
    "Biased": "noise.pauli",
    "BitFlip": "noise.pauli",
    "Decoder": "decoding.decoder",
    "Depolarizing": "noise.pauli",
    "Erasure": "noise.heralded",
    "GKP": "noise.heralded",
    "ImpossibleSyndromeError": "errors",
    "IndependentXZ": "noise.pauli",
    "KrausNoise": "noise.kraus",
    "PauliNoise": "noise.pauli",
    "PhaseFlip": "noise.pauli",
    "Rotation": "noise.rotation",
    "ShotFiles": "problems.recorded_shots",
    "UnsupportedError": "errors",
    "budget": "experiments.budget",
    "compare": "experiments.comparison",
    "decode": "experiments.decode",
    "encoding_isometry": "channels.operators",
    "fit": "analysis.thresholds.saved",
    "learn": "learning.learn",
    "measure_rotation": "coherent.measured",
    "phase_diagram": "experiments.phase_diagram",
    "plot": "plots.drawing",
    "read_rows": "results.storage.reading",
    "recover": "channels.evaluation",
    "recover_sweep": "experiments.recoveries",
    "recovery_operators": "channels.operators",
    "sinter_decoders": "decoding.sinter_plugin",
    "threshold": "experiments.threshold",
}
__all__ = list(_HOME)


def __getattr__(name: str) -> Any:
    if name not in _HOME:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOME[name]}"), name)


def __dir__() -> list[str]:
    return sorted([*globals(), *_HOME])
