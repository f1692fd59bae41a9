"""Stabiliser codes: `CSSCode` and `StabilizerCode`, families of codes, and code files."""

from lattices.css_code import CSSCode
from lattices.families.color import color, color_488
from lattices.families.products import bb72, bb144, bivariate_bicycle, hypergraph_product
from lattices.families.small import five_qubit, leung, shor, steane
from lattices.families.subsystem import bacon_shor
from lattices.families.surface import planar, repetition, rotated, toric
from lattices.families.tailored import xy, xzzx
from lattices.families.tori import toric_3d, toric_honeycomb, toric_triangular
from lattices.files.loading import load, load_matrix
from lattices.registry import build
from lattices.stabilizer_code import StabilizerCode

__all__ = [
    "CSSCode",
    "StabilizerCode",
    "bacon_shor",
    "bb72",
    "bb144",
    "bivariate_bicycle",
    "build",
    "color",
    "color_488",
    "five_qubit",
    "hypergraph_product",
    "leung",
    "load",
    "load_matrix",
    "planar",
    "repetition",
    "rotated",
    "shor",
    "steane",
    "toric",
    "toric_3d",
    "toric_honeycomb",
    "toric_triangular",
    "xy",
    "xzzx",
]
