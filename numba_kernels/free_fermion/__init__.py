"""Kernels for a Gaussian state on a row of legs, one shot in each lane of a vector."""
