"""Kernels that prove a quick matching to lie in the likeliest class."""
