"""The former home of `lattices.bit_vectors`."""

from lattices.bit_vectors import Basis, Span, columns_as_integers, ones, supports

__all__ = ["Basis", "Span", "columns_as_integers", "ones", "supports"]
