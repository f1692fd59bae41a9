"""The names of noise models on the command line. `--help` reads this, so it imports nothing."""

from typing import NamedTuple


class NoiseEntry(NamedTuple):
    """How a name becomes a model: `builder(p, **options)`, a "module.name" in this package."""

    builder: str
    summary: str
    required: tuple[str, ...] = ()
    optional: tuple[str, ...] = ()


NOISE_MODELS = {
    "bitflip": NoiseEntry("pauli.BitFlip", "X with probability p"),
    "phaseflip": NoiseEntry("pauli.PhaseFlip", "Z with probability p"),
    "independent": NoiseEntry("pauli.IndependentXZ", "X and Z independently, each with p"),
    "depolarizing": NoiseEntry("pauli.Depolarizing", "X, Y and Z, each with p/3"),
    "biased": NoiseEntry("pauli.Biased", "an error with probability p, see --bias", ("bias",)),
    "pauli": NoiseEntry("builders.pauli", "an error with probability p, see --ratios", ("ratios",)),
    "rotation": NoiseEntry(
        "builders.rotation",
        "exp(iθX) or exp(iθZ), with p the spread or the mean of θ",
        optional=("axis", "distribution", "angles", "weights", "mean", "spread", "undo_angle"),
    ),
    "erasure": NoiseEntry("heralded.Erasure", "a heralded erasure with probability p"),
    "gkp": NoiseEntry("heralded.GKP", "square GKP qubits with analog readout; p is the shifts' σ"),
    "amplitude-damping": NoiseEntry("kraus.AmplitudeDamping", "decay with probability p"),
    "generalized-damping": NoiseEntry(
        "kraus.AmplitudeDamping",
        "thermal relaxation with probability p",
        ("excited_population",),
    ),
    "kraus": NoiseEntry("builders.kraus", "the --kraus channel with probability p", ("kraus",)),
}
