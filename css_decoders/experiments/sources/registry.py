"""The variants of each kind of noise model, and so its sources."""

from collections.abc import Callable, Sequence
from typing import Any

from css_decoders.experiments.sources import damping, heralded, pauli, rotations
from css_decoders.experiments.sources.base import Variant
from css_decoders.noise.family import Model
from css_decoders.noise.heralded import GKP, Erasure
from css_decoders.noise.kraus import AmplitudeDamping, KrausNoise
from css_decoders.noise.pauli import PauliNoise
from css_decoders.noise.rotation import Rotation

# A model takes the line of its nearest base class. Noise with one form only labels it "".
VARIANTS: dict[type, Callable[[Any], dict[str, Variant]]] = {
    PauliNoise: pauli.pauli_variants,
    KrausNoise: pauli.channel_variants,
    AmplitudeDamping: damping.damping_variants,
    Erasure: heralded.erasure_variants,
    GKP: heralded.gkp_variants,
    Rotation: rotations.rotation_variants,
}


def variants_of(noise: Model) -> dict[str, Variant]:
    """Return every variant of a model, by label."""
    return next(VARIANTS[kind] for kind in type(noise).__mro__ if kind in VARIANTS)(noise)


def chosen_variants(noise: Model, names: Sequence[str] | None = None) -> dict[str, Variant]:
    """Return the variants with these labels, or the default ones."""
    variants = variants_of(noise)
    if names is None:
        return {name: variant for name, variant in variants.items() if variant.default}
    for name in names:
        if name not in variants:
            remedy = f"Choose from {', '.join(variants)}" if any(variants) else "Leave it out"
            raise ValueError(f"This noise has no variant {name!r}. {remedy}.")
    return {name: variants[name] for name in names}
