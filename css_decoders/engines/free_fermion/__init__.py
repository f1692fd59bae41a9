"""The exact engine for graphs drawn on a plane or a torus. See docs/methods/free-fermion.md."""

from css_decoders.engines.free_fermion.engine import FreeFermionEngine

__all__ = ["FreeFermionEngine"]
