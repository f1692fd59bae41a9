"""Kernels that draw the errors on which a decoder nearly fails."""
