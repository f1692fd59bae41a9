"""The beam engine: a trellis with only its likeliest states kept."""

from css_decoders.engines.beam.engine import BeamEngine

__all__ = ["BeamEngine"]
