"""A code under coherent rotations, whose checks are measured before anything is undone."""

from css_decoders.errors import UnsupportedError
from css_decoders.experiments.tasks.sources import Source
from css_decoders.noise.rotation import Rotation
from lattices import StabilizerCode


def measured_source(code: StabilizerCode, rotation: Rotation) -> Source:
    """Return the source of such shots, or raise UnsupportedError with the reason."""
    raise UnsupportedError("No sampler applies. Use the variants undone and twirled.")
