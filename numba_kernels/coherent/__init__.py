"""Kernels that measure the checks of a coherently rotated code."""
